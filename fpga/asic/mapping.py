"""Maps the core to a standard-cell library. Its memories stay outside, for SRAM macros."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from spikeloop.fpga import tools
from spikeloop.fpga.asic import static_timing
from spikeloop.fpga.flows import advice
from spikeloop.fpga.flows.memories import memories_in, without_memories
from spikeloop.fpga.flows.results import Built, Usage
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.verilog import core_verilog
from spikeloop.support.errors import InputError, ToolError
from spikeloop.support.progress import Progress, quietly

DEFAULT_CLOCK_MHZ = 100.0
NETLIST, MEMORIES, LOG = "netlist.v", "memories.v", "synthesis.log"
FILES = (NETLIST, MEMORIES, LOG, static_timing.REPORT, static_timing.CONSTRAINTS)

_ABC = ["strash", "dch", "map -G 250", "topo", "buffer -p -N 8", "upsize", "dnsize"]
_MAP_LOGIC = "abc -liberty cells.lib -script map.abc -constr map.constr t:$_*DFF* %n"
_ONE_INPUT = re.compile(r"\bfunction\s*:\s*\"[(!]*\w+[)']*\"")
_SPECIAL = re.compile(r"\b(ff|latch|statetable)\s*\(|three_state|dont_use")


@dataclass(frozen=True)
class Liberty:
    path: Path
    name: str
    text: str  # as Latin-1, which keeps any bytes
    driver: str  # ABC buffers a net from a flip-flop only if it is told of a cell that drives it

    @classmethod
    def read(cls, path: Path) -> "Liberty":
        if not path.is_file():
            raise InputError(f"{path}: no such Liberty file")
        text = path.read_text(encoding="latin-1")
        if not (found := re.search(r"\blibrary\s*\(\s*\"?([^\s\")]+)", text)):
            raise InputError(f"{path}: not a Liberty file (a compressed one must be unpacked)")
        if not re.search(r"\bff\s*\(", text):
            raise InputError(f"{path}: the library has no flip-flop")
        _, *parts = re.split(r"\bcell\s*\(\s*\"?([^\s\")]+)", text)
        for cell, body in zip(parts[::2], parts[1::2], strict=True):
            if _ONE_INPUT.search(body) and not _SPECIAL.search(body) and "input" in body:
                return cls(path, found[1], text, cell)
        raise InputError(f"{path}: the library has no buffer or inverter")


def build_asic(
    design: Design,
    liberty: Liberty,
    *,
    verilog: str | None = None,
    top: str | None = None,
    clock_mhz: float | None = None,
    progress: Progress = quietly,
) -> Built:
    """Map `verilog`, by default the core with its ports. Raises CheckFailed if it misses timing."""
    tools.release(tools.YOSYS)
    static_timing.find_opensta()
    clock_mhz = clock_mhz or DEFAULT_CLOCK_MHZ
    verilog, top = verilog or core_verilog(design), top or design.top
    memories = memories_in(verilog)
    with progress("Synthesizing"):
        folder = _map_to_cells(verilog, top, liberty)
    with progress("Timing"):
        timed = static_timing.analyze(folder / NETLIST, top, liberty.text, memories, clock_mhz)
    advice.require_timing(timed.timing, clock_mhz, design)

    counted = json.loads((folder / "area.json").read_text())["design"]
    macros = sum(len(memory.instances) for memory in memories)
    utilization = {
        "area": Usage(counted["area"]),
        "cells": Usage(counted["num_cells"] - macros),
        "memories": Usage(macros),
        "memory_bits": Usage(sum(memory.bits for memory in memories)),
    }
    files = {name: (folder / name).read_bytes() for name in (NETLIST, MEMORIES, LOG)}
    files |= {name: text.encode() for name, text in timed.files.items()}
    return Built(
        design, liberty.name, clock_mhz, timed.timing, utilization, files, NETLIST, timed.figures
    )


def _map_to_cells(verilog: str, top: str, liberty: Liberty) -> Path:
    commands = [
        "read_liberty -lib -ignore_miss_func cells.lib",
        f"read_verilog -lib {MEMORIES}",
        "read_verilog design.v",
        f"hierarchy -check -top {top}",
        "proc",
        "setattr -unset init",  # silicon has no power-up values
        f"synth -flatten -noabc -top {top}",
        "rename -wire -suffix _reg t:*DFF*",
        # Mapping resets and enables after the other logic keeps them next to their flip-flops.
        # Mixed in, they would work in silicon but never clear an X in simulation.
        _MAP_LOGIC,
        "dfflibmap -liberty cells.lib",
        _MAP_LOGIC,
        "setundef -zero",
        "splitnets",
        "opt_clean -purge",
        "check -assert -mapped",
        "tee -q -o area.json stat -json -liberty cells.lib",
        f"write_verilog -noattr -noexpr -nohex -nodec -simple-lhs {NETLIST}",
    ]
    files: dict[str, str | bytes] = {
        "design.v": without_memories(verilog),
        MEMORIES: "\n".join(each.verilog for each in memories_in(verilog)),
        "map.abc": "\n".join(_ABC) + "\n",
        "map.constr": f"set_driving_cell {liberty.driver}\nset_load 10\n",
        "cells.lib": liberty.text.encode("latin-1"),
    }
    try:
        # Libraries are large, and often confidential.
        return tools.cached_yosys("asic", commands, "synthesis", files, discard=["cells.lib"])
    except ToolError as error:
        raise ToolError(f"mapping to {liberty.path}: {error}") from None
