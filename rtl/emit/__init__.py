"""The files that describe a core: Verilog, a C header, a register map and a FuseSoC file."""
