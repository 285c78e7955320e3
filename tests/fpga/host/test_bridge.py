"""The bridge at its pins, without the driver. Bytes are spelled out as docs/board.md has them."""

import struct

import pytest

from spikeloop.fpga.host.framing import Deframer, frame
from spikeloop.fpga.host.pins import Pins
from spikeloop.rtl.emit.verilog import UART_TOP, uart_verilog

DONE, UNFINISHED, BAD_ADDRESS, MALFORMED, CLOSED = range(5)
OPEN = b"\x80tag"
STEPS, PAUSE = 0x40, 0x28


def at(address):
    return struct.pack("<BI", 0x00, address)


def write(address, value):
    return at(address) + struct.pack("<BI", 0x20, value)


def read(address):
    return at(address) + b"\x80"


class Line:
    def __init__(self, verilog, clocks_per_bit=4):
        self.pins, self.sequence = Pins(verilog, UART_TOP, clocks_per_bit), 0
        self._quiet = int(300 * clocks_per_bit)

    def raw(self, content, longest_wait=0):
        """The intact messages that come back."""
        self.pins.send(content)
        heard, deadline = b"", self.pins.clocks + longest_wait
        while True:
            waits = self.pins.unsent or (self.pins.clocks < deadline and not heard)
            heard += (more := self.pins.run(self._quiet))
            if not (more or waits):
                return Deframer().feed(heard)

    def next_frame(self, commands):
        return frame(bytes([self.sequence]) + b"~}x" + commands)

    def ask(self, commands):
        """The status, the operations done and the words."""
        [reply] = self.raw(self.next_frame(commands), longest_wait=700_000)
        assert reply[:4] == bytes([self.sequence]) + b"~}x"
        self.sequence = (self.sequence + 1) % 128
        done, status = struct.unpack("<HBx", reply[-4:])
        return status & 15, done, [word for (word,) in struct.iter_unpack("<I", reply[4:-4])]


@pytest.fixture
def line(bench):
    opened = Line(bench.verilog)
    assert opened.raw(frame(OPEN)) == [OPEN + b"\x00\x00\x90\x01"]
    assert opened.ask(write(STEPS, 7)) == (DONE, 2, [])
    return opened


def test_nothing_is_carried_out_after_a_reset_until_a_session_is_opened(line):
    line.pins.reset()
    assert line.ask(write(STEPS, 9)) == (CLOSED, 0, [])
    assert line.pins.leds == {"error"}
    line.raw(frame(OPEN))
    line.sequence = 0
    assert line.ask(read(STEPS)) == (DONE, 2, [0])
    assert line.pins.leds == {"connected"}


def test_no_damaged_frame_reaches_the_core(line):
    good = line.next_frame(write(STEPS, 9))
    for place in range(1, len(good) - 1):
        before, byte, after = good[:place], good[place], good[place + 1 :]
        flipped = (bytes([byte ^ 1 << bit]) for bit in range(8))
        doubled = bytes([byte, byte])
        for damage in (*flipped, b"", doubled, bytes([byte, 0x7D]), bytes([byte, 0])):
            damaged = before + damage + after
            if damaged.replace(b"\x7d\x7d", b"\x7d") != good:  # a repeated escape changes nothing
                assert line.raw(damaged) == [], (place, damage)
    assert "error" in line.pins.leds
    assert line.ask(read(STEPS)) == (DONE, 2, [7])
    assert "error" not in line.pins.leds


def test_only_the_next_sequence_number_is_carried_out(line):
    [reply] = line.raw(line.next_frame(read(STEPS)))
    for sequence in set(range(256)) - {line.sequence + 1, 0x80}:
        assert line.raw(frame(bytes([sequence]) + b"new" + write(STEPS, 9))) == [reply]
    line.sequence += 1
    for _ in range(130):  # through the wrap
        assert line.ask(read(STEPS)) == (DONE, 2, [7])


def test_frames_that_are_too_short_or_too_long_are_dropped(line):
    for length in range(4):
        assert line.raw(frame(OPEN[:length])) == []
    waits = 511 - 8
    for more in (1, 2, 513, 1024):
        assert line.raw(line.next_frame(b"\xa0" * (waits + more)), 20_000) == []
    assert line.ask(b"\xa0" * waits) == (DONE, waits, [])


@pytest.mark.parametrize(
    ("commands", "status", "done"),
    [
        (b"\xc0", MALFORMED, 0),
        (b"\xff", MALFORMED, 0),
        *((write(STEPS, 9)[:-cut], MALFORMED, 1) for cut in (1, 2, 3, 4)),
        (at(STEPS + 1), BAD_ADDRESS, 0),
        (write(STEPS + 2**31, 9), BAD_ADDRESS, 0),
        (write(0, 1) + write(STEPS, 9), BAD_ADDRESS, 1),
        (read(0xFC), BAD_ADDRESS, 1),
    ],
)
def test_a_bad_command_ends_its_request_with_an_error(line, commands, status, done):
    assert line.ask(commands) == (status, done, [])
    assert "error" in line.pins.leds
    assert line.ask(read(STEPS)) == (DONE, 2, [7])


def test_a_full_reply_ends_its_request(line):
    status, done, words = line.ask((at(0) + b"\x86") * 30)
    assert (status, len(words), done) == (UNFINISHED, 125, 125 + 18)
    assert words == (words[:7] * 18)[:125]


def test_a_paused_core_cannot_hang_the_bridge(line):
    sample = struct.pack("<B3IBI", 0x42, 8 << 28, 1, 0, 0x60, 0)
    assert line.ask(write(PAUSE, 1) + sample + b"\xa0") == (UNFINISHED, 6, [])
    assert "busy" in line.pins.leds
    status, _, answer = line.ask(write(PAUSE, 0) + b"\xa0")
    assert (status, [word >> 28 for word in answer]) == (DONE, [3, 3, 3, 4])
    assert "busy" not in line.pins.leds


def test_a_host_3_percent_fast_or_slow_is_understood_and_the_heartbeat_blinks(bench):
    verilog = uart_verilog(bench.design, None, 24 * 1200, 1200)
    for error in (0.97, 1.03):
        line = Line(verilog, 24 * error)
        assert line.raw(frame(OPEN))
        assert line.ask(write(STEPS, 0x7E7D) + read(STEPS)) == (DONE, 4, [0x7E7D])
    lit = [line.pins.run(24 * 1200 // 10) or "heartbeat" in line.pins.leds for _ in range(6)]
    assert set(lit) == {True, False}
