"""Scenarios for the sample and answer streams, and for reset."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge, select

from spikeloop.cocotb_tests.bins import RESET_MOMENTS, STALLS, stalls_name
from spikeloop.cocotb_tests.failure import CoreFault
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.stimulus import Stimulus
from spikeloop.golden_model.samples import ONLINE, Mode, Samples
from spikeloop.rtl.interface.packets import TAG_AT, Flag, PacketError, Tag, sample_packet, word
from spikeloop.rtl.timing import most_steps

# Clocks for which a stream flows, and then stalls.
RHYTHMS = {"short": ((1, 6), (1, 3)), "long": ((1, 4), (10, 60))}
FLAG_BITS = max(Flag).bit_length()


async def stall(bench: Bench, port: Any, length: str) -> None:
    """Pause a cocotbext-axi port again and again, until cancelled."""
    try:
        while True:
            for port.pause, (least, most) in zip((False, True), RHYTHMS[length], strict=True):
                await bench.driver.idle(bench.draw.number(least, most))
    finally:
        port.pause = False


async def stalls(bench: Bench) -> None:
    """Gaps between sample words, crossed with back-pressure on the answers."""
    board, draw, driver = bench.board, bench.draw, bench.driver
    steps = bench.amount(16, least=2)
    for number, (gaps, pressure) in enumerate(product(STALLS, STALLS)):
        bench.note = f"with {stalls_name(gaps, pressure)}"
        await bench.excite(steps)
        ports = ((driver.source, gaps), (driver.sink, pressure))
        stalling = [stall(bench, port, length) for port, length in ports if length != "no"]
        kind = draw.kinds[(number + number // 3) % len(draw.kinds)]
        samples = draw.samples(bench.amount(3), steps, kind)
        await select(board.run(samples, draw.mode()), *stalling)
        board.coverage.hit("stalls", stalls_name(gaps, pressure))

    bench.note = "with the answers blocked until every queue is full"
    steps = 12
    await bench.excite(steps)

    async def release() -> None:
        recording = driver.word_clocks * (busiest.size + steps) * bench.replays
        await driver.idle(2 * driver.step_clocks + recording)
        driver.sink.pause = False

    busiest = np.ones((1, steps, draw.architecture.inputs), dtype=bool)
    driver.sink.pause = True
    await board.run(draw.from_rasters(busiest, given_targets=True), ONLINE, meanwhile=release)


async def malformed_packets(bench: Bench) -> None:
    """Each gets its error, changes only what its whole steps change, and upsets no later one."""
    board, draw, steps = bench.board, bench.draw, bench.draw.fitting(3)
    await bench.excite(steps)
    for packet, error in _some(bench, list(_bad_rates(draw, steps))):
        bench.note = f"after the packet {_shown(packet)}"
        await board.refuse(packet, error)

    if bench.replays:
        header, *rest = _packet(draw.samples(1, steps, "events"), ONLINE, steps)
        bench.note = "after events with given targets"
        await board.refuse([header | Flag.GIVEN_TARGETS, *rest], PacketError.BAD_HEADER)

    await board.configure(replace(board.settings, steps=0))
    await board.refuse(_packet(draw.samples(1, 0, "rates"), ONLINE, 0), PacketError.NO_STEPS)
    for lead in draw.random.permutation(np.arange(-2, 10))[: bench.amount(12, least=2)]:
        await _steps_zeroed_late(bench, int(lead))

    await bench.excite(steps)
    for kind in draw.kinds[1:]:
        has_targets = kind != "events"
        for fault, error in _some(bench, list(_bad_events(draw, has_targets))):
            samples, mode = draw.samples(1, steps, kind), draw.mode()
            whole = draw.number(0, steps - 1)
            good = _packet(samples, mode, steps)
            ends = [1, *(at for at in range(2, len(good)) if good[at] == word(Tag.STEP_END))]
            packet = [*good[: ends[whole] + 1], *fault]
            bench.note = f"after the packet {_shown(packet)}"
            # Under back-pressure, the error has to wait for the last step's report.
            pressure = stall(bench, bench.driver.sink, draw.pick("short", "long"))
            await select(board.refuse(packet, error, (samples, mode, whole)), pressure)
        await board.run(draw.samples(1, steps, kind), ONLINE)
    await board.run(draw.samples(1, steps, "rates"), ONLINE)


async def _steps_zeroed_late(bench: Bench, lead: int) -> None:
    """Zero `steps` about `lead` clocks before a packet ends. It runs whole or is refused."""
    board, driver, steps = bench.board, bench.driver, bench.draw.fitting(2)
    bench.note = "with the steps register zeroed as a packet ends"
    await board.configure(replace(board.settings, steps=steps))
    samples = bench.draw.samples(1, steps, "rates")
    packet = _packet(samples, ONLINE, steps)
    driver.send(packet)
    await driver.idle(max(1, driver.word_clocks * len(packet) - lead))
    await board.mirror.set_registers({"steps": 0})
    most = most_steps(driver.design, steps, board.settings.judge_steps)
    answer = await driver.receive(most, len(packet) + most * bench.draw.architecture.neurons)
    if answer != [word(Tag.ERROR, PacketError.NO_STEPS)]:
        await board.judge(samples, ONLINE, True, [answer])


def _some(bench: Bench, cases: list[Any]) -> list[Any]:
    """The first case of each error, and as many of the others as there is time for."""
    firsts = {error: (packet, error) for packet, error in reversed(cases)}.values()
    share = bench.plan.scale
    return [*firsts, *(case for case in cases if case not in firsts and bench.draw.chance(share))]


def _packet(samples: Samples, mode: Mode, steps: int) -> list[int]:
    return sample_packet(samples, 0, mode, steps, report_spikes=True).tolist()


def _shown(packet: list[int]) -> str:
    return " ".join(f"{each:08X}" for each in packet[:8]) + " ..." * (len(packet) > 8)


def _bad_rates(draw: Stimulus, steps: int) -> Iterator[tuple[list[int], PacketError]]:
    """With the reset flag, so that a core which acts on any of them is found out."""
    header, *rest = _packet(draw.samples(1, steps, "rates"), Mode(True, True, True), steps)
    flags, classes = header % (1 << TAG_AT), draw.architecture.classes
    for tag in sorted(set(range(16)) - {Tag.RATES, Tag.EVENTS}):
        yield [tag << TAG_AT | flags, *rest], PacketError.BAD_HEADER
    for bit in range(FLAG_BITS, TAG_AT):
        yield [header | 1 << bit, *rest], PacketError.BAD_HEADER
    yield [header | Flag.GIVEN_TARGETS, *rest], PacketError.BAD_HEADER
    yield [0], PacketError.BAD_HEADER
    for label in (classes, *(1 << bit for bit in range(classes.bit_length(), 16))):
        yield [header >> 16 << 16 | label, *rest], PacketError.BAD_LABEL
    for length in sorted({0, 1, len(rest) - 1}, reverse=True):
        yield [header, *rest[:length]], PacketError.TOO_SHORT
    yield [word(Tag.EVENTS, flags), rest[0]], PacketError.TOO_SHORT
    for extra in (1, 5):
        yield [header, *rest, *[header] * extra], PacketError.TOO_LONG


def _bad_events(draw: Stimulus, has_targets: bool) -> Iterator[tuple[list[int], PacketError]]:
    """What follows a packet's last whole step."""
    channels = draw.architecture.inputs + has_targets * draw.architecture.classes
    first, last, end = word(Tag.SPIKE), word(Tag.SPIKE, channels - 1), word(Tag.STEP_END)
    yield [last, last + 1, end], PacketError.BAD_EVENT
    yield [last], PacketError.TOO_SHORT
    yield [last, last, end], PacketError.BAD_EVENT
    yield [last, first, end, end], PacketError.BAD_EVENT
    for tag in (0, Tag.COUNT, Tag.ERROR, 6, Tag.EVENTS, 10):
        yield [tag << TAG_AT], PacketError.BAD_EVENT
    for bit in range(has_targets, TAG_AT, 2):
        yield [end | 1 << bit, end], PacketError.BAD_EVENT
        if 1 << bit >= channels:
            yield [first | 1 << bit, end], PacketError.BAD_EVENT


async def reset_mid_sample(bench: Bench) -> None:
    """One clock of reset at any moment leaves a clean core that still has its network."""
    board, draw, driver, steps = bench.board, bench.draw, bench.driver, bench.draw.fitting(4)
    moments = [*RESET_MOMENTS, *["stepping"] * bench.amount(40, least=0)]
    for moment in moments:
        bench.note = f"after a reset while {moment}"
        await bench.excite(steps)
        learn = not bench.plan.is_large and draw.chance(0.3)
        mode = Mode(control=True, learn=learn, reset=draw.chance(0.2))
        driver.send(sample_packet(draw.samples(1, steps), 0, mode, steps, moment != "answering"))
        await _wait_until(bench, moment)
        await reset_and_go_on(bench, learn)
        board.coverage.hit("reset", moment)


async def reset_and_go_on(bench: Bench, was_learning: bool) -> None:
    """The weights of a step that is cut short are unknown, and have to be written again."""
    board, driver = bench.board, bench.driver
    await driver.reset()
    driver.sink.pause = False
    board.mirror.note_reset()
    if was_learning:
        board.mirror.forget()
        await board.load(board.model.copy())
    await board.mirror.compare()
    await board.mirror.compare_registers(busy=0, steps_done=0)
    if driver.sink.active or not driver.sink.empty():
        raise CoreFault("the core sent words that no packet had asked for")
    await bench.excite(2)
    await board.run(bench.draw.samples(1, 2), ONLINE)


async def _wait_until(bench: Bench, moment: str) -> None:
    draw, driver, settings = bench.draw, bench.driver, bench.board.settings
    # A core that replays first records the sample, which takes no longer than stepping through it.
    recording = 2 * settings.steps * bench.replays
    if moment == "receiving":
        await driver.idle(draw.number(2, 5) * driver.word_clocks // 3)
    elif moment == "answering":
        driver.sink.pause = True
        offered = RisingEdge(driver.sink.bus.tvalid)
        steps = 4 + recording + most_steps(driver.design, 4, settings.judge_steps)
        await driver.within(steps * driver.step_clocks, offered, "an answer under back-pressure")
    elif moment == "bus access":
        cocotb.start_soon(driver.bus.read(driver.map.field("v"), 4))
        await driver.idle(draw.number(2, 7))
    else:
        # Timed from the first step's report, so that it falls in one of the later steps.
        began, reported = driver.clocks, RisingEdge(driver.sink.bus.tvalid)
        await driver.within((4 + recording) * driver.step_clocks, reported, "a step")
        await driver.idle(draw.number(1, driver.clocks - began))
