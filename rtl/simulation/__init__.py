"""The generated Verilog under Verilator, as an engine."""
