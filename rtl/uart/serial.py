"""Bytes on a wire: 8 data bits, no parity, one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.support.errors import InputError

FEWEST_CLOCKS_PER_BIT = 4
LARGEST_RATE_ERROR = 0.02
BITS_PER_BYTE = 10


def clocks_per_bit(clock_hz: float, baud: int) -> int:
    if baud < 1:
        raise InputError(f"the baud rate must be positive, not {baud}")
    if clock_hz < FEWEST_CLOCKS_PER_BIT * baud:
        raise InputError(
            f"{baud:,} baud needs a clock of at least {FEWEST_CLOCKS_PER_BIT * baud:,} Hz, "
            f"not {clock_hz:,.0f} Hz"
        )
    divisor = round(clock_hz / baud)
    error = abs(clock_hz / divisor / baud - 1)
    if error > LARGEST_RATE_ERROR:
        raise InputError(
            f"a {clock_hz:,.0f} Hz clock gives {clock_hz / divisor:,.0f} baud for {baud:,}, "
            f"{error:.1%} off where {LARGEST_RATE_ERROR:.0%} is allowed: choose a lower baud rate"
        )
    return divisor


class SerialIn(wiring.Component):
    """Samples each bit of a byte in its middle, at `divisor` clocks a bit.

    Latency: a byte is given in the middle of its stop bit.

    Ports:
        rx: The line, which may be asynchronous.
        byte: The byte received.
        valid: High for one clock, unless the stop bit is low.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "byte": Out(8), "valid": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        unsettled = Signal(init=1)
        level = Signal(init=1)
        m.d.sync += [unsettled.eq(self.rx), level.eq(unsettled)]

        timer = Signal(range(self._divisor))
        place = Signal(range(BITS_PER_BYTE))
        receiving = Signal()
        m.d.sync += [timer.eq(timer - 1), self.valid.eq(0)]
        with m.If(~receiving):
            to_middle = (self._divisor - 1) // 2
            m.d.sync += [receiving.eq(~level), timer.eq(to_middle - 1), place.eq(0)]
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._divisor - 1), place.eq(place + 1)]
            with m.If(place == BITS_PER_BYTE - 1):
                m.d.sync += [receiving.eq(0), self.valid.eq(level)]
            with m.Else():
                m.d.sync += self.byte.eq(Cat(self.byte[1:], level))
            with m.If((place == 0) & level):  # a glitch, not a start bit
                m.d.sync += receiving.eq(0)
        return m


class SerialOut(wiring.Component):
    """Sends bytes back to back, at `divisor` clocks a bit.

    Latency: a byte is taken at a `tick`, and takes 10 bit times.

    Ports:
        bytes: The bytes to send.
        tx: The line.
        tick: High for one clock in every bit time.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"bytes": In(stream.Signature(8)), "tx": Out(1), "tick": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        m.d.sync += [timer.eq(timer + 1), self.tick.eq(timer == self._divisor - 2)]
        waiting = Signal(9)  # the data bits and the stop bit; zeros follow them
        low = Signal()
        empty = Signal()
        m.d.sync += empty.eq(waiting == 0)
        m.d.comb += [self.tx.eq(~low), self.bytes.ready.eq(self.tick & empty)]
        with m.If(self.tick):
            m.d.sync += timer.eq(0)
            with m.If(~empty):
                m.d.sync += [low.eq(~waiting[0]), waiting.eq(waiting >> 1)]
            with m.Elif(self.bytes.valid):
                m.d.sync += [low.eq(1), waiting.eq(Cat(self.bytes.payload, 1))]
        return m
