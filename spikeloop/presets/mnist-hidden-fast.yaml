# mnist-hidden's network and training, on a core that is wide enough to use the ECP5-85F.
# Give the IDX folder with --data.
format: 1
data: {source: mnist}
encoding: {kind: regular, dt_ms: 1, steps: 32, input_hz: [0, 800], target_hz: [0, 800]}
network: {hidden: [256]}
neuron: {tau_m_ms: 16, tau_c_ms: 4, v_th: 64}
controller: {tau_u_ms: 16, u_th: 2.5, hidden_gain: 0.0625}
weights: {sd: 1.6, hidden_sd: 1}
learning:
  mode: online
  rate: 2.5e-3
  hidden_rate: 0.0125
  schedule: linear
  epochs: 4
  reset: true
  settle_steps: 6
  gate: 2
precision: {weight_bits: 12, weight_range: 16, hidden_weight_range: 8, state_bits: 18}
# The clock is named, since each one that a build tries is a long routing on this chip.
hardware: {lanes: 64, neuron_lanes: 8, clock_mhz: 71.875, baud: 3000000}
