"""What is kept for each class: its target spikes and its spike count."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.golden_model.random_bits import TARGET_STREAM
from spikeloop.rtl.core.generators import random_stream, seeding_layout
from spikeloop.rtl.core.interfaces import SAMPLE, access_layout, settings_layout
from spikeloop.rtl.core.pipeline import delay, flag, register, split_counter
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.design import Design, bits_to_number

TOTAL_STAGE = 2  # `spikes` is taken and `missing` is given


def count_bits(design: Design) -> int:
    return 16 + (design.architecture.population - 1).bit_length()


def class_total(m: Module, valid: Value, value: Value, population: int, name: str) -> Value:
    """For each neuron of a burst, the sum of `value` over its class, `population` clocks later."""
    if population == 1:
        return register(m, value, name)
    _, member = split_counter(m, valid, 1, population, (f"{name}_class", f"{name}_member"))
    shape = range(-population * value.shape().signed, population + 1)
    so_far = Signal(shape, name=f"{name}_so_far", reset_less=True)
    total = Signal(shape, name=name, reset_less=True)
    summed = Mux(member == 0, 0, so_far) + value
    m.d.sync += so_far.eq(summed)
    with m.If(member == population - 1):
        m.d.sync += total.eq(summed)
    return total


class Classes(wiring.Component):
    """Follows a burst of output neurons, compares each class with its target, and counts spikes.

    Latency: 2 clocks from `valid` to `missing`, at one neuron a clock, and 2 from `count_index` to
    `count`.

    Ports:
        valid: Marks the neurons at stage 0.
        sample: For the label, and whether targets are given.
        settings: For the targets' odds.
        seeding: Seeds the targets' stream or phases.
        is_first_step: The counts start from zero in this burst.
        step_done: Advances the regular targets' phases.
        give_target: Class `given_class` has a target spike in the next burst.
        given_class: See `give_target`.
        spikes: The sum over the neuron's class, at `TOTAL_STAGE`.
        missing: How far that is below the target, in single neurons' spikes, at `TOTAL_STAGE`.
        count_index: The class whose count to read, between bursts.
        count: Its spikes in this sample.
        access: The host's clearing also clears the given targets.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        architecture = design.architecture
        class_bits = bits_to_number(architecture.classes)
        super().__init__(
            {
                "valid": In(1),
                "sample": In(SAMPLE),
                "settings": In(settings_layout(design)),
                "seeding": In(seeding_layout(design)),
                "is_first_step": In(1),
                "step_done": In(1),
                "give_target": In(1),
                "given_class": In(class_bits),
                "spikes": In(range(architecture.population + 1)),
                "missing": Out(signed(architecture.population.bit_length() + 1)),
                "count_index": In(class_bits),
                "count": Out(count_bits(design)),
                "access": In(access_layout(design)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        architecture = self._design.architecture
        population = architecture.population
        index, member = split_counter(
            m, self.valid, architecture.classes, population, ("class_at_0", "member")
        )
        closes_at_1 = flag(m, self.valid & (member == population - 1), "closes_class_at_1")
        closes_at_2 = flag(m, closes_at_1, "closes_class_at_2")
        index_at_2 = delay(m, index, "class_at_2", TOTAL_STAGE)

        is_label = register(m, index == self.sample.label[: len(index)], "is_label")
        target = self._drawn_target(m, is_label, closes_at_1)
        if not architecture.replays:
            given = self._given_target(m, index, index_at_2, closes_at_2)
            target = Mux(self.sample.given_targets, given, target)
        target = register(m, target, "target")
        m.d.comb += self.missing.eq(Mux(target, population, 0) - self.spikes)

        m.submodules.count_ram = counts = Ram(architecture.classes, [len(self.count)])
        m.d.comb += [
            counts.read_address.eq(Mux(self.valid, index, self.count_index)),
            self.count.eq(register(m, counts.read_data, "stored_count")),
            counts.write_address.eq(index_at_2),
            counts.write_data.eq(Mux(self.is_first_step, 0, self.count) + self.spikes),
            counts.write_enable.eq(closes_at_2),
        ]
        return m

    def _drawn_target(self, m: Module, is_label: Value, closes_class: Value) -> Value:
        low, high = self.settings.target_low, self.settings.target_high
        if self._design.architecture.encoder == "poisson":
            draw = random_stream(m, self.seeding, TARGET_STREAM, closes_class)
            return draw < Mux(is_label, high, low)
        carries = []
        for name, odds in (("low", low), ("high", high)):
            phase = Signal(16, name=f"{name}_phase", reset_less=True)
            with m.If(self.seeding.load[TARGET_STREAM]):
                m.d.sync += phase.eq(self.seeding.state[16:])
            with m.Elif(self.step_done):
                m.d.sync += phase.eq(phase + odds)
            carries.append((phase + odds)[16])
        return Mux(is_label, carries[1], carries[0])

    def _given_target(self, m: Module, index: Value, used_index: Value, used: Value) -> Value:
        """A bit for each class, set by the sample's events and cleared once it has been used."""
        m.submodules.target_ram = ram = Ram(self._design.architecture.classes, [1])
        cleared = Mux(self.access.clearing, self.access.index, used_index)
        m.d.comb += [
            ram.read_address.eq(index),
            ram.write_address.eq(Mux(self.give_target, self.given_class, cleared)),
            ram.write_data.eq(self.give_target),
            ram.write_enable.eq(self.give_target | self.access.clearing | used),
        ]
        return ram.read_data
