"""Writes answer packets: spikes if asked for, then the counts and the class decision."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.classes import count_bits
from spikeloop.rtl.core.interfaces import WORD_STREAM, ends_step, token_layout
from spikeloop.rtl.design import Design, bits_to_number
from spikeloop.rtl.interface.packets import TAG_AT, TIE_AT, PacketError, Tag


class Transmitter(wiring.Component):
    """Passes on the reported spikes, then reads out the counts and picks the largest.

    Latency: a spike every 2 clocks, and a count every 3.

    Ports:
        spikes: The reported spikes and ends of steps.
        sample_done: High for one clock, to answer with the counts and the decision.
        drained: The counts wait for this, so that they follow the last spike.
        refuse: High for one clock, to answer with `error`.
        error: A `PacketError`.
        count_index: The class whose count to read.
        count: Its count, two clocks later.
        words: The answer packets.
        answered: High as an answer's last word is taken.
    """

    def __init__(self, design: Design) -> None:
        self._classes = design.architecture.classes
        super().__init__(
            {
                "spikes": In(stream.Signature(token_layout(design.architecture.neurons))),
                "sample_done": In(1),
                "drained": In(1),
                "refuse": In(1),
                "error": In(range(max(PacketError) + 1)),
                "count_index": Out(bits_to_number(self._classes)),
                "count": In(count_bits(design)),
                "words": Out(WORD_STREAM),
                "answered": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words, spikes, index = self.words, self.spikes, self.count_index
        best = Signal.like(self.count, name="best_count", reset_less=True)
        winner = Signal.like(index, name="winner", reset_less=True)
        tie = Signal(reset_less=True)
        free = ~words.valid
        with m.If(words.ready):
            m.d.sync += words.valid.eq(0)
        m.d.comb += self.answered.eq(words.valid & words.ready & words.payload.last)

        def send(tag: Value | Tag, value: Value, last: bool = False) -> None:
            m.d.sync += [
                words.valid.eq(1),
                words.payload.data[:TAG_AT].eq(value),
                words.payload.data[TAG_AT:].eq(tag),
                words.payload.last.eq(last),
            ]

        # Spikes and the rest never compete: the rest waits until the core has drained.
        m.d.comb += spikes.ready.eq(free)
        with m.If(spikes.valid & free):
            is_end = ends_step(spikes.payload)
            send(Mux(is_end, Tag.STEP_END, Tag.SPIKE), Mux(is_end, 0, spikes.payload.index))

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += index.eq(0)
                with m.If(self.refuse):
                    m.next = "ERROR"
                with m.Elif(self.sample_done):
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(self.drained):
                m.next = "ASK"
            with m.State("ASK"):
                m.next = "WAIT"
            with m.State("WAIT"):
                m.next = "COUNT"
            with m.State("COUNT"), m.If(free):
                send(Tag.COUNT, self.count)
                with m.If((index == 0) | (self.count > best)):
                    m.d.sync += [best.eq(self.count), winner.eq(index), tie.eq(0)]
                with m.Elif(self.count == best):
                    m.d.sync += tie.eq(1)
                m.d.sync += index.eq(index + 1)
                m.next = "ASK"
                with m.If(index == self._classes - 1):
                    m.next = "DECISION"
            with m.State("DECISION"), m.If(free):
                send(Tag.DECISION, Cat(winner, Const(0, TIE_AT - len(winner)), tie), last=True)
                m.next = "IDLE"
            with m.State("ERROR"), m.If(free):
                send(Tag.ERROR, self.error, last=True)
                m.next = "IDLE"
        return m
