"""The weight memory, and the lanes that read, accumulate, update and write its rows."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.arithmetic import saturate, times_constant
from spikeloop.rtl.core.pipeline import delay, flag, index_signal, lanes_of, register, select
from spikeloop.rtl.core.plasticity import step_bits
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.design import Design, bits_to_number
from spikeloop.rtl.interface.image import Preload

PROBE_LATENCY = 3
SUM_LATENCY = 2


def sum_bits(design: Design) -> int:
    """Enough for every input to spike, so the sum is exact whatever its order."""
    fan_in = max(layer.inputs for layer in design.architecture.layers)
    return design.precision.weight_bits + bits_to_number(fan_in)


def place_layout(design: Design, words: int) -> data.StructLayout:
    """Where a value is in a memory whose words hold `lanes` values.

    Members:
        word: The memory's address.
        lane: The value's place in the word.
    """
    return data.StructLayout({"word": bits_to_number(words), "lane": bits_to_number(design.lanes)})


def most_groups(design: Design) -> int:
    return max(block.groups for block in design.weight_blocks)


class Synapses(wiring.Component):
    """Adds up the weights of the inputs that spiked, and moves them by each neuron's step.

    Latency: a row costs ceil(neurons / lanes) clocks, or twice that with single-port weights, and
    the last ends 5 clocks later. While no row is in flight, a sum is read in 2 clocks and a weight
    in 3.

    Ports:
        layer: Whose weights the rows are.
        learn: Write the moved weights back.
        rows: The inputs that spiked. A step's rows must differ.
        idle: No row is waiting, and the sums can be asked for from the next clock.
        forget_sums: High for one clock, to start the sums from zero.
        sum_place: The neuron, within its layer, whose sum to read.
        sum: Its sum of weights, as they were before they moved.
        store_step: Keep `step` for the neuron at `step_place`.
        step_place: A neuron within its layer.
        step: What each of that neuron's weights in the coming rows gains.
        overflows: A bit for each lane whose weight saturates as it is written.
        probe: A weight in the memory, for the host or the hidden feedback.
        probed: Its value.
        poke: Write `poke_value` at `probe`.
        poke_value: The host's new weight.
    """

    def __init__(self, design: Design, preload: Preload | None) -> None:
        self._design, self._preload = design, preload
        layers, weight = design.architecture.layers, signed(design.precision.weight_bits)
        neuron_place = place_layout(design, most_groups(design))
        super().__init__(
            {
                "layer": In(bits_to_number(len(layers))),
                "learn": In(1),
                "rows": In(stream.Signature(bits_to_number(max(each.inputs for each in layers)))),
                "idle": Out(1),
                "forget_sums": In(1),
                "sum_place": In(neuron_place),
                "sum": Out(signed(sum_bits(design))),
                "store_step": In(1),
                "step_place": In(neuron_place),
                "step": In(signed(step_bits(design))),
                "overflows": Out(design.lanes),
                "probe": In(place_layout(design, design.weight_words)),
                "probed": Out(weight),
                "poke": In(1),
                "poke_value": In(weight),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, lanes = self._design, self._design.lanes
        bits = design.precision.weight_bits

        # Stage 0: address the memories.
        issue, address, group, closes_row, waiting = self._issue(m)
        m.submodules.weight_ram = weight_ram = Ram(
            design.weight_words,
            [bits] * lanes,
            init=_weight_words(design, self._preload) if self._preload else (),
            block=True,
            single_port=design.single_port_weights,
        )
        m.submodules.step_ram = step_ram = Ram(most_groups(design), [len(self.step)] * lanes)
        m.d.comb += [
            weight_ram.read_address.eq(Mux(issue, address, self.probe.word)),
            step_ram.read_address.eq(group),
            step_ram.write_address.eq(self.step_place.word),
            step_ram.write_data.eq(self.step.replicate(lanes)),
            step_ram.write_enable.eq(self.store_step << self.step_place.lane),
        ]

        # Stage 1: take their data.
        valid_1 = flag(m, issue, "valid_1")
        weights = lanes_of(register(m, weight_ram.read_data, "weights"), lanes)
        steps = lanes_of(register(m, step_ram.read_data, "steps", valid_1), lanes)
        probed_lane = delay(m, self.probe.lane, "probed_lane", PROBE_LATENCY - 1)
        m.d.comb += self.probed.eq(register(m, select(probed_lane, weights), "probed_weight"))

        # Stage 2: accumulate and update.
        valid_2 = flag(m, valid_1, "valid_2")
        closes_row = delay(m, closes_row, "closes_row_at_2", 2)
        self._accumulate(m, weights, register(m, group, "group_at_1"), valid_1, valid_2, closes_row)
        updates = [
            saturate(m, weights[lane] + steps[lane], bits, f"weight_{lane}")
            for lane in range(lanes)
        ]
        last_lanes = [(2 << (block.columns - 1) % lanes) - 1 for block in design.weight_blocks]
        in_use = Mux(closes_row, select(self.layer, last_lanes), 2**lanes - 1)

        # Stage 3: write. The host's writes share these registers.
        writes = Signal(lanes)
        m.d.sync += writes.eq(Mux(valid_2 & self.learn, in_use, self.poke << self.probe.lane))
        updated = Mux(valid_2, Cat(value for value, _ in updates), self.poke_value.replicate(lanes))
        written = Mux(valid_2, delay(m, address, "address_at_2", 2), self.probe.word)
        overflowed = Mux(valid_2, Cat(overflow for _, overflow in updates), 0)
        loads = valid_2 | self.poke
        m.d.comb += [
            weight_ram.write_address.eq(register(m, written, "address_at_3", loads)),
            weight_ram.write_data.eq(register(m, updated, "updated", loads)),
            weight_ram.write_enable.eq(writes),
            self.overflows.eq(writes & register(m, overflowed, "overflowed", loads)),
            self.idle.eq(~(waiting | valid_1)),
        ]
        return m

    def _issue(self, m: Module) -> tuple[Value, Value, Value, Value, Value]:
        """Walk along each row: issue, address, group, is the row's last group, has work."""
        design, blocks = self._design, self._design.weight_blocks
        has_row = Signal()
        walking = Signal()
        closes_row = Signal(reset_less=True)
        row_start = index_signal(design.weight_words, "row_start")
        address = index_signal(design.weight_words, "address")
        group = index_signal(most_groups(design), "group")

        issue = walking
        if design.single_port_weights:
            # A write comes three clocks after its read, so reads on even clocks never meet one.
            even = Signal()
            m.d.sync += even.eq(~even)
            issue = walking & even
        takes_row = ~walking | (issue & closes_row)
        m.d.comb += self.rows.ready.eq(~has_row | takes_row)
        with m.If(self.rows.ready):
            starts = [
                block.first_word + times_constant(self.rows.payload, block.groups)
                for block in blocks
            ]
            m.d.sync += [has_row.eq(self.rows.valid), row_start.eq(select(self.layer, starts))]
        with m.If(takes_row):
            m.d.sync += [
                walking.eq(has_row),
                address.eq(row_start),
                group.eq(0),
                closes_row.eq(select(self.layer, [block.groups == 1 for block in blocks])),
            ]
        with m.Elif(issue):
            next_is_last = [group == block.groups - 2 for block in blocks]
            m.d.sync += [
                address.eq(address + 1),
                group.eq(group + 1),
                closes_row.eq(select(self.layer, next_is_last)),
            ]
        return issue, address, group, closes_row, has_row | walking

    def _accumulate(
        self,
        m: Module,
        weights: list[Value],
        group_1: Value,
        valid_1: Value,
        valid_2: Value,
        closes_row: Value,
    ) -> None:
        design, lanes = self._design, self._design.lanes
        # Until a step's first row is through, the stored sums count as zero.
        has_sums = Signal()
        with m.If(self.forget_sums):
            m.d.sync += has_sums.eq(0)
        with m.Elif(valid_2 & closes_row):
            m.d.sync += has_sums.eq(1)

        previous, totals = (
            Signal(lanes * len(self.sum), name=name) for name in ("previous", "totals")
        )
        for lane, (old, weight) in enumerate(zip(lanes_of(previous, lanes), weights, strict=True)):
            m.d.comb += totals.word_select(lane, len(self.sum)).eq(Mux(has_sums, old, 0) + weight)

        # A row of one word meets its sums again in the next clock, too soon for a memory.
        is_short = [block.groups == 1 for block in design.weight_blocks]
        from_register = from_memory = Const(0)
        if any(is_short):
            from_register = Signal.like(totals, name="short_sums", reset_less=True)
            with m.If(valid_2):
                m.d.sync += from_register.eq(totals)
        if not all(is_short):
            m.submodules.sum_ram = ram = Ram(most_groups(design), [len(totals)])
            from_memory = ram.read_data
            m.d.comb += [
                ram.read_address.eq(Mux(valid_1, group_1, self.sum_place.word)),
                ram.write_address.eq(register(m, group_1, "group_at_2")),
                ram.write_data.eq(totals),
                ram.write_enable.eq(valid_2),
            ]
        use_register = (
            select(self.layer, is_short) if any(is_short) != all(is_short) else is_short[0]
        )
        m.d.comb += previous.eq(Mux(use_register, from_register, from_memory))

        chosen = select(register(m, self.sum_place.lane, "sum_lane"), lanes_of(previous, lanes))
        m.d.comb += self.sum.eq(register(m, Mux(has_sums, chosen, 0), "chosen_sum"))


def _weight_words(design: Design, preload: Preload) -> list[int]:
    layers, bits = preload.network.layers, design.precision.weight_bits
    matrices = [layer.weights for layer in layers]
    matrices += [layer.feedback for layer in layers if layer.feedback is not None]
    words = []
    for matrix in matrices:
        rows = np.pad(matrix.T, ((0, 0), (0, -len(matrix) % design.lanes))) % 2**bits
        for word in rows.reshape(-1, design.lanes).tolist():
            words.append(sum(weight << (lane * bits) for lane, weight in enumerate(word)))
    return words
