"""Holds a request until its checksum has passed, and its reply until the next request."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.pipeline import flag, register
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.uart.framer import FRAMES
from spikeloop.rtl.uart.protocol import CHECKSUM_BYTES, OPEN, SEQUENCE_BITS

REQUESTS = wiring.Signature(
    {
        "start": Out(1),
        "opened": Out(1),
        "byte": Out(8),
        "settled": Out(1),
        "exhausted": Out(1),
        "take": In(1),
        "put": In(1),
        "put_byte": In(8),
        "full": Out(1),
        "finish": In(1),
    }
)
"""A checked request's bytes, and its reply's, as the mailbox offers them to the executor.

Members:
    start: High for one clock, for a request that is to be carried out.
    opened: A session has been opened since the last reset.
    byte: The request's next byte.
    settled: `byte` and `exhausted` are up to date.
    exhausted: The request has no byte left.
    take: Move on to the next byte.
    put: Add `put_byte` to the reply.
    put_byte: See `put`.
    full: Room is left for the trailer only.
    finish: The reply is whole: send it.
"""


class Mailbox(wiring.Component):
    """Starts each sequence number's request once. Any other number gets the last reply again.

    Latency: a request starts only after its closing flag, and its reply is sent only after
    `finish`.

    Ports:
        frames: To the framer.
        requests: To the executor.
        damaged: The latest frame was too short or too long, or failed its checksum.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        super().__init__({"frames": Out(FRAMES), "requests": Out(REQUESTS), "damaged": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frames, requests = self.frames, self.requests
        m.submodules.request_ram = request = Ram(self._size, [8], block=True)
        m.submodules.reply_ram = reply = Ram(self._size, [8], block=True)
        bits = len(request.read_address)

        cursor = Signal(bits + 1)  # in whichever buffer is being received, read or sent
        request_end = Signal(bits, init=self._size - CHECKSUM_BYTES)
        reply_end = Signal(bits)
        advance = Signal()
        rewind = Signal()
        overflowed, place = cursor[-1], cursor[:-1]
        long_enough = cursor[3:].any()  # a header and a checksum
        is_whole = register(m, long_enough & ~overflowed, "is_whole")
        with m.If(rewind):
            m.d.sync += cursor.eq(0)
        with m.Elif(advance):
            m.d.sync += cursor.eq(cursor + 1)
        with m.If(requests.start):
            m.d.sync += reply_end.eq(0)
        with m.Elif(requests.put):
            m.d.sync += reply_end.eq(reply_end + 1)

        expected = Signal(SEQUENCE_BITS)
        opens = register(m, requests.byte == OPEN, "opens")
        # In halves, since a block RAM's output takes half of a fast clock.
        wrong = requests.byte ^ expected
        is_next = ~register(m, Cat(wrong[:4].any(), wrong[4:].any()), "out_of_order").any()
        all_sent = register(m, place == reply_end, "all_sent")
        m.d.sync += [requests.start.eq(0), advance.eq(0), rewind.eq(0)]
        m.d.comb += [
            request.write_address.eq(place),
            request.write_data.eq(frames.byte),
            request.write_enable.eq(frames.got_byte),
            request.read_address.eq(place),
            reply.write_address.eq(reply_end),
            reply.write_data.eq(requests.put_byte),
            reply.write_enable.eq(requests.put),
            reply.read_address.eq(place),
            frames.reply.payload.eq(reply.read_data),
            requests.byte.eq(request.read_data),
            requests.exhausted.eq(register(m, place == request_end, "exhausted")),
            requests.full.eq(reply_end[3:].all()),
        ]
        moving = advance | rewind
        m.d.comb += requests.settled.eq(flag(m, ~moving & ~requests.take, "still") & ~rewind)

        with m.FSM():
            with m.State("CLEAR"):
                m.d.sync += [rewind.eq(1), request_end.eq(request_end.init)]
                m.next = "LISTEN"
            with m.State("LISTEN"):
                m.d.comb += frames.listening.eq(1)
                with m.If(frames.got_byte):
                    m.d.sync += [advance.eq(~overflowed), request_end.eq(request_end + 1)]
                with m.If(frames.got_flag):
                    m.d.sync += rewind.eq(1)
                    m.next = "CLEAR"
                    with m.If(frames.intact & is_whole):
                        m.d.sync += self.damaged.eq(0)
                        m.next = "READ_HEADER"
                    with m.Elif(cursor.any()):
                        m.d.sync += self.damaged.eq(1)
            with m.State("READ_HEADER"), m.If(requests.settled):
                m.next = "DECIDE"
            with m.State("DECIDE"):
                m.next = "PREPARE"
                with m.If(opens | is_next | ~requests.opened):
                    m.d.sync += [requests.start.eq(1), expected.eq(expected + 1)]
                    m.next = "SERVE"
                with m.If(opens):
                    m.d.sync += [requests.opened.eq(1), expected.eq(0)]
            with m.State("SERVE"):
                m.d.sync += advance.eq(requests.take)
                with m.If(requests.finish):
                    m.d.sync += rewind.eq(1)
                    m.next = "PREPARE"
            with m.State("PREPARE"), m.If(requests.settled):
                m.next = "REPLY"
            with m.State("REPLY"):
                m.d.comb += frames.reply.valid.eq(1)
                m.d.sync += advance.eq(frames.reply.ready)
                with m.If(all_sent):
                    m.next = "CLEAR"
        return m
