# Why each surviving fault of the default run cannot change what the core does.
format: 1
survivors:
  "yinyang core_datapath_synapses: assign n21 = step_ram__read_address == 2'h1  ->  step_ram__read_address >= 2'h1":
    It finds a row's last word but one, and is not read at the last word, which is word 2.
  "layered core_datapath: assign n74 = { 2'h0, sum_lane } == n73  ->  { 2'h0, sum_lane } >= n73":
    The lane counts up from 0 in steps that meet this value, and wraps there.
  "layered core_sequencer: orders__is_first_step <= 1'h0  ->  1'h1":
    A reset value. Every sample sets this register before its first step.
  "layered core_datapath_synapses: assign n61 = layer[0] ? n59 : 1'h0  ->  layer[0] ? n59 : 1'h1":
    It finds a row's last word but one, and is not read in layer 0, whose rows have one word.
  "layered core_host_port: bus__read_data <= 32'd0  ->  32'h800":
    A reset value. Every access writes this register before it is answered.
# Real faults that no stimulus at the ports can reach, and the block's own test that fails on each.
beyond_the_ports:
  "yinyang core_host_port: n32[0] stuck at 1, where n32 = ~ weight_saturations[31]":
    The counter would not stop after 2**31 saturations. That fails
    test_a_saturation_counter_stops_once_it_is_full, in tests/rtl/core/test_host_port.py.
