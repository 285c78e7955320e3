"""Carries the controllers' spikes back to a hidden layer."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.pipeline import burst_counter, delay, index_signal, register, select
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.core.synapses import PROBE_LATENCY, place_layout
from spikeloop.rtl.design import Design, bits_to_number


class HiddenFeedback(wiring.Component):
    """For each controller pair that spiked, adds or subtracts a column of feedback weights.

    Latency: 3 clocks for each output neuron, and neurons + 3 more for each pair that spiked.
    Afterwards a sum is read in 2 clocks.

    Ports:
        start: High for one clock, to gather the sums of `layer`.
        layer: A hidden layer.
        busy: High from the clock after `start` until the sums are whole.
        spike_index: The controller pair to look up.
        positive, negative: Its spikes, a clock later. Together they cancel.
        probe: The feedback weight to read.
        probed: Its value, `PROBE_LATENCY` clocks later.
        sum_index: The neuron, within its layer, whose sum to read.
        sum: Its sum of feedback weights.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        architecture, weight_bits = design.architecture, design.precision.weight_bits
        output_bits = bits_to_number(architecture.outputs)
        super().__init__(
            {
                "start": In(1),
                "layer": In(bits_to_number(len(architecture.layers))),
                "busy": Out(1),
                "spike_index": Out(output_bits),
                "positive": In(1),
                "negative": In(1),
                "probe": Out(place_layout(design, design.weight_words)),
                "probed": In(signed(weight_bits)),
                "sum_index": In(bits_to_number(max(architecture.hidden))),
                "sum": Out(signed(weight_bits + output_bits + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, blocks = self._design, self._design.feedback_blocks
        widest = max(design.architecture.hidden)
        group = index_signal(blocks[0].groups, "group")
        subtracts = Signal()
        has_sums = Signal()
        walking = Signal()
        later = Signal(PROBE_LATENCY)
        m.d.sync += later.eq(Cat(walking, later))

        column = select(self.layer, [block.first_word for block in blocks]) + group
        neuron = burst_counter(m, walking, widest, "neuron")
        address = burst_counter(
            m, walking, design.weight_words, "address", column, blocks[0].groups
        )
        m.d.comb += self.probe.word.eq(address)

        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.sync += [self.spike_index.eq(0), group.eq(0), self.probe.lane.eq(0)]
                with m.If(self.start):
                    m.d.sync += has_sums.eq(0)
                    m.next = "ASK"
            with m.State("ASK"):
                m.next = "LOOK"
            with m.State("LOOK"):
                m.d.sync += [walking.eq(self.positive ^ self.negative), subtracts.eq(self.negative)]
                m.next = "WALK"
            with m.State("WALK"):
                with m.If(walking):
                    is_last = select(self.layer, [neuron == block.rows - 1 for block in blocks])
                    m.d.sync += walking.eq(~is_last)
                with m.Elif(~later.any()):
                    wraps = self.probe.lane == design.lanes - 1
                    m.d.sync += [
                        self.spike_index.eq(self.spike_index + 1),
                        self.probe.lane.eq(Mux(wraps, 0, self.probe.lane + 1)),
                        group.eq(group + wraps),
                    ]
                    m.next = "ASK"
                    with m.If(self.spike_index == design.architecture.outputs - 1):
                        m.next = "IDLE"
        m.d.comb += self.busy.eq(~fsm.ongoing("IDLE"))

        m.submodules.sum_ram = ram = Ram(widest, [len(self.sum)])
        read_index = register(m, neuron, "neuron_at_1")
        stored = register(m, Mux(has_sums, ram.read_data, 0).as_signed(), "stored_sum")
        m.d.comb += [
            ram.read_address.eq(Mux(later[0], read_index, self.sum_index)),
            ram.write_address.eq(delay(m, read_index, "neuron_at_3", 2)),
            ram.write_data.eq(Mux(subtracts, stored - self.probed, stored + self.probed)),
            ram.write_enable.eq(later[-1]),
            self.sum.eq(stored),
        ]
        with m.If(later[-1] & ~later[-2]):
            m.d.sync += has_sums.eq(1)
        return m
