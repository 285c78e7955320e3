format: 1
identity: {id: '0x53504B4C', version: 1, fingerprint: '0xD1C9D8C8', inputs: 4, classes: 3, neurons: 67, lanes: 1}
bits: {address: 16, region: 12, neuron: 7, lane: 0}
regions: {registers: '0x0', neurons: '0x4000', weights: '0x8000'}
precision: {weight_bits: 16, weight_frac_bits: 10, hidden_weight_frac_bits: 7, state_bits: 18, state_frac_bits: 8, decay_bits: 14, rounding: stochastic}
layers:
- {inputs: 12, neurons: 64, first_neuron: 0}
- {inputs: 64, neurons: 3, first_neuron: 64}
registers:
  id: {address: '0x0', access: r, bits: 32, signed: false}
  version: {address: '0x4', access: r, bits: 32, signed: false}
  fingerprint: {address: '0x8', access: r, bits: 32, signed: false}
  inputs: {address: '0xC', access: r, bits: 32, signed: false}
  classes: {address: '0x10', access: r, bits: 32, signed: false}
  neurons: {address: '0x14', access: r, bits: 32, signed: false}
  lanes: {address: '0x18', access: r, bits: 32, signed: false}
  busy: {address: '0x20', access: r, bits: 1, signed: false}
  steps_done: {address: '0x24', access: r, bits: 17, signed: false}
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
  judge_steps: {address: '0x64', access: rw, bits: 16, signed: false}
  tap_steps: {address: '0x68', access: rw, bits: 16, signed: false}
  i_ff_saturations: {address: '0x80', access: r, bits: 32, signed: false}
  i_fb_saturations: {address: '0x84', access: r, bits: 32, signed: false}
  v_saturations: {address: '0x88', access: r, bits: 32, signed: false}
  j_saturations: {address: '0x8C', access: r, bits: 32, signed: false}
  u_saturations: {address: '0x90', access: r, bits: 32, signed: false}
  weight_saturations: {address: '0x94', access: r, bits: 32, signed: false}
fields:
  i_ff: {address: '0x4000', length: 67, bits: 18, signed: true, kind: state, slot: 0}
  i_fb: {address: '0x4200', length: 67, bits: 18, signed: true, kind: state, slot: 1}
  v: {address: '0x4400', length: 67, bits: 18, signed: true, kind: state, slot: 2}
  s: {address: '0x4600', length: 67, bits: 1, signed: false, kind: state, slot: 3}
  active: {address: '0x4800', length: 67, bits: 1, signed: false, kind: state, slot: 4}
  leak_i: {address: '0x4A00', length: 67, bits: 15, signed: false, kind: parameter, slot: 5}
  leak_v: {address: '0x4C00', length: 67, bits: 15, signed: false, kind: parameter, slot: 6}
  v_th: {address: '0x4E00', length: 67, bits: 17, signed: false, kind: parameter, slot: 7}
  j_p: {address: '0x5000', length: 3, bits: 18, signed: true, kind: state, slot: 8}
  u_p: {address: '0x5200', length: 3, bits: 18, signed: true, kind: state, slot: 9}
  s_p: {address: '0x5400', length: 3, bits: 1, signed: false, kind: state, slot: 10}
  leak_j_p: {address: '0x5600', length: 3, bits: 15, signed: false, kind: parameter, slot: 11}
  leak_u_p: {address: '0x5800', length: 3, bits: 15, signed: false, kind: parameter, slot: 12}
  u_th_p: {address: '0x5A00', length: 3, bits: 17, signed: false, kind: parameter, slot: 13}
  j_n: {address: '0x5C00', length: 3, bits: 18, signed: true, kind: state, slot: 14}
  u_n: {address: '0x5E00', length: 3, bits: 18, signed: true, kind: state, slot: 15}
  s_n: {address: '0x6000', length: 3, bits: 1, signed: false, kind: state, slot: 16}
  leak_j_n: {address: '0x6200', length: 3, bits: 15, signed: false, kind: parameter, slot: 17}
  leak_u_n: {address: '0x6400', length: 3, bits: 15, signed: false, kind: parameter, slot: 18}
  u_th_n: {address: '0x6600', length: 3, bits: 17, signed: false, kind: parameter, slot: 19}
matrices:
  hidden0_weights: {address: '0x8000', rows: 12, columns: 64, row_bytes: 256, first_word: 0, last_address: '0x8BFC'}
  weights: {address: '0x8C00', rows: 64, columns: 3, row_bytes: 12, first_word: 768, last_address: '0x8EFC'}
packets:
  tag_at: 28
  tie_at: 16
  tags: {spike: 1, step_end: 2, count: 3, decision: 4, error: 5, rates: 8, events: 9}
  flags: {control: 65536, learn: 131072, reset: 262144, report_spikes: 524288, given_targets: 1048576}
  errors: {bad_header: 1, bad_label: 2, too_short: 3, too_long: 4, bad_event: 5, no_steps: 6, buffer_full: 7}
