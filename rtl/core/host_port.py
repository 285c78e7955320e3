"""Serves the bus: registers, neuron fields and weights. It also clears the neurons' state."""

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.arithmetic import add_all
from spikeloop.rtl.core.banks import controller_banks, neuron_banks
from spikeloop.rtl.core.interfaces import access_layout, bus_signature, settings_layout
from spikeloop.rtl.core.orders import host_signature
from spikeloop.rtl.core.pipeline import flag, select
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface import address_map as layout
from spikeloop.rtl.interface.address_map import AddressMap, Register, step_count_bits
from spikeloop.rtl.interface.image import Preload, register_values

DECODE, WRITE, _, READ, ANSWER = range(5)  # an access's phases
TERMS_IN_A_CLOCK = 8


class HostPort(wiring.Component):
    """Holds the registers, and serves the bus from them and from the datapath's memories.

    Latency: an access takes 6 clocks from `has`. Clearing the state takes a clock for each row of
    neurons, and happens once by itself after a reset.

    Ports:
        bus: The host's requests.
        wants: Asks the sequencer for the memories.
        has: The sequencer grants them, between steps.
        clear: Asks for the state to be zeroed. It is held until `cleared`.
        cleared: High for one clock, once that is done.
        busy, steps_done: What the registers of these names read.
        settings: The registers that the host writes.
        memories: To the datapath.
    """

    def __init__(self, design: Design, preload: Preload | None) -> None:
        self._design, self._map = design, AddressMap(design)
        self._reset_values = register_values(design, preload.settings) if preload else {}
        self._strobes = Signal(access_layout(design)["write"].shape, name="strobes")
        super().__init__(
            {
                "bus": In(bus_signature(design)),
                "wants": Out(1),
                "has": In(1),
                "clear": In(1),
                "cleared": Out(1),
                "busy": In(1),
                "steps_done": In(step_count_bits(design)),
                "settings": Out(settings_layout(design)),
                "memories": Out(host_signature(design)),
            }
        )
        # Not ports, but a test must set them: no bench can count to their end.
        self.saturations = {
            name: Signal(32, name=f"{name}_saturations")
            for name, _ in self.memories.overflows.shape()
        }

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, access = self.bus, self.memories.access
        offset, region = bus.address[: self._map.region_bits], bus.address[self._map.region_bits :]

        phase = Signal(ANSWER + 1)  # one-hot
        index = Signal(self._map.neuron_bits)
        clearing = Signal()
        must_clear = Signal(init=1)  # RAM holds anything after power-up
        finished = Signal()
        last_neuron = index == neuron_banks(self._design).depth() - 1
        m.d.sync += [phase.eq(phase << 1), finished.eq(0), self.cleared.eq(0)]
        m.d.sync += [self._strobes.eq(0), self.memories.poke.eq(0)]
        state = {name: 1 for name, field in self._map.fields.items() if not field.is_parameter}
        with m.If(clearing):
            m.d.sync += index.eq(index + 1)
            with m.If(last_neuron):
                m.d.sync += [clearing.eq(0), finished.eq(1), must_clear.eq(0)]
                m.d.sync += self.cleared.eq(1)
        with m.Elif(phase[-1]):
            m.d.sync += finished.eq(1)
        with m.Elif(self.has & self.wants & ~phase.any()):
            with m.If(must_clear | self.clear):
                m.d.sync += [clearing.eq(1), index.eq(0)]
            with m.Else():
                m.d.sync += [phase.eq(1), *self._find_field(offset, index)]
        m.d.comb += [
            self.wants.eq((bus.valid | self.clear | must_clear) & ~finished),
            access.active.eq(self.has),
            access.index.eq(index),
            access.clearing.eq(clearing),
            access.value.eq(Mux(clearing, 0, bus.write_data)),
            access.write.eq(Mux(clearing, self._strobes.shape().const(state), self._strobes)),
            self.memories.poke_value.eq(bus.write_data),
        ]

        registers = self._add_registers(m)
        self._decode(m, phase[DECODE], region, offset)
        with m.If(phase[WRITE] & bus.write & ~bus.error):
            self._write(m, region, offset, registers)
        self._read(m, phase, region, offset, registers)
        return m

    def _find_field(self, offset: Value, index: Signal) -> list:
        """Sets the bank and the row of the neuron, or of the controller pair, at this address."""
        neurons, pairs = neuron_banks(self._design), controller_banks(self._design)
        if neurons.count == 1:
            return [index.eq(offset)]
        slots = [field.slot for field in self._map.fields_of(of_controller=True)]
        number, of_controller = offset[: len(index)], self._slot(offset).matches(*slots)
        places = zip(pairs.place(number), neurons.place(number), strict=True)
        bank, row = (Mux(of_controller, *each) for each in places)
        return [self.memories.bank.eq(bank), index.eq(row)]

    def _add_registers(self, m: Module) -> dict[str, Value]:
        values: dict[str, Value] = {name: Const(v, 32) for name, v in self._map.identity.items()}
        values |= {"busy": self.busy, "steps_done": self.steps_done}
        for name, field in self.settings.shape():
            values[name] = Signal(field.shape, name=name, init=self._reset_values.get(name, 0))
            m.d.comb += self.settings[name].eq(values[name])
            if self._map.registers[name].access == "w":
                m.d.sync += values[name].eq(0)
        for name, counter in self.saturations.items():
            values[counter.name] = counter
            added = _count(m, list(self.memories.overflows[name]), f"new_{name}_saturations")
            with m.If(values["clear_saturations"]):
                m.d.sync += counter.eq(0)
            with m.Elif(added.any() & ~counter[-1]):
                m.d.sync += counter.eq(counter + added)
        return values

    def _decode(self, m: Module, now: Value, region: Value, offset: Value) -> None:
        """Set `error` unless the address exists and allows this access."""
        bus, design = self.bus, self._design
        index, slot = offset[: self._map.neuron_bits], offset[self._map.neuron_bits :]
        lane, word = offset[: self._map.lane_bits], offset[self._map.lane_bits :]
        m.d.comb += [self.memories.probe.word.eq(word), self.memories.probe.lane.eq(lane)]
        with m.If(now):
            m.d.sync += bus.error.eq(1)
            with m.Switch(region):
                with m.Case(layout.REGISTER_REGION), m.Switch(offset):
                    for access, refused in (("r", bus.write), ("w", ~bus.write), ("rw", 0)):
                        with m.Case(*map(_number, self._registers_with(access))):
                            m.d.sync += bus.error.eq(refused)
                with m.Case(layout.NEURON_REGION), m.Switch(slot):
                    for of_controller in (False, True):
                        fields = self._map.fields_of(of_controller)
                        with m.Case(*(field.slot for field in fields)):
                            m.d.sync += bus.error.eq(
                                index >= self._map.field_length(fields[0].name)
                            )
                with m.Case(layout.WEIGHT_REGION):
                    m.d.sync += bus.error.eq((word >= design.weight_words) | (lane >= design.lanes))

    def _write(self, m: Module, region: Value, offset: Value, registers: dict[str, Value]) -> None:
        strobes = self._strobes.shape()
        with m.Switch(region):
            with m.Case(layout.REGISTER_REGION), m.Switch(offset[: layout.REGISTER_BITS]):
                for each in self._registers_with("w", "rw"):
                    with m.Case(_number(each)):
                        m.d.sync += registers[each.name].eq(self.bus.write_data)
            with m.Case(layout.NEURON_REGION), m.Switch(self._slot(offset)):
                for field in self._map.fields.values():
                    with m.Case(field.slot):
                        m.d.sync += self._strobes.eq(strobes.const({field.name: 1}))
            with m.Case(layout.WEIGHT_REGION):
                m.d.sync += self.memories.poke.eq(1)

    def _read(
        self, m: Module, phase: Value, region: Value, offset: Value, registers: dict[str, Value]
    ) -> None:
        bus, memories = self.bus, self.memories
        register_value = Signal(32, reset_less=True)
        # One more bit, since the widest field may be an unsigned one.
        field_value = Signal(signed(len(memories.access.value) + 1), reset_less=True)
        with m.If(phase[READ]):
            readable = self._registers_with("r", "rw")
            choices = {_number(each): registers[each.name] for each in readable}
            _choose(m, register_value, offset[: layout.REGISTER_BITS], choices)
            choices = {
                field.slot: getattr(
                    memories.controller if field.of_controller else memories.neuron, field.name
                )
                for field in self._map.fields.values()
            }
            _choose(m, field_value, self._slot(offset), choices)
        m.d.sync += bus.done.eq(phase[ANSWER])
        with m.If(phase[ANSWER]):
            value = select(region, [register_value, field_value, memories.probed])
            m.d.sync += bus.read_data.eq(Mux(bus.error | bus.write, 0, value))

    def _slot(self, offset: Value) -> Value:
        return offset[self._map.neuron_bits :][: layout.FIELD_BITS]

    def _registers_with(self, *accesses: str) -> list[Register]:
        return [each for each in self._map.registers.values() if each.access in accesses]


def _count(m: Module, terms: list[Value], name: str) -> Value:
    """Their sum, a clock later. Many take a clock more for each factor of `TERMS_IN_A_CLOCK`."""
    if len(terms) > 2 * TERMS_IN_A_CLOCK:
        starts = range(0, len(terms), TERMS_IN_A_CLOCK)
        parts = [
            _count(m, terms[at:][:TERMS_IN_A_CLOCK], f"{name}_{at}_of_{len(terms)}")
            for at in starts
        ]
        return _count(m, parts, name)
    return flag(m, add_all(terms), name)


def _number(register: Register) -> int:
    return register.address // layout.WORD_BYTES


def _choose(m: Module, target: Signal, key: Value, choices: dict[int, Value]) -> None:
    """The last choice also serves every key that is refused anyway."""
    *listed, (_, last) = choices.items()
    with m.Switch(key):
        for number, value in listed:
            with m.Case(number):
                m.d.sync += target.eq(value)
        with m.Default():
            m.d.sync += target.eq(last)
