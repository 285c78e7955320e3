"""Placement and routing with nextpnr, and packing the result into a bitstream."""

import gzip
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from spikeloop.fpga import tools
from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.families import DSPS, GOWIN, ICE40, LARGE_DESIGN, LOGIC, Family
from spikeloop.fpga.flows import gowin_carry, ice40_dsp, sdf
from spikeloop.fpga.flows.results import Timing
from spikeloop.fpga.flows.synthesis import NETLIST, Synthesized
from spikeloop.support.cache import cached_call
from spikeloop.support.errors import ToolError

LOG = "routing.log"
_KEPT = ("routed.json", "routed.sdf")  # compressed, for the checks that follow

_USAGE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%$", re.MULTILINE)
_UNPLACED = re.compile(r"^ERROR: .*(?:of type '|cell type '|of \d+ )(\w+?)s?(?:'|$)", re.MULTILINE)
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
    short_of: str = LOGIC  # then, the resource that found no place
    overfull: tuple[tuple[str, int, int], ...] = ()  # nextpnr's name, how many needed, and had


def route(
    synthesized: Synthesized, board: Board, pins: tuple[str, str], clock_mhz: float, seed: int
) -> Routed:
    family, text = board.family, json.dumps(synthesized.netlist)
    reading = [*board.device, *family.pins_arguments]
    arguments = [
        *reading,
        *family.route_arguments,
        *(family.large_route_arguments if synthesized.resources[LOGIC] > LARGE_DESIGN else ()),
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

    resources, log = synthesized.resources.copy(), (folder / LOG).read_text()
    for name, used, _ in _USAGE.findall(log):
        if name in family.routed:
            resources[family.routed[name]] = int(used)
    if not (folder / family.bitstream).exists():
        return Routed(folder, resources, None, unplaced_in(log, family), _overfull(log))
    if family is GOWIN:
        gowin_carry.require_sound_carries(json.loads(_kept(folder, "routed.json")))
    timing = timing_in(json.loads((folder / "timing.json").read_text()))
    if family is ICE40 and resources[DSPS]:
        timing = with_ice40_dsps(timing, _kept(folder, "routed.sdf"))
    return Routed(folder, resources, timing)


def with_ice40_dsps(timing: Timing, delays: str) -> Timing:
    """Counts what nextpnr leaves out. `delays` is its SDF."""
    inner = Timing(ice40_dsp.INNER_LIMIT_MHZ, "a DSP's input register", "its product register")
    path = sdf.longest_path_from(delays, "ICESTORM_DSP")
    if path is None:
        raise ToolError("nextpnr's delays have no path from a DSP block, so it is not timed")
    ns = path.ns + ice40_dsp.UNCOUNTED_OUTPUT_NS
    outgoing = Timing(1000 / ns, _signal(path.start), _signal(path.end))
    return min(timing, inner, outgoing, key=lambda each: each.fmax_mhz)


def unplaced_in(log: str, family: Family) -> str:
    """The resource for which nextpnr found no place."""
    found = _UNPLACED.search(log)
    return family.routed.get(found[1], LOGIC) if found else LOGIC


def _overfull(log: str) -> tuple[tuple[str, int, int], ...]:
    usage = ((name, int(used), int(available)) for name, used, available in _USAGE.findall(log))
    return tuple(each for each in usage if each[1] > each[2])


def _kept(folder: Path, name: str) -> str:
    return gzip.decompress((folder / f"{name}.gz").read_bytes()).decode()


def _build(folder: Path, counting: tools.Call, routing: tools.Call, packing: tools.Call) -> None:
    if _place_and_route(counting, routing, folder):  # misfits are cached too
        packing.run(folder)
    for bulky in list(folder.glob("routed.*")):
        if bulky.name in _KEPT:
            (folder / f"{bulky.name}.gz").write_bytes(gzip.compress(bulky.read_bytes(), 1))
        bulky.unlink()


def _place_and_route(counting: tools.Call, routing: tools.Call, folder: Path) -> bool:
    """Whether the design fitted."""
    try:
        # Not every placer notices that the cells outnumber their places; one would never end.
        counting.run(folder)
        if _overfull((folder / LOG).read_text()):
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
