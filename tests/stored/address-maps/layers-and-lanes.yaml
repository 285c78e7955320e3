format: 1
identity: {id: '0x53504B4C', version: 1, fingerprint: '0x1DFC2E54', inputs: 4, classes: 3, neurons: 18, lanes: 3}
bits: {address: 14, region: 10, neuron: 5, lane: 2}
regions: {registers: '0x0', neurons: '0x1000', weights: '0x2000'}
precision: {weight_bits: 16, weight_frac_bits: 10, hidden_weight_frac_bits: 7, state_bits: 18, state_frac_bits: 8, decay_bits: 14, rounding: stochastic}
layers:
- {inputs: 4, neurons: 7, first_neuron: 0}
- {inputs: 7, neurons: 5, first_neuron: 7}
- {inputs: 5, neurons: 6, first_neuron: 12}
registers:
  id: {address: '0x0', access: r, bits: 32, signed: false}
  version: {address: '0x4', access: r, bits: 32, signed: false}
  fingerprint: {address: '0x8', access: r, bits: 32, signed: false}
  inputs: {address: '0xC', access: r, bits: 32, signed: false}
  classes: {address: '0x10', access: r, bits: 32, signed: false}
  neurons: {address: '0x14', access: r, bits: 32, signed: false}
  lanes: {address: '0x18', access: r, bits: 32, signed: false}
  busy: {address: '0x20', access: r, bits: 1, signed: false}
  steps_done: {address: '0x24', access: r, bits: 16, signed: false}
  pause: {address: '0x28', access: rw, bits: 1, signed: false}
  single_step: {address: '0x2C', access: w, bits: 1, signed: false}
  clear_saturations: {address: '0x30', access: w, bits: 1, signed: false}
  steps: {address: '0x40', access: rw, bits: 16, signed: false}
  target_low: {address: '0x44', access: rw, bits: 16, signed: false}
  target_high: {address: '0x48', access: rw, bits: 16, signed: false}
  rate: {address: '0x4C', access: rw, bits: 13, signed: false}
  hidden_rate: {address: '0x50', access: rw, bits: 13, signed: false}
  gate: {address: '0x54', access: rw, bits: 18, signed: true}
  gate_high: {address: '0x58', access: rw, bits: 18, signed: true}
  settle_steps: {address: '0x5C', access: rw, bits: 16, signed: false}
  one_sided: {address: '0x60', access: rw, bits: 1, signed: false}
  i_ff_saturations: {address: '0x80', access: r, bits: 32, signed: false}
  i_fb_saturations: {address: '0x84', access: r, bits: 32, signed: false}
  v_saturations: {address: '0x88', access: r, bits: 32, signed: false}
  j_saturations: {address: '0x8C', access: r, bits: 32, signed: false}
  u_saturations: {address: '0x90', access: r, bits: 32, signed: false}
  weight_saturations: {address: '0x94', access: r, bits: 32, signed: false}
fields:
  i_ff: {address: '0x1000', length: 18, bits: 18, signed: true, kind: state, slot: 0}
  i_fb: {address: '0x1080', length: 18, bits: 18, signed: true, kind: state, slot: 1}
  v: {address: '0x1100', length: 18, bits: 18, signed: true, kind: state, slot: 2}
  s: {address: '0x1180', length: 18, bits: 1, signed: false, kind: state, slot: 3}
  active: {address: '0x1200', length: 18, bits: 1, signed: false, kind: state, slot: 4}
  leak_i: {address: '0x1280', length: 18, bits: 15, signed: false, kind: parameter, slot: 5}
  leak_v: {address: '0x1300', length: 18, bits: 15, signed: false, kind: parameter, slot: 6}
  v_th: {address: '0x1380', length: 18, bits: 17, signed: false, kind: parameter, slot: 7}
  j_p: {address: '0x1400', length: 6, bits: 18, signed: true, kind: state, slot: 8}
  u_p: {address: '0x1480', length: 6, bits: 18, signed: true, kind: state, slot: 9}
  s_p: {address: '0x1500', length: 6, bits: 1, signed: false, kind: state, slot: 10}
  leak_j_p: {address: '0x1580', length: 6, bits: 15, signed: false, kind: parameter, slot: 11}
  leak_u_p: {address: '0x1600', length: 6, bits: 15, signed: false, kind: parameter, slot: 12}
  u_th_p: {address: '0x1680', length: 6, bits: 17, signed: false, kind: parameter, slot: 13}
  j_n: {address: '0x1700', length: 6, bits: 18, signed: true, kind: state, slot: 14}
  u_n: {address: '0x1780', length: 6, bits: 18, signed: true, kind: state, slot: 15}
  s_n: {address: '0x1800', length: 6, bits: 1, signed: false, kind: state, slot: 16}
  leak_j_n: {address: '0x1880', length: 6, bits: 15, signed: false, kind: parameter, slot: 17}
  leak_u_n: {address: '0x1900', length: 6, bits: 15, signed: false, kind: parameter, slot: 18}
  u_th_n: {address: '0x1980', length: 6, bits: 17, signed: false, kind: parameter, slot: 19}
matrices:
  hidden0_weights: {address: '0x2000', rows: 4, columns: 7, row_bytes: 48, first_word: 0, last_address: '0x20B0'}
  hidden1_weights: {address: '0x20C0', rows: 7, columns: 5, row_bytes: 32, first_word: 12, last_address: '0x2194'}
  weights: {address: '0x21A0', rows: 5, columns: 6, row_bytes: 32, first_word: 26, last_address: '0x2238'}
  hidden0_feedback: {address: '0x2240', rows: 7, columns: 6, row_bytes: 32, first_word: 36, last_address: '0x2318'}
packets:
  tag_at: 28
  tie_at: 16
  tags: {spike: 1, step_end: 2, count: 3, decision: 4, error: 5, rates: 8, events: 9}
  flags: {control: 65536, learn: 131072, reset: 262144, report_spikes: 524288, given_targets: 1048576}
  errors: {bad_header: 1, bad_label: 2, too_short: 3, too_long: 4, bad_event: 5, no_steps: 6}
