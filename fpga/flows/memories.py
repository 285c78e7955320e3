"""The RAM modules of generated Verilog, and which of a chip's memories each should become."""

import math
import re
from dataclasses import dataclass, replace

from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.families import BLOCK_RAMS, ICE40, LARGE_RAMS, Family
from spikeloop.rtl.core.ram import MODULE_NAME
from spikeloop.rtl.design import Design

LARGE_RAM_WORDS, LARGE_RAM_WIDTH = 16384, 16
# On the iCE40 the neurons' own memories want all the blocks but these.
BLOCKS_FOR_WEIGHTS = 6

_MODULE = re.compile(
    rf"^(?://[^\n]*\n)*module ({MODULE_NAME}) .*?^endmodule\n", re.MULTILINE | re.DOTALL
)
_PORT = re.compile(r"(input|output) (?:wire|reg) \[(\d+):0\] (\w+)")


@dataclass(frozen=True)
class Memory:
    module: str
    depth: int
    width: int
    instances: tuple[str, ...]
    inputs: dict[str, int]  # the width of each port but the clock
    outputs: dict[str, int]
    verilog: str

    @property
    def bits(self) -> int:
        return self.depth * self.width * len(self.instances)

    @property
    def holds_weights(self) -> bool:
        return "weight_ram" in self.instances


def memories_in(verilog: str) -> list[Memory]:
    memories = []
    for found in _MODULE.finditer(verilog):
        module, ports = found[1], _PORT.findall(found[0])
        instances = tuple(re.findall(rf"^ +{module} (\w+) \(", verilog, re.MULTILINE))
        inputs, outputs = (
            {name: int(top) + 1 for flow, top, name in ports if flow == wanted}
            for wanted in ("input", "output")
        )
        memories.append(
            Memory(module, int(found[2]), int(found[3]), instances, inputs, outputs, found[0])
        )
    return memories


def without_memories(verilog: str) -> str:
    return _MODULE.sub("", verilog)


def fewest_weight_blocks(design: Design, family: Family) -> int:
    """No packing puts the weights in fewer block RAMs."""
    width = design.lanes * design.precision.weight_bits
    return max(
        math.ceil(design.weight_words * width / family.block_ram_bits),
        math.ceil(width / family.block_ram_width),
    )


def fewest_large_rams(design: Design) -> int:
    columns = math.ceil(design.lanes * design.precision.weight_bits / LARGE_RAM_WIDTH)
    return columns * math.ceil(design.weight_words / LARGE_RAM_WORDS)


def adapted(design: Design, board: Board, preloaded: bool = False) -> Design:
    """The design with the options that suit the chip. None of them changes a result."""
    design = replace(design, multiplier_bits=board.family.multiplier_bits)
    if board.family is not ICE40:
        return design
    # The large RAMs have one port, and a bitstream cannot fill them.
    use_large = (
        not preloaded
        and fewest_weight_blocks(design, ICE40) > BLOCKS_FOR_WEIGHTS
        and fewest_large_rams(design) <= board.capacity.get(LARGE_RAMS, 0)
    )
    return replace(design, regular_encoder_lanes=2, single_port_weights=use_large)


def ram_styles(verilog: str, design: Design, board: Board) -> dict[str, str]:
    """Yosys's `ram_style` for those RAM modules that should not be left to its own choice.

    The iCE40 has no LUT RAM, and Yosys underrates what a small memory costs in flip-flops and
    multiplexers. So its blocks are handed out here, first where they save the most cells.
    """
    if board.family is not ICE40:
        return {}
    styles, free = {}, board.capacity[BLOCK_RAMS]
    for memory in sorted(memories_in(verilog), key=_priority, reverse=True):
        blocks = _ice40_blocks(memory)
        if memory.holds_weights and design.single_port_weights:
            styles[memory.module] = "huge"
        elif blocks <= free or memory.holds_weights or memory.bits > 256 * blocks:
            # One too large for logic stays in blocks, so that a misfit is blamed on the RAM.
            styles[memory.module], free = "block", free - blocks
        else:
            styles[memory.module] = "logic"
    return styles


def _priority(memory: Memory) -> tuple[bool, float]:
    return memory.holds_weights, memory.bits / _ice40_blocks(memory)


def _ice40_blocks(memory: Memory) -> int:
    """Only the 16-bit shape has write masks; in the others, each part takes its own blocks."""
    parts = memory.inputs["write_enable"]
    narrow = [
        parts * math.ceil(memory.width / parts / width) * math.ceil(memory.depth * width / 4096)
        for width in (2, 4, 8)
    ]
    wide = math.ceil(memory.width / 16) * math.ceil(memory.depth / 256)
    return min(wide, *narrow) * len(memory.instances)
