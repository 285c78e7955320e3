"""The supported boards. A new board of a known family needs only an entry here."""

from dataclasses import dataclass, field

from spikeloop.fpga.boards.families import (
    BLOCK_RAMS,
    CARRY_CELLS,
    DSPS,
    ECP5,
    FLIP_FLOPS,
    GOWIN,
    ICE40,
    LARGE_RAMS,
    LOGIC,
    LUT_RAMS,
    XILINX,
    Family,
)
from spikeloop.fpga.boards.usb_bridge import rates_around
from spikeloop.rtl.naming import DEFAULT_NAME
from spikeloop.support.errors import InputError
from spikeloop.support.messages import warn

ASIC = "asic"

# The fastest rate of each USB bridge. The BL702 stands in for an FT2232D, and has its limit.
FT231X_BAUD, FT2232H_BAUD, BL702_BAUD = 3_000_000, 12_000_000, 3_000_000


@dataclass(frozen=True, eq=False)
class Board:
    name: str
    chip: str
    family: Family
    platform: str  # the class in amaranth-boards that lists its pins
    device: tuple[str, ...]  # how nextpnr is told the chip
    capacity: dict[str, int]
    clock_mhz: float  # the first that a build tries, unless one is asked for
    flash: str  # the command that loads the bitstream of a core with the default name
    reset_button: str = "button"
    max_baud: int = FT2232H_BAUD  # of its USB bridge
    # The attributes that amaranth-boards has wrong, by a pattern for the board top's ports.
    pin_attributes: dict[str, dict[str, str]] = field(default_factory=dict)
    # Ports that only keep another chip quiet, and their pins. For the ECP5.
    driven_high: dict[str, str] = field(default_factory=dict)
    pulled_high: dict[str, str] = field(default_factory=dict)
    fullest: float = 0.8  # of the logic, for `--fit`: beyond it routing takes very long, or fails

    def flash_command(self, core_name: str) -> str:
        return self.flash.replace(f" {DEFAULT_NAME}.", f" {core_name}.")

    def require_baud(self, baud: int) -> None:
        if baud > self.max_baud:
            raise InputError(
                f"hardware.baud is {baud:,}, but the USB bridge of {self.name} carries at most "
                f"{self.max_baud:,}"
            )
        if rates := rates_around(baud, self.max_baud):
            warn(
                f"hardware.baud is {baud:,}, but an FTDI bridge like that of {self.name} makes no "
                f"rate between {rates[0]:,} and {rates[1]:,}: the board will not answer through it"
            )


# While the ESP32's GPIO0 is low, its stock firmware loads a bitstream over ours. That pin is L2 up
# to v3.1.4, and F1 from v3.1.6, where L2 is GPIO22. Up to v3.1.4 F1 is the ESP32's enable, which
# its owner may have tied low: so it is only pulled.
_ULX3S_DRIVEN, _ULX3S_PULLED = {"wifi_gpio0": "L2"}, {"wifi_gpio0_v316": "F1"}

_BOARDS = (
    Board(
        name="icebreaker",
        chip="iCE40 UP5K",
        family=ICE40,
        platform="icebreaker.ICEBreakerPlatform",
        device=("--up5k", "--package", "sg48"),
        capacity={LOGIC: 5280, FLIP_FLOPS: 5280, BLOCK_RAMS: 30, LARGE_RAMS: 4, DSPS: 8},
        clock_mhz=30,
        flash="iceprog spikeloop.bin",
    ),
    Board(
        name="ulx3s",
        chip="ECP5-25F",
        family=ECP5,
        platform="ulx3s.ULX3S_25F_Platform",
        device=("--25k", "--package", "CABGA381", "--speed", "6"),
        capacity={LOGIC: 24288, FLIP_FLOPS: 24288, BLOCK_RAMS: 56, DSPS: 28, LUT_RAMS: 3036},
        clock_mhz=100,
        flash="openFPGALoader -b ulx3s spikeloop.bit",
        max_baud=FT231X_BAUD,
        driven_high=_ULX3S_DRIVEN,
        pulled_high=_ULX3S_PULLED,
    ),
    Board(
        name="ulx3s-85f",
        chip="ECP5-85F",
        family=ECP5,
        platform="ulx3s.ULX3S_85F_Platform",
        device=("--85k", "--package", "CABGA381", "--speed", "6"),
        capacity={LOGIC: 83640, FLIP_FLOPS: 83640, BLOCK_RAMS: 208, DSPS: 156, LUT_RAMS: 10455},
        clock_mhz=87.5,
        fullest=0.46,  # mnist-hidden-fast's estimate; no larger core has been routed
        flash="openFPGALoader -b ulx3s spikeloop.bit",
        max_baud=FT231X_BAUD,
        driven_high=_ULX3S_DRIVEN,
        pulled_high=_ULX3S_PULLED,
    ),
    Board(
        name="tang-nano-9k",
        chip="GW1NR-9C",
        family=GOWIN,
        platform="tang_nano_9k.TangNano9kPlatform",
        device=("--device", "GW1NR-LV9QN88PC6/I5", "--vopt", "family=GW1N-9C"),
        capacity={
            LOGIC: 8640,
            FLIP_FLOPS: 6480,
            BLOCK_RAMS: 26,
            DSPS: 20,
            LUT_RAMS: 270,
            CARRY_CELLS: 6480,
        },
        clock_mhz=54,
        flash="openFPGALoader -b tangnano9k spikeloop.fs",
        max_baud=BL702_BAUD,
        pin_attributes={"button|led_.*": {"IO_TYPE": "LVCMOS18"}},  # their bank has 1.8 V
    ),
    Board(
        name="arty-a7",
        chip="XC7A35T",
        family=XILINX,
        platform="arty_a7.ArtyA7_35Platform",
        device=(),
        capacity={LOGIC: 20800, FLIP_FLOPS: 41600, BLOCK_RAMS: 100, DSPS: 90, LUT_RAMS: 9600},
        clock_mhz=100,
        flash="vivado -mode batch -source build.tcl && openFPGALoader -b arty_a7_35t spikeloop.bit",
        reset_button="rst",
    ),
)
BOARDS = {board.name: board for board in _BOARDS}


def board_named(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"{name!r} is not an FPGA target: choose from {', '.join(BOARDS)}")
    return BOARDS[name]
