"""Joins the arithmetic pipelines, at the stages that `schedule` charts."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.golden_model.settings import SETTINGS
from spikeloop.rtl.core import classes, controllers, neurons, plasticity, synapses
from spikeloop.rtl.core.arithmetic import saturate, shift_to_nearest, times_constant
from spikeloop.rtl.core.field_store import fields_signature
from spikeloop.rtl.core.generators import seeding_layout
from spikeloop.rtl.core.hidden_feedback import HiddenFeedback
from spikeloop.rtl.core.interfaces import PHASE, SAMPLE, access_layout, settings_layout, with_replay
from spikeloop.rtl.core.pipeline import burst_counter, flag, register, select, split_counter
from spikeloop.rtl.core.schedule import Schedule
from spikeloop.rtl.design import Design, bits_to_number
from spikeloop.rtl.interface.image import Preload


def order_signature(design: Design) -> wiring.Signature:
    """The sequencer's orders. A pass takes every neuron of `layer` through the pipelines.

    Members:
        layer: The layer in hand, from 0.
        is_hidden: It is not the last.
        is_first_step: The step is its sample's first.
        learn: The weights move in this step.
        step_done: High for one clock, as the output layer's pass ends.
        start_feedback: High for one clock, to gather a hidden layer's feedback.
        feedback_busy: It is being gathered.
        start_pass: High for one clock, to start a pass.
        commit: The pass stores its results; otherwise it only prepares the weight steps.
        pass_done: High for one clock, as the pass ends.
        still_writing: The controllers need their memory in the next clock.
        rows: The layer's inputs that spiked.
        synapses_idle: Every row is far enough through for a pass to start.
        give_target: Class `given_class` has a target spike in this step.
        given_class: See `give_target`.
        spike: A neuron has spiked in a pass that commits.
        spike_neuron: Its number among all neurons.
    """
    architecture = design.architecture
    widest_input = max(layer.inputs for layer in architecture.layers)
    return wiring.Signature(
        {
            "layer": Out(bits_to_number(len(architecture.layers))),
            "is_hidden": Out(1),
            "is_first_step": Out(1),
            "learn": Out(1),
            "step_done": Out(1),
            "start_feedback": Out(1),
            "feedback_busy": In(1),
            "start_pass": Out(1),
            "commit": Out(1),
            "pass_done": In(1),
            "still_writing": In(1),
            "rows": Out(stream.Signature(bits_to_number(widest_input))),
            "synapses_idle": In(1),
            "give_target": Out(1),
            "given_class": Out(bits_to_number(architecture.classes)),
            "spike": In(1),
            "spike_neuron": In(bits_to_number(architecture.neurons)),
        }
    )


def host_signature(design: Design) -> wiring.Signature:
    """The host's way to the memories and the overflow flags.

    Members:
        access: Its hold on the neurons' and controllers' memories.
        neuron, controller: The fields at `access.index`, two clocks later.
        probe: A weight in the memory.
        probed: Its value, three clocks later.
        poke: Write `poke_value` at `probe`.
        poke_value: The new weight.
        overflows: For each saturation counter, a bit for each value that saturates in this clock.
    """
    weight = signed(design.precision.weight_bits)
    overflows = {"i_ff": 1, "i_fb": 1, "v": 1, "j": 2, "u": 2, "weight": design.lanes}
    return wiring.Signature(
        {
            "access": Out(access_layout(design)),
            "neuron": In(fields_signature(design, of_controller=False)),
            "controller": In(fields_signature(design, of_controller=True)),
            "probe": Out(synapses.place_layout(design, design.weight_words)),
            "probed": In(weight),
            "poke": Out(1),
            "poke_value": Out(weight),
            "overflows": In(data.StructLayout(overflows)),
        }
    )


class Datapath(wiring.Component):
    """The synapses, neurons, plasticity, classes and controllers, working as one pipeline.

    Latency: a pass takes a clock for each neuron, plus the stages of the pipeline.

    Bit k of the signal `stages` says that a neuron entered the pass k clocks ago. A port of the
    neurons or controllers that is named after a setting is given that setting.

    Ports:
        orders: From the sequencer.
        host: From the host port.
        sample: The header of the sample in hand.
        settings: The registers.
        seeding: Seeds the rounding and target streams.
        count_index: The class whose count to read, between steps.
        count: Its spikes in this sample, two clocks later.
        phase: With replay. It says which sums the currents take, and who fires.
        has_feedback: With replay. A neuron of the latest pass has a feedback current.
    """

    def __init__(self, design: Design, preload: Preload | None) -> None:
        self._design = design
        architecture = design.architecture
        self._neurons = neurons.Neurons(design, preload)
        self._controllers = controllers.Controllers(design, preload)
        self._classes = classes.Classes(design)
        self._plasticity = plasticity.Plasticity(design)
        self._synapses = synapses.Synapses(design, preload)

        self._at = Schedule(architecture.population)
        self._stages = Signal(max(self._at.error, self._at.store) + 1, name="stages")
        super().__init__(
            {
                "orders": In(order_signature(design)),
                "host": In(host_signature(design)),
                "sample": In(SAMPLE),
                "settings": In(settings_layout(design)),
                "seeding": In(seeding_layout(design)),
                "count_index": In(bits_to_number(architecture.classes)),
                "count": Out(classes.count_bits(design)),
                **with_replay(design, phase=In(PHASE), has_feedback=Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.neurons = self._neurons
        m.submodules.controllers = self._controllers
        m.submodules.classes = self._classes
        m.submodules.plasticity = self._plasticity
        m.submodules.synapses = self._synapses
        wiring.connect(m, self._neurons.stored, wiring.flipped(self.host.neuron))
        wiring.connect(m, self._controllers.stored, wiring.flipped(self.host.controller))
        self._run_passes(m)
        self._connect_neurons(m)
        self._connect_synapses(m)
        self._connect_feedback(m)
        self._connect_controllers(m)
        return m

    def _run_passes(self, m: Module) -> None:
        orders, stages = self.orders, self._stages
        layers = self._design.architecture.layers
        entered = burst_counter(m, stages[0], max(each.neurons for each in layers), "entered")
        is_last = select(orders.layer, [entered == layer.neurons - 1 for layer in layers])

        def drains(stage: int) -> Value:
            """The last neuron will be at `stage` in the next clock."""
            return stages[stage - 1] & ~stages[stage - 2]

        committed = Mux(orders.is_hidden, drains(self._at.spike + 1), drains(self._at.error))
        prepared = drains(self._at.store)
        m.d.comb += orders.pass_done.eq(flag(m, Mux(orders.commit, committed, prepared), "done"))
        entering = orders.start_pass | (stages[0] & ~is_last)
        m.d.sync += stages.eq(Mux(orders.pass_done, 0, Cat(entering, stages)))

    def _connect_neurons(self, m: Module) -> None:
        orders, unit, host = self.orders, self._neurons, self.host
        firsts = [layer.first_neuron for layer in self._design.architecture.layers]
        m.d.comb += self._settings_for(unit)
        spike = self._stages[self._at.spike] & orders.commit & unit.spike
        m.d.comb += [
            unit.stages.eq(self._stages[self._at.neurons :]),
            unit.first_neuron.eq(select(orders.layer, firsts)),
            unit.is_hidden.eq(orders.is_hidden),
            unit.commit.eq(orders.commit),
            unit.access.eq(host.access),
            host.overflows.i_ff.eq(unit.i_ff_overflow),
            host.overflows.i_fb.eq(unit.i_fb_overflow),
            host.overflows.v.eq(unit.v_overflow),
            orders.spike.eq(flag(m, spike, "spiked")),
            orders.spike_neuron.eq(register(m, unit.index, "spiked_neuron")),
        ]
        if self._design.architecture.replays:
            m.d.comb += unit.judging.eq(self.phase.judging)
            with m.If(orders.start_pass):
                m.d.sync += self.has_feedback.eq(0)
            with m.Elif(self._stages[self._at.plasticity] & unit.i_fb.any()):
                m.d.sync += self.has_feedback.eq(1)

    def _connect_synapses(self, m: Module) -> None:
        design, orders, host = self._design, self.orders, self.host
        unit, rule = self._synapses, self._plasticity
        wiring.connect(m, wiring.flipped(orders.rows), unit.rows)

        def place(stage: int, name: str) -> Value:
            names = (f"{name}_group", f"{name}_lane")
            groups = synapses.most_groups(design)
            return Cat(split_counter(m, self._stages[stage], groups, design.lanes, names))

        precision = design.precision
        forward = shift_to_nearest(unit.sum, precision.weight_frac_bits - precision.state_frac_bits)
        if design.architecture.hidden:
            excess = precision.hidden_weight_frac_bits - precision.state_frac_bits
            forward = Mux(orders.is_hidden, shift_to_nearest(unit.sum, excess), forward)
        if design.architecture.replays:  # the outputs hold the sums that were judged
            forward = Mux(self.phase.replaying & ~orders.is_hidden, 0, forward)
        m.d.comb += [
            unit.layer.eq(orders.layer),
            unit.learn.eq(orders.learn),
            orders.synapses_idle.eq(unit.idle),
            unit.forget_sums.eq(orders.pass_done),
            unit.sum_place.eq(place(self._at.sums, "sum")),
            self._neurons.forward.eq(self._as_input(m, forward, "forward")),
            rule.stages.eq(self._stages[self._at.plasticity :]),
            rule.layer.eq(orders.layer),
            rule.is_hidden.eq(orders.is_hidden),
            rule.settings.eq(self.settings),
            rule.seeding.eq(self.seeding),
            rule.step_done.eq(orders.step_done),
            rule.current.eq(self._neurons.i_fb),
            rule.active.eq(self._neurons.was_active),
            unit.store_step.eq(self._stages[self._at.store]),
            unit.step_place.eq(place(self._at.store, "step")),
            unit.step.eq(rule.step),
            unit.poke.eq(host.poke),
            unit.poke_value.eq(host.poke_value),
            host.probed.eq(unit.probed),
            host.overflows.weight.eq(unit.overflows),
        ]

    def _connect_feedback(self, m: Module) -> None:
        design, orders, pairs = self._design, self.orders, self._controllers
        architecture, precision = design.architecture, design.precision
        asking = self._stages[self._at.control_spikes]
        spike_index = burst_counter(m, asking, architecture.outputs, "control_index")
        control = Cat(pairs.positive ^ pairs.negative, pairs.negative & ~pairs.positive).as_signed()
        answered = self._stages[self._at.control_spikes + 1]
        total = classes.class_total(m, answered, control, architecture.population, "control")
        feedback, probe = self._times_share(total), self.host.probe.as_value()

        if architecture.hidden:
            m.submodules.hidden_feedback = unit = HiddenFeedback(design)
            summing = self._stages[self._at.sums]
            sum_index = burst_counter(m, summing, max(architecture.hidden), "fed_back")
            m.d.comb += [
                unit.start.eq(orders.start_feedback),
                unit.layer.eq(orders.layer),
                orders.feedback_busy.eq(unit.busy),
                unit.positive.eq(pairs.positive),
                unit.negative.eq(pairs.negative),
                unit.probed.eq(self._synapses.probed),
                unit.sum_index.eq(sum_index),
            ]
            excess = precision.weight_frac_bits - precision.state_frac_bits
            scaled = shift_to_nearest(unit.sum, excess + architecture.feedback_shift)
            feedback = Mux(orders.is_hidden, scaled, feedback)
            spike_index = Mux(orders.is_hidden, unit.spike_index, spike_index)
            probe = Mux(self.host.access.active, probe, unit.probe.as_value())
        if architecture.replays:
            feedback = Mux(self.phase.judging, feedback, 0)
        m.d.comb += [
            pairs.spike_index.eq(spike_index),
            self._synapses.probe.eq(probe),
            self._neurons.feedback.eq(self._as_input(m, feedback, "feedback")),
        ]

    def _connect_controllers(self, m: Module) -> None:
        orders, host, pairs, unit = self.orders, self.host, self._controllers, self._classes
        population = self._design.architecture.population
        outputs = Signal(controllers.WRITE_STAGE + 1, name="controller_stages")
        entering = self._stages[self._at.controllers - 1] & orders.commit & ~orders.is_hidden
        m.d.sync += outputs.eq(Cat(entering, outputs))
        spikes = classes.class_total(
            m, self._stages[self._at.spike], self._neurons.spike, population, "class_spikes"
        )
        error = self._times_share(unit.missing)
        if self._at.scales_error:
            error = self._as_input(m, error, "error")
        enabled = self.sample.control
        if self._design.architecture.replays:
            enabled &= self.phase.judging
        m.d.comb += [
            unit.valid.eq(outputs[self._at.classes - self._at.controllers]),
            unit.sample.eq(self.sample),
            unit.settings.eq(self.settings),
            unit.seeding.eq(self.seeding),
            unit.is_first_step.eq(orders.is_first_step),
            unit.step_done.eq(orders.step_done),
            unit.give_target.eq(orders.give_target),
            unit.given_class.eq(orders.given_class),
            unit.spikes.eq(spikes),
            unit.count_index.eq(self.count_index),
            self.count.eq(unit.count),
            unit.access.eq(host.access),
            pairs.stages.eq(outputs),
            orders.still_writing.eq(outputs[-2]),
            pairs.enabled.eq(enabled),
            *self._settings_for(pairs),
            pairs.label.eq(self.sample.label),
            pairs.error.eq(error),
            pairs.access.eq(host.access),
            host.overflows.j.eq(pairs.j_overflows),
            host.overflows.u.eq(pairs.u_overflows),
        ]

    def _settings_for(self, unit: wiring.Component) -> list:
        """Drives each of the unit's ports that is named after one of this core's settings."""
        names = [name for name, _ in self.settings.shape() if name in SETTINGS]
        return [
            getattr(unit, name).eq(self.settings[name])
            for name in names
            if name in unit.signature.members
        ]

    def _times_share(self, spikes: Value) -> Value:
        """Spikes of a population's members, in the state's format."""
        one = 1 << self._design.precision.state_frac_bits
        return times_constant(spikes, max(1, round(one / self._design.architecture.population)))

    def _as_input(self, m: Module, value: Value, name: str) -> Value:
        bits = self._design.precision.state_bits + 2
        if len(value) > bits:
            value, _ = saturate(m, value, bits, name)
        return register(m, value, f"{name}_input")
