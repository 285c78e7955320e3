"""The script that finishes a Xilinx build in Vivado."""

from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.pins import platform_of
from spikeloop.fpga.boards.top import board_module


def vivado_script(board: Board, core_name: str, verilog: str, constraints: str) -> str:
    platform, top = platform_of(board), board_module(core_name)
    return f"""\
# Run with: vivado -mode batch -source build.tcl
cd [file dirname [file normalize [info script]]]
read_verilog {verilog}
read_xdc {constraints}
synth_design -top {top} -part {platform.device}{platform.package}-{platform.speed}
opt_design
place_design
phys_opt_design
route_design
report_utilization -file utilization.rpt
report_timing_summary -file timing.rpt
foreach check {{-setup -hold}} {{
  if {{[get_property SLACK [get_timing_paths $check]] < 0}} {{
    puts "The design misses timing: see timing.rpt, and lower hardware.clock_mhz."
    exit 1
  }}
}}
write_bitstream -force {core_name}.bit
"""
