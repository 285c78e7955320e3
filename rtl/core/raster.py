"""The raster memory, which is both the delay line and the replay buffer."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.arithmetic import times_constant
from spikeloop.rtl.core.encoder import send_spikes
from spikeloop.rtl.core.interfaces import (
    TokenKind,
    ends_step,
    input_token_layout,
    row_token_layout,
    token_layout,
)
from spikeloop.rtl.core.pipeline import index_signal, register
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.design import Design, bits_to_number

WIDEST_WORD = 16  # a wider word is scanned sooner, but its first spike takes longer to find


class Raster(wiring.Component):
    """Records a sample as a bit for each input and step, and plays it through the taps.

    Latency: with w = ceil(inputs / 16), recording a step takes w + spikes clocks. Playing one
    takes w clocks for each tap that lies within the sample, and a clock for each row.

    Tap k of input c spikes in step t if c did in step t - k * tap_steps. Its row is k * inputs + c.

    Ports:
        record: High for one clock, to drop the last sample and take another.
        tokens: Each step's spikes in rising order, then its end. The steps must fit the buffer.
        recorded: High for one clock, once the sample's last step is stored.
        play: High for one clock, to play the whole sample.
        tap_steps: The setting, from a clock before `play`.
        rows: Each step's spiking rows in rising order, then its end.
    """

    def __init__(self, design: Design) -> None:
        self._architecture = architecture = design.architecture
        self._width = min(WIDEST_WORD, 1 << bits_to_number(architecture.inputs))
        self._words = -(-architecture.inputs // self._width)  # of a step
        super().__init__(
            {
                "record": In(1),
                "tokens": In(stream.Signature(input_token_layout(design))),
                "recorded": Out(1),
                "play": In(1),
                "tap_steps": In(16),
                "rows": Out(stream.Signature(row_token_layout(design))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = self._architecture.buffer_steps * self._words
        m.submodules.spikes_ram = ram = Ram(depth, [self._width])
        end = Signal(range(depth + 1), reset_less=True)  # the words recorded
        self._record(m, ram, end)
        self._play(m, ram, end)
        return m

    def _record(self, m: Module, ram: Ram, end: Signal) -> None:
        """A word gathers spikes, and is stored once a token lies beyond it."""
        token = Signal.like(self.tokens.payload, name="token", reset_less=True)
        gathered = Signal(self._width, reset_less=True)
        word = index_signal(self._words, "gathered_word")
        held = Signal()
        lane_bits = bits_to_number(self._width)
        is_within = ~ends_step(token) & (token.index[lane_bits:] == word)
        closes_step = ends_step(token) & (word == self._words - 1)
        m.d.comb += [
            self.tokens.ready.eq(~held | is_within | closes_step),
            ram.write_address.eq(end),
            ram.write_data.eq(gathered),
            ram.write_enable.eq(held & ~is_within),
        ]
        m.d.sync += self.recorded.eq(held & closes_step & (token.kind == TokenKind.SAMPLE_END))
        with m.If(self.tokens.ready):
            m.d.sync += [held.eq(self.tokens.valid), token.eq(self.tokens.payload)]
        with m.If(self.record):
            m.d.sync += [held.eq(0), gathered.eq(0), word.eq(0), end.eq(0)]
        with m.Elif(held & is_within):
            m.d.sync += gathered.eq(gathered | 1 << token.index[:lane_bits])
        with m.Elif(held):
            m.d.sync += [gathered.eq(0), word.eq(Mux(closes_step, 0, word + 1)), end.eq(end + 1)]

    def _play(self, m: Module, ram: Ram, end: Value) -> None:
        # Stage 0 addresses the memory, and 1 only takes its data, which come late in the clock.
        # Stage 2 looks for spikes, 3 picks one, and 4 numbers it.
        advance = Signal()
        valid, first_row, closes_step, is_last_step = self._walk(m, ram, end, advance)
        m.d.comb += ram.read_enable.eq(advance)
        for stage in (1, 2, 3):
            first_row = register(m, first_row, f"first_row_at_{stage}", advance)
            is_last_step = register(m, is_last_step, f"is_last_step_at_{stage}", advance)
        valid_at = Signal(2)  # from stage 1 on
        closes_at = Signal(3)
        with m.If(advance):
            m.d.sync += [
                valid_at.eq(Cat(valid, valid_at)),
                closes_at.eq(Cat(valid & closes_step, closes_at)),
            ]
        picked = stream.Signature(token_layout(self._width)).create(path=("picked",))
        spikes = Mux(valid_at[-1], register(m, ram.read_data, "spikes_at_2", advance), 0)
        send_spikes(m, picked, spikes, Cat(), closes_at[-1], is_last_step, advance)

        rows = self.rows
        token = Signal.like(picked.payload, name="picked_at_4", reset_less=True)
        m.d.comb += [
            picked.ready.eq(~rows.valid | rows.ready),
            rows.payload.kind.eq(token.kind),
            rows.payload.index.eq(
                register(m, first_row, "first_row_at_4", picked.ready) + token.index
            ),
        ]
        with m.If(picked.ready):
            m.d.sync += [rows.valid.eq(picked.valid), token.eq(picked.payload)]

    def _walk(
        self, m: Module, ram: Ram, end: Value, advance: Value
    ) -> tuple[Value, Value, Value, Value]:
        """Address each word of each tap of each step.

        Returns: there is a word, the row of its lowest bit, it ends a step, that is the last.
        """
        inputs, taps, words = self._architecture.inputs, self._architecture.taps, self._words
        walking = Signal()
        word = index_signal(words, "word")
        address = Signal.like(ram.read_address, name="address", reset_less=True)
        next_step = Signal.like(end, name="next_step", reset_less=True)
        first_row = index_signal(taps * inputs, "first_row")
        m.d.comb += ram.read_address.eq(address)

        # From a tap's last word to the next tap's first. Before address 0 all is silent.
        back = register(m, times_constant(self.tap_steps, words) + (words - 1), "back")
        is_far = back[len(address) :].any()
        earlier = address - back[: len(address)]
        last_word_row = (words - 1) * self._width
        is_last_tap = (first_row == (taps - 1) * inputs + last_word_row) | earlier[-1] | is_far
        closes_tap, is_last_step = word == words - 1, next_step == end

        def begin_step(start: Value | int) -> None:
            m.d.sync += [address.eq(start), next_step.eq(start + words), first_row.eq(0)]

        with m.If(self.play):
            m.d.sync += [walking.eq(1), word.eq(0)]
            begin_step(0)
        with m.Elif(walking & advance):
            m.d.sync += word.eq(Mux(closes_tap, 0, word + 1))
            with m.If(~closes_tap):
                m.d.sync += [address.eq(address + 1), first_row.eq(first_row + self._width)]
            with m.Elif(~is_last_tap):
                m.d.sync += [address.eq(earlier), first_row.eq(first_row + inputs - last_word_row)]
            with m.Else():
                m.d.sync += walking.eq(~is_last_step)
                begin_step(next_step)
        return walking, first_row, closes_tap & is_last_tap, is_last_step
