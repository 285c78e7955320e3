# The paper's online Yin-Yang experiment inside the assumptions of its derivation:
# tau_c exceeds the interval between target spikes, and tau_u is below tau_c.
format: 1
data: {source: yinyang}
encoding: {kind: poisson, dt_ms: 1, steps: 1000, input_hz: [10, 100], target_hz: [2, 20]}
neuron: {tau_m_ms: 320, tau_c_ms: 300, v_th: 1024}
controller: {tau_u_ms: 30, u_th: 114}
learning: {mode: online, rate: 5e-4, schedule: linear, epochs: 2}
precision: {weight_bits: 14, weight_range: 4, state_bits: 21, state_frac_bits: 9}
