"""A queue in RAM."""

from amaranth import Module, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.design import bits_to_number


class Queue(wiring.Component):
    """A first-in, first-out queue that holds at least as many entries as were asked for.

    Latency: 3 clocks from `i` to `o`, at one entry a clock.

    Its handshake outputs come straight from registers, unlike those of Amaranth's FIFOs, and its
    storage is a `Ram`.

    Ports:
        i: Entries in.
        o: Entries out.
        flush: Empties the queue in one clock.
    """

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._address_bits = bits_to_number(depth + 2)
        super().__init__(
            {
                "i": In(stream.Signature(shape)),
                "o": Out(stream.Signature(shape)),
                "flush": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = 1 << self._address_bits
        m.submodules.entries_ram = ram = Ram(size, [len(Value.cast(self.i.payload))])
        head = Signal(self._address_bits)
        tail = Signal(self._address_bits)
        fetched = Signal()
        has_room = Signal()
        payload = Signal.like(ram.read_data, name="payload", reset_less=True)

        push = self.i.valid & self.i.ready
        stored = head != tail
        output_free = ~self.o.valid | self.o.ready
        fetch = ~fetched | output_free
        m.d.comb += [
            self.i.ready.eq(has_room),
            ram.write_address.eq(tail),
            ram.write_data.eq(self.i.payload),
            ram.write_enable.eq(push),
            ram.read_address.eq(head),
            ram.read_enable.eq(fetch),
            self.o.payload.eq(payload),
        ]
        # This is a clock late, so one more entry may follow.
        m.d.sync += has_room.eq((tail - head)[: self._address_bits] < size - 2)
        with m.If(push):
            m.d.sync += tail.eq(tail + 1)
        with m.If(fetch):
            m.d.sync += fetched.eq(stored)
            with m.If(stored):
                m.d.sync += head.eq(head + 1)
        with m.If(output_free):
            m.d.sync += [self.o.valid.eq(fetched), payload.eq(ram.read_data)]
        with m.If(self.flush):
            m.d.sync += [head.eq(0), tail.eq(0), fetched.eq(0), self.o.valid.eq(0)]
        return m
