"""The RAM modules of generated Verilog, and which of a chip's memories each should become."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.families import (
    BLOCK_RAMS,
    ECP5,
    GOWIN,
    ICE40,
    LARGE_RAMS,
    LUT_RAMS,
    Family,
)
from spikeloop.rtl.core.ram import MODULE_NAME, RamShape
from spikeloop.rtl.design import Design

LARGE_RAM_WORDS, LARGE_RAM_WIDTH = 16384, 16
# On the iCE40 the neurons' own memories want all the blocks but these.
BLOCKS_FOR_WEIGHTS = 6
LUT_RAM_WORDS, LUT_RAM_WIDTH = 16, 4
FEWEST_LUT_RAMS_WORTH_A_BLOCK = 4
MASKED_BITS = 9  # for each write enable of an 18-kbit block
MULTIPLEXERS_WORTH_A_BLOCK = 256  # to Yosys, in an 18-kbit block
MOST_WEIGHT_MULTIPLEXERS = 2048  # each has a wire to a block of its own, and more jam the router
# Beside narrow weights. With every block taken, the placer leaves some far from their logic.
SPARE_BLOCKS = 8
MOST_LUT_RAMS_TO_FREE_A_BLOCK = 64

_MODULE = re.compile(
    rf"^(?://[^\n]*\n)*module ({MODULE_NAME}) .*?^endmodule\n", re.MULTILINE | re.DOTALL
)
_PORT = re.compile(r"(input|output) (?:wire|reg) \[(\d+):0\] (\w+)")
_PART = re.compile(r"<= write_data\[(\d+):(\d+)\]")


class Tiling(NamedTuple):
    """A memory in block RAMs of one shape."""

    blocks: int
    multiplexers: int  # of one bit, between rows of blocks
    width: int  # of a block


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
    def part_widths(self) -> list[int]:
        """Of the parts of a word, each of which has a write enable."""
        return [int(top) - int(bottom) + 1 for top, bottom in _PART.findall(self.verilog)]

    @property
    def holds_weights(self) -> bool:
        return "weight_ram" in self.instances

    @property
    def shape(self) -> RamShape:
        return RamShape(self.depth, self.part_widths, 'ram_style = "block"' in self.verilog)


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


def shapes_of(memories: Sequence[Memory]) -> list[RamShape]:
    return [memory.shape for memory in memories for _ in memory.instances]


def fewest_weight_blocks(design: Design, family: Family) -> int:
    """In the block RAM's best shape. `tiling_of` may say more."""
    width = design.lanes * design.precision.weight_bits
    return min(_tilings(design.weight_words, [width], family)).blocks


def tiling_of(shape: RamShape, all_shapes: Sequence[RamShape], board: Board) -> Tiling:
    narrow = narrow_weights(all_shapes, board) if shape == weights_among(all_shapes) else None
    return narrow or _usual_tiling(shape, board.family)


def narrow_weights(shapes: Sequence[RamShape], board: Board) -> Tiling | None:
    """Narrower, deeper blocks than Yosys would take for the weights, if its own would not route.

    They are paid for by the memories that would be small in LUT RAM.
    """
    weights = weights_among(shapes)
    if board.family is not ECP5 or weights is None:
        return None
    usual = _usual_tiling(weights, ECP5)
    if usual.multiplexers <= MOST_WEIGHT_MULTIPLEXERS:
        return None
    room = board.capacity[BLOCK_RAMS] - SPARE_BLOCKS + usual.blocks
    for shape in shapes:
        blocks = _usual_tiling(shape, ECP5).blocks
        if shape.block or lut_rams(shape) > MOST_LUT_RAMS_TO_FREE_A_BLOCK * blocks:
            room -= blocks
    better = [
        tiling
        for tiling in _tilings(weights.depth, weights.part_widths, ECP5)
        if tiling.blocks <= room and tiling.multiplexers < usual.multiplexers
    ]
    return min(better, key=lambda tiling: (tiling.multiplexers, tiling.blocks), default=None)


def jams_the_router(shapes: Sequence[RamShape], board: Board) -> bool:
    """Whether the weights keep too many multiplexers, for want of blocks to narrow them."""
    weights = weights_among(shapes)
    if board.family is not ECP5 or weights is None:
        return False
    return tiling_of(weights, shapes, board).multiplexers > MOST_WEIGHT_MULTIPLEXERS


def usable_blocks(shapes: Sequence[RamShape], board: Board) -> int:
    return board.capacity[BLOCK_RAMS] - (SPARE_BLOCKS if narrow_weights(shapes, board) else 0)


def lut_rams(shape: RamShape) -> int:
    columns = sum(math.ceil(part / LUT_RAM_WIDTH) for part in shape.part_widths)
    return columns * math.ceil(shape.depth / LUT_RAM_WORDS)


def weights_among(shapes: Sequence[RamShape]) -> RamShape | None:
    """The largest that asks for block RAM. Only tiny weights are outdone by the UART's buffers."""
    in_blocks = (shape for shape in shapes if shape.block)
    return max(in_blocks, key=lambda shape: shape.depth * sum(shape.part_widths), default=None)


def _usual_tiling(shape: RamShape, family: Family) -> Tiling:
    """Yosys's own choice. It spends blocks to save many multiplexers."""
    return min(
        _tilings(shape.depth, shape.part_widths, family),
        key=lambda tiling: tiling.blocks + tiling.multiplexers / MULTIPLEXERS_WORTH_A_BLOCK,
    )


def _tilings(depth: int, part_widths: Sequence[int], family: Family) -> list[Tiling]:
    """One for each shape of a block. Rows of blocks share odd bits."""
    tilings = []
    for width, words in family.block_ram_shapes:
        # The iCE40 masks single bits, and only in its widest shape.
        masks_bits = family is ICE40 and width == family.block_ram_width
        grain = 1 if masks_bits else min(width, MASKED_BITS)
        padded = sum(math.ceil(part / grain) * grain for part in part_widths)
        rows = math.ceil(depth / words)
        blocks = math.ceil(rows * padded / width)
        tilings.append(Tiling(blocks, (rows - 1) * sum(part_widths), width))
    return tilings


def fewest_large_rams(design: Design) -> int:
    columns = math.ceil(design.lanes * design.precision.weight_bits / LARGE_RAM_WIDTH)
    return columns * math.ceil(design.weight_words / LARGE_RAM_WORDS)


def fewest_weight_rams(design: Design, board: Board) -> dict[str, int]:
    """The kind of the chip's RAM that holds an `adapted` design's weights, and how many."""
    if design.single_port_weights and LARGE_RAMS in board.capacity:
        return {LARGE_RAMS: fewest_large_rams(design)}
    return {BLOCK_RAMS: fewest_weight_blocks(design, board.family)}


def weights_fit(design: Design, board: Board) -> bool:
    needed = fewest_weight_rams(design, board)
    return all(count <= board.capacity[kind] for kind, count in needed.items())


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

    Yosys chooses for each memory alone, whatever the chip has left. So the blocks are handed out
    here, first where they save the most.
    """
    memories = memories_in(verilog)
    if board.family is ICE40:
        return _ice40_styles(memories, design, board)
    return _styles_with_lut_ram(memories, board) if board.family.router else {}


def _styles_with_lut_ram(memories: list[Memory], board: Board) -> dict[str, str]:
    """The Gowin has so few sites for LUT RAM that it is filled from its blocks first."""
    shapes = shapes_of(memories)

    def blocks_of(memory: Memory) -> int:
        return tiling_of(memory.shape, shapes, board).blocks * len(memory.instances)

    def saving(memory: Memory) -> float:
        """LUT RAMs for each block."""
        if memory.shape.block:
            return math.inf
        return lut_rams(memory.shape) * len(memory.instances) / blocks_of(memory)

    styles, free = {}, usable_blocks(shapes, board)
    spare = board.capacity[LUT_RAMS]
    for memory in sorted(memories, key=saving, reverse=True):
        if saving(memory) < FEWEST_LUT_RAMS_WORTH_A_BLOCK:
            break
        blocks = blocks_of(memory)
        # One too large for LUT RAM stays in blocks, so that a misfit is blamed on those.
        if blocks <= free or saving(memory) * blocks > spare:
            free -= blocks
            if board.family is GOWIN:
                styles[memory.module] = "block"
        else:
            styles[memory.module] = "distributed"
            spare -= round(saving(memory) * blocks)
    return styles


def _ice40_styles(memories: list[Memory], design: Design, board: Board) -> dict[str, str]:
    """There is no LUT RAM, and Yosys underrates what a memory costs in flip-flops."""
    styles, free = {}, board.capacity[BLOCK_RAMS]
    for memory in sorted(memories, key=_priority, reverse=True):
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
    return min(_tilings(memory.depth, memory.part_widths, ICE40)).blocks * len(memory.instances)
