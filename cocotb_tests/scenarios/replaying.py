"""Scenarios for what only a core that replays has: taps, a buffer and three phases."""

from dataclasses import replace
from functools import partial

import numpy as np
from cocotb.triggers import Event, select

from spikeloop.cocotb_tests.bins import PHASES
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.scenarios.bus import Traffic
from spikeloop.cocotb_tests.scenarios.streams import reset_and_go_on
from spikeloop.golden_model.architecture import MAX_STEPS
from spikeloop.golden_model.replay import Phase, phase_at
from spikeloop.golden_model.samples import ONLINE, Mode, Samples
from spikeloop.rtl.interface.packets import TAG_AT, PacketError, Tag, sample_packet
from spikeloop.rtl.timing import longest_step

MOST_EVENTS = 400  # in a long sample, which is thinned out to so many
UNCONTROLLED = Mode(control=False, learn=True, reset=False)


async def taps(bench: Bench) -> None:
    """Delays from none to far beyond the sample, which is long enough for the last tap."""
    board, draw = bench.board, bench.draw
    steps = draw.fitting(draw.architecture.taps + 2)
    powers = 1 << draw.random.permutation(np.arange(1, 16))[: bench.amount(60, least=2)]
    for tap_steps in (1, 0, 2, steps - 1, steps, steps + 1, MAX_STEPS, *powers.tolist()):
        bench.note = f"with tap_steps {tap_steps}"
        await bench.excite(steps)
        await board.configure(replace(board.settings, tap_steps=tap_steps))
        if tap_steps == 1 and steps <= bench.amount(200, least=4):
            await board.step_through(_scattered(bench, steps), ONLINE)
        await board.run(_scattered(bench, steps), ONLINE)


async def judging(bench: Bench) -> None:
    """The shortest judgings, and feedback that is only just enough for a replay, or just not."""
    board, draw = bench.board, bench.draw
    for judge_steps in (0, 1, 2):
        bench.note = f"with judge_steps {judge_steps}"
        await bench.excite(2)
        await board.configure(replace(board.settings, judge_steps=judge_steps))
        await board.step_through(draw.samples(1, 2), ONLINE)
        await board.run(draw.samples(2, 2), ONLINE)

    async def give_feedback(neuron: int | None, current: int) -> None:
        if board.phase == "judge":
            network = board.model.copy()
            for layer in network.layers:
                layer.state["i_fb"][:] = not layer.shape.is_output
            if neuron is not None:
                network.output.state["i_fb"][neuron] = current
            await board.load(network)

    await board.configure(replace(board.settings, steps=1, judge_steps=1))
    lowest = -(1 << draw.precision.state_bits - 1)
    for neuron, current, mode in (
        (0, 1, UNCONTROLLED),
        (None, 0, UNCONTROLLED),
        (draw.architecture.outputs - 1, lowest, UNCONTROLLED),
        (0, 1, replace(UNCONTROLLED, learn=False)),
    ):
        bench.note = f"with feedback {current} in output {neuron or 0}, and none in the others"
        between = partial(give_feedback, neuron, current)
        await board.step_through(draw.samples(1, 1), mode, between=between)


async def buffer_edges(bench: Bench) -> None:
    """Samples that are too long change nothing, and no sample hears what another left behind."""
    board, draw, architecture = bench.board, bench.draw, bench.draw.architecture
    steps, room = draw.fitting(bench.amount(12, least=4)), architecture.buffer_steps
    await bench.excite(steps)
    rasters = np.ones((4, steps, architecture.inputs), dtype=bool)
    rasters[1], rasters[3] = False, draw.random.random_sample(rasters[3].shape) < 0.3
    bench.note = "with short samples after long ones"
    await board.run(draw.of_lengths(rasters, [steps, max(1, steps - 1), steps, 1]), ONLINE)

    for kind, length in (("events", room + 1), ("rates", room + 1), ("rates", MAX_STEPS)):
        bench.note = f"after {length:,} steps of {kind}"
        await bench.excite(steps)
        samples = _scattered(bench, length) if kind == "events" else draw.samples(1, 1, kind)
        await board.configure(replace(board.settings, steps=length))
        packet = sample_packet(samples, 0, ONLINE, length, report_spikes=True)
        await board.refuse(packet.tolist(), PacketError.BUFFER_FULL)
        if length == room + 1:
            board.coverage.hit("sample length", f"one step too many, as {kind}")
        # Events bring their own length, so the register's must not count.
        await board.run(draw.samples(1, 2, "events"), ONLINE)


async def full_buffer(bench: Bench) -> None:
    """Samples of exactly the buffer's length, with the last tap reaching back to their start."""
    board, draw, architecture = bench.board, bench.draw, bench.draw.architecture
    steps = architecture.buffer_steps
    odds = np.full((1, architecture.inputs), _density(bench, steps) * 2**16).astype(np.uint16)
    for samples in (_scattered(bench, steps), draw.labelled(odds)):
        await bench.excite(steps)
        tap_steps = (steps - 1) // max(1, architecture.taps - 1)
        await board.configure(replace(board.settings, tap_steps=tap_steps))
        await board.run(samples, ONLINE, report_spikes=steps < MOST_EVENTS)


async def each_phase(bench: Bench) -> None:
    """Bus traffic, back-pressure and a reset, in listening, in judging and in replay."""
    board, draw, steps = bench.board, bench.draw, bench.draw.fitting(4)
    for _ in range(bench.amount(6, least=2)):
        bench.note = "with bus traffic"
        await bench.excite(steps)
        (before,) = await board.mirror.read_registers(["steps_done"])
        traffic = partial(_use_the_bus, bench, Traffic(bench, is_learning=True), before)
        await board.run(draw.samples(1, steps), ONLINE, meanwhile=traffic)
        bench.note = "with back-pressure"
        await bench.excite(steps)
        await board.run(draw.samples(1, steps), ONLINE, meanwhile=partial(_hold_a_report, bench))
    for phase in PHASES * bench.amount(4):
        bench.note = f"after a reset in the phase {phase}"
        await bench.excite(steps)
        await _reset_in(bench, phase, steps)


def _density(bench: Bench, steps: int) -> float:
    return min(0.4, MOST_EVENTS / (steps * bench.draw.architecture.inputs))


def _scattered(bench: Bench, steps: int) -> Samples:
    """Events, with one in the sample's very first place and one in its very last."""
    shape = 1, steps, bench.draw.architecture.inputs
    rasters = bench.draw.random.random_sample(shape) < _density(bench, steps)
    rasters[0, 0, 0] = rasters[0, -1, -1] = True
    return bench.draw.of_lengths(rasters, [steps])


def _phase_of(bench: Bench, step: int) -> Phase:
    return phase_at(step, bench.board.settings.steps, bench.board.settings.judge_steps)


async def _use_the_bus(bench: Bench, traffic: Traffic, steps_before: int) -> None:
    await traffic.act()
    done, is_busy = await bench.board.mirror.read_registers(["steps_done", "busy"])
    if is_busy and done and done != steps_before:  # until it starts, the last sample's is there
        bench.board.coverage.hit("bus access in a phase", _phase_of(bench, done - 1))


async def _hold_a_report(bench: Bench) -> None:
    driver, port = bench.driver, bench.driver.sink.bus
    driver.sink.pause = True
    await driver.idle(bench.draw.number(1, longest_step(driver.design) // 2))
    (done,) = await bench.board.mirror.read_registers(["steps_done"])
    if port.tvalid.value and int(port.tdata.value) >> TAG_AT in (Tag.SPIKE, Tag.STEP_END) and done:
        bench.board.coverage.hit("back-pressure in a phase", _phase_of(bench, done - 1))
    driver.sink.pause = False
    await driver.idle(bench.draw.number(2, 2 * driver.design.architecture.neurons + 4))


async def _reset_in(bench: Bench, phase: Phase, steps: int) -> None:
    """Step up to the phase, start a step of it, and reset while that runs."""
    board, draw, driver, reached = bench.board, bench.draw, bench.driver, Event()

    async def stop_there() -> None:
        if board.phase == phase:
            reached.set()
            await Event().wait()
        elif board.phase == "judge":  # so that there is a replay, whatever the controllers do
            network = board.model.copy()
            network.output.state["i_fb"] |= 1
            await board.load(network)

    stepping = board.step_through(draw.samples(1, steps), UNCONTROLLED, between=stop_there)
    await select(stepping, reached.wait())
    if reached.is_set():
        board.step = None
        await board.mirror.set_registers({"single_step": 1})
        await driver.idle(draw.number(1, longest_step(driver.design) // 8))
        await reset_and_go_on(bench, was_learning=phase == "replay")
        board.coverage.hit("reset in a phase", phase)
