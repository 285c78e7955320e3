"""The lanes that make a core fastest on a chip, from estimates of its clocks and of its size."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from amaranth import Fragment

from spikeloop.fpga.boards.catalog import Board
from spikeloop.fpga.boards.families import BLOCK_RAMS, DSPS, GOWIN, ICE40, LOGIC, LUT_RAMS, XILINX
from spikeloop.fpga.clock_model import SampleWork, clocks_per_sample
from spikeloop.fpga.flows.memories import (
    LUT_RAM_WORDS,
    adapted,
    jams_the_router,
    lut_rams,
    tiling_of,
    usable_blocks,
    weights_among,
    weights_fit,
)
from spikeloop.rtl.core.banks import neuron_banks
from spikeloop.rtl.core.ram import RamModules, RamShape
from spikeloop.rtl.core.synapses import sum_bits
from spikeloop.rtl.design import MAX_LANES, NEURON_LANES, Design
from spikeloop.rtl.interface.image import constant_parameters
from spikeloop.rtl.uart.top import UartCore
from spikeloop.support.errors import InputError

SLOWING = 0.4  # a full chip's clock period is longer than an empty one's by about this share
CELLS_IN_A_LUT_RAM, CELLS_IN_A_MULTIPLEXER = 6, 0.7
LUT_RAMS_WORTH_A_BLOCK = 32  # to Yosys


def fastest_first(
    design: Design, board: Board, work: list[SampleWork], baud: int, preloaded: bool = False
) -> Iterator[Design]:
    """Settings that should fit, each smaller than the last. One lane comes last, fitting or not."""

    def share(each: Design) -> float:
        return _logic(each, board) / board.capacity[LOGIC]

    candidates = [
        each
        for each in _settings(design, board, preloaded)
        if share(each) <= board.fullest
        and _multipliers(each) <= board.capacity[DSPS]
        and weights_fit(each, board)
    ]
    candidates.sort(key=lambda each: clocks_per_sample(each, work) * (1 + SLOWING * share(each)))
    largest = math.inf
    for each in candidates:
        if each.lanes > 1 and share(each) < largest and fits(each, board, baud):
            largest = 0.9 * share(each)  # a near twin would fail as this one did
            yield each
        elif each.lanes == 1:
            break
    yield adapted(replace(design, lanes=1, neuron_lanes=1), board, preloaded)


def estimate(design: Design, board: Board, baud: int) -> Counter[str]:
    """What the core and its UART take of the chip. `design` is `adapted` to it."""
    return _estimate(design, _ram_shapes(design, baud), board)


def fits(design: Design, board: Board, baud: int) -> bool:
    """Whether it should place and route."""
    shapes = _ram_shapes(design, baud)
    used = _estimate(design, shapes, board)
    room = board.capacity | {LOGIC: board.fullest * board.capacity[LOGIC]}
    has_room = all(used[name] <= available for name, available in room.items())
    return has_room and not jams_the_router(shapes, board)


def _ram_shapes(design: Design, baud: int) -> list[RamShape]:
    memories = RamModules(design.name)
    Fragment.get(UartCore(design, None, 32 * baud, baud), memories)
    return memories.shapes


def _estimate(design: Design, shapes: list[RamShape], board: Board) -> Counter[str]:
    used = Counter({LOGIC: _logic(design, board), DSPS: _multipliers(design)})
    family, costs = board.family, []
    for shape in shapes:
        depth, parts, asks_for_blocks = shape
        if design.single_port_weights and shape == weights_among(shapes):
            continue
        rows, small = math.ceil(depth / LUT_RAM_WORDS), lut_rams(shape)
        cells = CELLS_IN_A_LUT_RAM * small + CELLS_IN_A_MULTIPLEXER * (rows - 1) * sum(parts)
        blocks, multiplexers, _ = tiling_of(shape, shapes, board)
        in_blocks = Counter(
            {BLOCK_RAMS: blocks, LOGIC: round(CELLS_IN_A_MULTIPLEXER * multiplexers)}
        )
        in_logic = Counter({LOGIC: round(cells), LUT_RAMS: small})
        if family is ICE40:
            in_logic = Counter({LOGIC: 2 * depth * sum(parts)})
        costs.append((math.inf if asks_for_blocks else small / blocks, in_blocks, in_logic))
    # Blocks go where they save the most. Yosys keeps small memories out of them where it can.
    least_saving = 0 if family in (ICE40, GOWIN) else LUT_RAMS_WORTH_A_BLOCK
    room = usable_blocks(shapes, board)
    for saving, in_blocks, in_logic in sorted(costs, key=lambda each: each[0], reverse=True):
        has_room = used[BLOCK_RAMS] + in_blocks[BLOCK_RAMS] <= room
        takes_blocks = saving == math.inf or (has_room and saving > least_saving)
        used += in_blocks if takes_blocks else in_logic
    return used


def _settings(design: Design, board: Board, preloaded: bool) -> Iterator[Design]:
    """Only the fewest lanes that take some layer's row in so many words, and no idle bank."""
    for banks in NEURON_LANES:
        widths = {
            banks * math.ceil(size / words / banks)
            for size in design.architecture.sizes[1:]
            for words in range(1, size + 1)
        }
        for lanes in sorted(width for width in widths if width <= MAX_LANES):
            try:
                each = replace(design, lanes=lanes, neuron_lanes=banks)
            except InputError:  # its padded rows are too much memory
                continue
            if neuron_banks(each).count == banks:
                yield adapted(each, board, preloaded)


def _multipliers(design: Design) -> int:
    """A constant leak that is a power of two is a shift."""
    constants, widths = constant_parameters(design), neuron_banks(design).widths

    def needed(*leaks: str) -> int:
        return sum(name not in constants or constants[name].bit_count() > 1 for name in leaks)

    currents = ["leak_i"] * (bool(design.architecture.hidden) if design.architecture.replays else 2)
    controllers = needed("leak_j_p", "leak_u_p", "leak_j_n", "leak_u_n")
    return widths[0] * (1 + needed("leak_v", *currents)) + widths[-1] * controllers


def _logic(design: Design, board: Board) -> int:
    """Cells outside the memories. The factors are fitted to Yosys's results."""
    precision, widths = design.precision, neuron_banks(design).widths
    fixed = 3000 + 500 * bool(design.architecture.hidden) + 700 * design.architecture.replays
    lanes = design.lanes * (3 * sum_bits(design) + 5 * precision.weight_bits)
    neurons = precision.state_bits * ((55 + 15 * (widths[0] > 1)) * widths[0] + 40 * widths[-1])
    return round((fixed + lanes + neurons) * (0.65 if board.family is XILINX else 1))
