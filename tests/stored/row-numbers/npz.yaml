format: 1
seed: 0

data:
  source: "noise.npz"
  label: null
  ignore: [serial]
  seed: 0
  validation_fraction: 0.15
  test_fraction: 0.2
  scaling: auto
  image_size: null
  encoding: null
  decimal: null
  header: null
  time_unit: null
  pool: 2
  windows: null

encoding:
  kind: regular
  dt_ms: 1
  steps: 100
  input_hz: [0, 800]
  target_hz: [0, 600]
  bias_inputs: 1

network:
  inputs: null
  classes: null
  hidden: []
  population: 1

neuron:
  tau_m_ms: 16
  tau_c_ms: 4
  v_th: 64

controller:
  tau_u_ms: 16
  u_th: 2.5
  one_sided: true
  hidden_gain: 0.125

weights:
  distribution: normal
  mean: 0
  sd: 0
  hidden_mean: 0
  hidden_sd: 8
  feedback_sd: null

learning:
  mode: online
  rate: 0.021
  hidden_rate: 0.001
  schedule: linear
  epochs: 2
  batch: 50
  reset: true
  settle_steps: 20
  gate: 0
  gate_high: null

evaluation:
  steps: 300
  curve_points: 0
  curve_samples: 250

mismatch:
  cv: 0
  neuron_cv: null
  controller_cv: null

precision:
  weight_bits: 16
  weight_range: 64
  hidden_weight_range: null
  state_frac_bits: 8
  state_bits: null
  decay_bits: 14
  rounding: stochastic

hardware:
  lanes: 1
  interface: axi
  parameters: runtime
  clock_mhz: null
  baud: 1000000
