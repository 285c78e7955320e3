"""Yosys synthesis for a board's chip, and what the result costs."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloop.fpga import tools
from spikeloop.fpga.boards.catalog import Board, board_named
from spikeloop.fpga.boards.families import (
    BLOCK_RAMS,
    DSPS,
    FLIP_FLOPS,
    GOWIN,
    ICE40,
    LARGE_RAMS,
    LOGIC,
    Family,
)
from spikeloop.fpga.flows import ecp5_blocks, gowin_carry, ice40_dsp
from spikeloop.fpga.flows.memories import (
    Memory,
    adapted,
    memories_in,
    narrow_weights,
    ram_styles,
    shapes_of,
)
from spikeloop.fpga.flows.netlist import Netlist
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.verilog import core_verilog

NETLIST, LOG = "netlist.json", "synthesis.log"
MANY_PARTS = 16


@dataclass(frozen=True)
class Synthesized:
    netlist: dict[str, Any]  # Yosys's JSON
    log: Path
    resources: Counter[str]


@dataclass(frozen=True)
class Cost:
    luts: int  # with those that carry chains and LUT RAM take
    flip_flops: int
    ram_bits: int  # what the core's memories hold, whatever they are made of
    block_rams: int
    dsps: int


def synthesis_cost(design: Design, target: str = "ulx3s") -> Cost:
    """Synthesize the core with its ports, without placing it. It need not fit the chip."""
    board = board_named(target)
    design = adapted(design, board)
    verilog = core_verilog(design)
    used = synthesize(verilog, design.top, design, board).resources
    return Cost(
        luts=used[LOGIC],
        flip_flops=used[FLIP_FLOPS],
        ram_bits=sum(memory.bits for memory in memories_in(verilog)),
        block_rams=used[BLOCK_RAMS] + used[LARGE_RAMS],
        dsps=used[DSPS],
    )


def synthesize(verilog: str, top: str, design: Design, board: Board) -> Synthesized:
    family, memories = board.family, memories_in(verilog)
    styles = ram_styles(verilog, design, board)
    is_preloaded = "initial words[" in verilog
    script = (is_preloaded and family.preloaded_synthesis) or family.synthesis
    files = {"design.v": verilog}
    if narrow := narrow_weights(shapes_of(memories), board):
        files[ecp5_blocks.LIBRARY] = ecp5_blocks.narrow_library(narrow.width)
        script = ecp5_blocks.with_narrow_weights(*script)
    commands = [
        "read_verilog design.v",
        *(f'setattr -set ram_style "{style}" {name}/words' for name, style in styles.items()),
        *_unordered_writes(memories),
        *(command.format(top=top) for command in script),
        f"write_json {NETLIST}",
    ]
    folder = tools.cached_yosys("synthesis", commands, "synthesis", files)
    netlist = json.loads((folder / NETLIST).read_text())
    module = netlist["modules"][top]
    if family is ICE40:
        ice40_dsp.pack_registers(Netlist(module))
    if family is GOWIN:
        gowin_carry.start_chains_from_constants(Netlist(module))
    return Synthesized(netlist, folder / LOG, _resources(module, family))


def _unordered_writes(memories: list[Memory]) -> list[str]:
    """Yosys takes minutes to prove, pair by pair, that a word's many parts do not overlap."""
    names = [each.module for each in memories if len(each.part_widths) > MANY_PARTS]
    return [
        command
        for name in names
        for command in (f"proc {name}", f"setparam -set PRIORITY_MASK 0 {name}/t:$memwr_v2")
    ]


def _resources(module: dict[str, Any], family: Family) -> Counter[str]:
    resources: Counter[str] = Counter()
    for kind, count in Counter(cell["type"] for cell in module["cells"].values()).items():
        for pattern, taken in family.cells.items():
            if re.fullmatch(pattern, kind):
                resources.update({resource: count * each for resource, each in taken.items()})
    return resources
