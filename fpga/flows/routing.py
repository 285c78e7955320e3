"""Placement and routing with nextpnr, and packing the result into a bitstream."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from spikeloop.fpga import tools
from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.families import DSPS, ICE40
from spikeloop.fpga.flows import ice40_dsp
from spikeloop.fpga.flows.results import Timing
from spikeloop.fpga.flows.synthesis import NETLIST, Synthesized
from spikeloop.support.cache import cached_call
from spikeloop.support.errors import ToolError

LOG = "routing.log"

_USAGE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%$", re.MULTILINE)
_TOO_FULL = re.compile(
    r"ERROR: .*(Unable to (place|find (a )?(legal )?placement)|Failed to expand region|"
    r"no BELs remaining|Rout(ing|e) .*failed|Failed to route)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Routed:
    folder: Path  # in the cache; holds LOG, and with `timing` the bitstream
    resources: Counter[str]
    timing: Timing | None  # None if the design was too large to place or route


def route(
    synthesized: Synthesized, board: Board, pins: tuple[str, str], clock_mhz: float, seed: int
) -> Routed:
    family, text = board.family, json.dumps(synthesized.netlist)
    reading = [*board.device, *family.pins_arguments]
    arguments = [
        *reading,
        *family.route_arguments,
        *("--json", NETLIST, "--report", "timing.json"),
        *("--freq", f"{clock_mhz:g}", "--seed", str(seed), "--timing-allow-fail"),
    ]
    calls = (
        tools.Call.of(family.router, [*reading, "--json", NETLIST, "--pack-only"], LOG),
        tools.Call.of(family.router, arguments, LOG),
        tools.Call.of(family.packer, family.pack_arguments, "packing.log"),
    )
    files = {NETLIST: text, pins[0]: pins[1]}
    folder = cached_call("routing", files, _build, *calls, discard=[NETLIST])

    resources = synthesized.resources.copy()
    for name, used, _ in _USAGE.findall((folder / LOG).read_text()):
        if name in family.routed:
            resources[family.routed[name]] = int(used)
    if not (folder / family.bitstream).exists():
        return Routed(folder, resources, None)
    timing = timing_in(json.loads((folder / "timing.json").read_text()))
    if family is ICE40 and resources[DSPS] and timing.fmax_mhz > ice40_dsp.INNER_LIMIT_MHZ:
        timing = Timing(ice40_dsp.INNER_LIMIT_MHZ, "a DSP's input register", "its product register")
    return Routed(folder, resources, timing)


def _build(folder: Path, counting: tools.Call, routing: tools.Call, packing: tools.Call) -> None:
    if _place_and_route(counting, routing, folder):  # misfits are cached too
        packing.run(folder)
    for bulky in folder.glob("routed.*"):
        bulky.unlink()


def _place_and_route(counting: tools.Call, routing: tools.Call, folder: Path) -> bool:
    """Whether the design fitted."""
    try:
        # Not every placer notices that the cells outnumber their places; one would never end.
        counting.run(folder)
        usage = _USAGE.findall((folder / LOG).read_text())
        if any(int(used) > int(available) for _, used, available in usage):
            return False
        routing.run(folder)
    except ToolError:
        if _TOO_FULL.search((folder / LOG).read_text()):
            return False
        raise
    return True


def timing_in(report: dict) -> Timing:
    """The slowest path between registers, from nextpnr's report."""
    clock, fmax = min(report["fmax"].items(), key=lambda each: each[1]["achieved"])
    steps = next(
        path["path"]
        for path in report["critical_paths"]
        if path["from"] == path["to"] and path["to"].endswith(clock)
    )
    nets = [step["net"] for step in steps if "net" in step]
    return Timing(fmax["achieved"], _signal(nets[0]), _signal(steps[-1]["to"]["cell"]))


def _signal(name: str) -> str:
    """Yosys names a cell after a signal near it, and appends the cells and pins between them."""
    return re.split(r"_(?:SB_|LUT\d|CCU2C|TRELLIS_|DFF|ALU|MULT)|[\[$]", name)[0].rstrip(".")
