"""From a design to a board's bitstream, or to a project for its vendor's tools."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

from spikeloop.fpga import tools
from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.families import DSPS, LOGIC
from spikeloop.fpga.boards.pins import Pinout, constraints, constraints_file, pinout_of
from spikeloop.fpga.boards.pll import Clock
from spikeloop.fpga.boards.pll_verilog import pll_verilog
from spikeloop.fpga.boards.top import board_module, board_top
from spikeloop.fpga.flows import advice, clocks, routing, synthesis
from spikeloop.fpga.flows.memories import (
    adapted,
    fewest_weight_rams,
    jams_the_router,
    memories_in,
    shapes_of,
)
from spikeloop.fpga.flows.results import Built, Usage
from spikeloop.fpga.flows.vivado import vivado_script
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.verilog import uart_verilog
from spikeloop.rtl.interface.image import Preload
from spikeloop.rtl.uart.protocol import DEFAULT_BAUD
from spikeloop.support.errors import CheckFailed, ToolError
from spikeloop.support.messages import inform, note, warn
from spikeloop.support.progress import Progress, quietly

CROWDED = 0.85  # of the logic cells. Routing a fuller chip again may take very long


def file_names(board: Board, core_name: str) -> list[str]:
    """Of all that a build for this board gives."""
    made = (
        [_bitstream_name(board, core_name), routing.LOG] if board.family.router else ["build.tcl"]
    )
    return [*made, f"{board_module(core_name)}.v", constraints_file(board), synthesis.LOG]


def _bitstream_name(board: Board, core_name: str) -> str:
    return core_name + Path(board.family.bitstream).suffix


def build_for_board(
    design: Design,
    board: Board,
    *,
    preload: Preload | None = None,
    clock_mhz: float | None = None,
    baud: int = DEFAULT_BAUD,
    seed: int = 1,
    progress: Progress = quietly,
) -> Built:
    """Without `clock_mhz`, at the fastest legal clock that a few builds find to meet timing.

    Raises CheckFailed if the design does not fit, or misses timing.
    """
    board.require_baud(baud)
    family = board.family
    design = replace(design, ports="axi")  # a board has its UART, and no mailbox registers
    hint = _preload_hint(design, board) if preload else ""
    design = adapted(design, board, preloaded=preload is not None)
    advice.require_fit(fewest_weight_rams(design, board), design, board, hint)
    for tool in filter(None, (tools.YOSYS, family.router, family.packer)):
        tools.release(tool)

    flow = _Flow(design, board, pinout_of(board), preload, baud, seed, hint, progress)
    if clock_mhz:
        built, log = flow.at(clocks.named_clock(board, flow.pinout.oscillator_mhz, clock_mhz, baud))
    else:
        built, log = _fastest(flow)
    if built.timing:
        usable = clocks.usable_clocks(board, flow.pinout.oscillator_mhz, baud)
        with _pointing_to(log):
            advice.require_timing(built.timing, built.clock_mhz, design, [c.mhz for c in usable])
    if family.untimed_dsp_mhz and built.utilization[DSPS].used:
        _say_multipliers_are_untimed(board, built.clock_mhz, family.untimed_dsp_mhz)
    return built


def _say_multipliers_are_untimed(board: Board, clock_mhz: float, trusted_mhz: float) -> None:
    fact = f"Fmax leaves out the multipliers, for which nextpnr has no delays on the {board.chip}"
    if clock_mhz <= trusted_mhz:
        note(f"{fact}. So a build chooses no clock above {trusted_mhz:g} MHz.")
    else:
        warn(
            f"{fact}, so nothing shows that they meet {clock_mhz:g} MHz: run `spikeloop board "
            f"self-test`, or lower hardware.clock_mhz to {trusted_mhz:g}"
        )


@dataclass(frozen=True)
class _Flow:
    design: Design
    board: Board
    pinout: Pinout
    preload: Preload | None
    baud: int
    seed: int
    hint: str  # for a misfit
    progress: Progress

    def at(self, clock: Clock) -> tuple[Built, Path]:
        """With the last tool's log. The design fits, but may miss timing."""
        design, board, pinout = self.design, self.board, self.pinout
        top, pins = board_module(design.name), constraints(board, pinout)
        with self.progress("Generating the Verilog"):
            core = uart_verilog(design, self.preload, clock.mhz * 1e6, self.baud)
        pll = pll_verilog(board.family, pinout.oscillator_mhz, clock, design.name)
        verilog = "\n".join([core, pll, board_top(design, pinout)])
        with self.progress("Synthesizing"):
            netlist = synthesis.synthesize(verilog, top, design, board)
        advice.require_fit(netlist.resources, design, board, self.hint, self.baud)
        files = {
            f"{top}.v": verilog.encode(),
            pins[0]: pins[1].encode(),
            synthesis.LOG: netlist.log.read_bytes(),
        }
        if not board.family.router:
            product = "build.tcl"
            files[product] = vivado_script(board, design.name, f"{top}.v", pins[0]).encode()
            usage = _utilization(netlist.resources, board)
            return Built(design, board.chip, clock.mhz, None, usage, files, product), netlist.log

        if jams_the_router(shapes_of(memories_in(core)), board):
            warn(
                "routing may never end: the weights are wide and deep, and the chip has too few "
                "block RAMs to hold them without many multiplexers. Lower hardware.lanes, or let "
                "--fit choose"
            )
        with self.progress("Placing and routing"):
            routed = routing.route(netlist, board, pins, clock.mhz, self.seed)
        log, product = routed.folder / routing.LOG, _bitstream_name(board, design.name)
        with _pointing_to(log):
            advice.require_fit(routed.resources, design, board, self.hint, self.baud)
            if routed.overfull:
                raise advice.unknown_shortage(*routed.overfull[0], board)
            if routed.timing is None:
                raise advice.too_crowded(routed.resources, routed.short_of, design, board)
        files[routing.LOG] = log.read_bytes()
        files[product] = (routed.folder / board.family.bitstream).read_bytes()
        usage = _utilization(routed.resources, board)
        return Built(design, board.chip, clock.mhz, routed.timing, usage, files, product), log


def _fastest(flow: _Flow) -> tuple[Built, Path]:
    """The fastest build that met its clock, or else the last."""
    usable = clocks.usable_clocks(flow.board, flow.pinout.oscillator_mhz, flow.baud)
    clock: Clock | None = clocks.first_clock(flow.board, usable)
    usable = [each for each in usable if each.mhz <= (flow.board.family.untimed_dsp_mhz or inf)]
    best, fmax_at = None, {}
    while clock:
        try:
            built, _ = last = flow.at(clock)
        except (CheckFailed, ToolError) as failure:
            if not best:
                raise
            inform(f"Keeping {best[0].clock_mhz:g} MHz, since at {clock.mhz:g} MHz {failure}")
            break
        if built.timing is None:
            break
        fmax_at[clock.mhz] = fmax = built.timing.fmax_mhz
        if fmax >= clock.mhz:
            best = last
            if built.utilization[LOGIC].used > CROWDED * flow.board.capacity[LOGIC]:
                break
        if clock := clocks.next_clock(usable, fmax_at):
            inform(f"Fmax is {fmax:.1f} MHz at {built.clock_mhz:g} MHz: trying {clock.mhz:g} MHz.")
        elif best and best is not last:
            inform(f"{built.clock_mhz:g} MHz is missed: keeping {best[0].clock_mhz:g} MHz.")
    return best or last


@contextmanager
def _pointing_to(log: Path) -> Iterator[None]:
    try:
        yield
    except CheckFailed as failure:
        raise CheckFailed(f"{failure} (log: {log})") from None


def _preload_hint(design: Design, board: Board) -> str:
    if not adapted(design, board).single_port_weights:
        return ""
    return (
        "; or build without the checkpoint, which puts the weights in the large RAMs that a "
        "bitstream cannot fill, and send them with `spikeloop board`"
    )


def _utilization(used: Counter[str], board: Board) -> dict[str, Usage]:
    return {name: Usage(used[name], available) for name, available in board.capacity.items()}
