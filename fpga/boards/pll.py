"""The module that turns a board's oscillator into the core's clock."""

import itertools
import re
from dataclasses import dataclass

from spikeloop.fpga import tools
from spikeloop.fpga.boards.families import ECP5, GOWIN, ICE40, XILINX, Family
from spikeloop.rtl.naming import DEFAULT_NAME
from spikeloop.support.errors import InputError

LARGEST_ERROR = 0.03

# Each family's generator, its options, and the slowest and fastest clock that it can make.
_GENERATORS = {
    ICE40: ("yowasp-icepll", "-p -m -n {module}", (16, 275)),
    ECP5: (
        "yowasp-ecppll",
        "-n {module} --clkin_name clock_in --clkout0_name clock_out",
        (10, 400),
    ),
    GOWIN: ("gowin_pll", "-m {module}", (4, 400)),
}
_ACHIEVED = re.compile(r"(?:Achieved output frequency:|output clock_out, //) +([\d.]+) MHz")
_HEADER = "module {} (input clock_in, output clock_out, output locked);\n"


@dataclass(frozen=True)
class Pll:
    mhz: float  # as achieved
    verilog: str


def pll_module(core_name: str) -> str:
    """It has the ports clock_in, clock_out and locked."""
    return f"{core_name}_pll"


def pll_for(
    family: Family, oscillator_mhz: float, wanted_mhz: float, core_name: str = DEFAULT_NAME
) -> Pll:
    module = pll_module(core_name)
    if wanted_mhz == oscillator_mhz:
        wire = "  assign clock_out = clock_in;\n  assign locked = 1'b1;\n"
        return Pll(oscillator_mhz, f"{_HEADER.format(module)}{wire}endmodule\n")
    make = _xilinx_pll if family is XILINX else _generated_pll
    pll = make(family, oscillator_mhz, wanted_mhz, module)
    if abs(pll.mhz - wanted_mhz) > LARGEST_ERROR * wanted_mhz:
        raise InputError(
            f"hardware.clock_mhz is {wanted_mhz:g}, but the nearest that this board's PLL "
            f"makes is {pll.mhz:g}"
        )
    return pll


def _generated_pll(family: Family, oscillator_mhz: float, wanted_mhz: float, module: str) -> Pll:
    tool, options, (slowest, fastest) = _GENERATORS[family]
    if not slowest <= wanted_mhz <= fastest:
        raise InputError(
            f"hardware.clock_mhz is {wanted_mhz:g}, but this board runs at "
            f"{oscillator_mhz:g} MHz, or from {slowest} to {fastest} MHz with its PLL"
        )
    options = options.format(module=module)
    arguments = f"-i {oscillator_mhz:g} -o {wanted_mhz:g} {options} -f pll.v".split()
    folder = tools.cached_run("pll", tools.Call.of(tool, arguments, "pll.log"), {})
    verilog = (folder / "pll.v").read_text()
    return Pll(float(_ACHIEVED.findall(verilog)[0]), verilog)


def _xilinx_pll(family: Family, oscillator_mhz: float, wanted_mhz: float, module: str) -> Pll:
    """Within the 7 series' limits: at least 19 MHz after the divider, 800 to 1600 in the loop."""
    choices = [
        (divide, multiply, output)
        for divide, multiply, output in itertools.product(range(1, 6), range(2, 65), range(2, 129))
        if oscillator_mhz / divide >= 19 and 800 <= oscillator_mhz * multiply / divide <= 1600
    ]

    def achieved(choice: tuple[int, int, int]) -> float:
        return oscillator_mhz * choice[1] / (choice[0] * choice[2])

    best = min(choices, key=lambda choice: abs(achieved(choice) - wanted_mhz))
    body = f"""\
  wire feedback, unbuffered;
  PLLE2_BASE #(
    .CLKIN1_PERIOD({1000 / oscillator_mhz:.3f}),
    .DIVCLK_DIVIDE({best[0]}), .CLKFBOUT_MULT({best[1]}), .CLKOUT0_DIVIDE({best[2]})
  ) pll (
    .CLKIN1(clock_in), .CLKFBIN(feedback), .CLKFBOUT(feedback), .CLKOUT0(unbuffered),
    .LOCKED(locked), .PWRDWN(1'b0), .RST(1'b0)
  );
  BUFG global_buffer (.I(unbuffered), .O(clock_out));
"""
    return Pll(achieved(best), f"{_HEADER.format(module)}{body}endmodule\n")
