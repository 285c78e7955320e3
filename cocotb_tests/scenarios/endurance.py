"""The scenario that reaches the top bits of the step and spike counters."""

from dataclasses import replace

import numpy as np
from cocotb.triggers import RisingEdge

from spikeloop.cocotb_tests.driver import CoreDriver
from spikeloop.cocotb_tests.failure import expect
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.golden_model.architecture import MAX_STEPS
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.samples import ONLINE, Events, Samples
from spikeloop.rtl.interface.packets import PacketError, Tag, sample_packet, word
from spikeloop.rtl.timing import most_steps

POLL_CLOCKS = 20_000


async def longest_sample(bench: Bench) -> None:
    """A sample of 65,535 steps, then a packet of events that goes on for longer.

    With replay: a full buffer, and 65,535 steps of judging.
    """
    board, draw, driver = bench.board, bench.draw, bench.driver
    await bench.excite(MAX_STEPS)
    settings = replace(board.settings, target_high=2**16 - 1, settle_steps=2**15 + 1)
    if bench.replays:  # an error either way then leaves feedback, so that it is replayed
        settings = replace(settings, target_high=2**15, one_sided=False, judge_steps=MAX_STEPS)
    await board.configure(settings)
    samples, steps = draw.samples(1, MAX_STEPS, "rates"), settings.steps
    driver.send(sample_packet(samples, 0, ONLINE, steps))
    *counts, _ = await driver.receive(most_steps(driver.design, steps, MAX_STEPS))
    expected = await _compare_after(bench, samples, steps)
    expect("counts in the answer", len(expected), len(counts))
    for number, count in enumerate(counts):
        expect(f"spike count of class {number}", expected[number], count - word(Tag.COUNT))
    if bench.replays:
        return

    bench.note = "with an endless packet of events"
    nothing = np.zeros(0, dtype=np.int64)
    samples = draw.labelled(Events(np.array([0, 0]), nothing, nothing))
    header, seed, end = sample_packet(samples, 0, ONLINE, 1).tolist()
    await _send_endlessly(driver, [header, seed, end])
    expect("error word", word(Tag.ERROR, PacketError.TOO_LONG), (await driver.receive(1))[0])
    await _compare_after(bench, samples, MAX_STEPS - 1)


async def _compare_after(bench: Bench, samples: Samples, steps: int) -> np.ndarray:
    """Against the compiled engine, since the reference would take too long. Returns its counts."""
    from spikeloop.golden_model.compiled import CompiledEngine

    board = bench.board
    job = Job(board.model, replace(board.settings, steps=steps), ONLINE, samples)
    (counts,) = CompiledEngine(threads=1).present([job])
    if bench.replays:
        steps += job.settings.judge_steps + steps * bool(board.model.output.state["i_fb"].any())
    board.steps_run_freely += steps
    await board.mirror.compare()
    await board.mirror.compare_registers(steps_done=steps)
    return counts[0]


async def _send_endlessly(driver: CoreDriver, words: list[int]) -> None:
    """Repeat the last word until the core has stopped stepping, then end the packet.

    The wires are set by hand and left, because the stream driver would wake at every clock.
    """
    bus = driver.source.bus

    async def taken() -> None:
        await RisingEdge(driver.clock)
        while not bus.tready.value:
            await RisingEdge(driver.clock)

    for each in words:
        bus.tdata.value, bus.tlast.value, bus.tvalid.value = each, 0, 1
        await driver.within(driver.step_clocks, taken(), "taking a word")
    before, done = -1, 0
    while done > before:
        await driver.idle(POLL_CLOCKS)
        before, done = done, await driver.read(driver.map.register("steps_done"))
    for is_last in (1, 0):
        await driver.within(driver.step_clocks, taken(), "taking a word")
        bus.tlast.value = bus.tvalid.value = is_last
