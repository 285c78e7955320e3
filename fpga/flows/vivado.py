"""The script that finishes a Xilinx build in Vivado."""

from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.pins import platform_of
from spikeloop.fpga.boards.top import BOARD_TOP


def vivado_script(board: Board, verilog: str, constraints: str) -> str:
    platform = platform_of(board)
    return f"""\
# Run with: vivado -mode batch -source build.tcl
cd [file dirname [file normalize [info script]]]
read_verilog {verilog}
read_xdc {constraints}
synth_design -top {BOARD_TOP} -part {platform.device}{platform.package}-{platform.speed}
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
write_bitstream -force spikeloop.bit
"""
