"""Scenarios for what the core computes."""

from collections.abc import AsyncIterator
from dataclasses import replace
from functools import partial

import numpy as np

from spikeloop.cocotb_tests.bins import MODES
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.stimulus import HIGHEST_ODDS
from spikeloop.golden_model.architecture import MAX_STEPS
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.samples import ONLINE, Events, Mode, Samples


async def training(bench: Bench) -> None:
    """The user's network and samples at each mismatch level, then livelier samples."""
    board, draw, subject = bench.board, bench.draw, bench.plan.subject
    if bench.replays:
        await _training_with_replay(bench)
        return
    steps = bench.amount(120, least=3)
    async for number in _mismatched(bench):
        own_steps = min(steps, subject.settings.steps)
        settle_steps = min(subject.settings.settle_steps, own_steps // 2)
        await board.configure(replace(subject.settings, steps=own_steps, settle_steps=settle_steps))
        await board.step_through(_own(bench, number, own_steps), replace(subject.mode, batch=0))

        pieces = min(3, steps // 3)
        for _ in range(pieces):
            await bench.excite(steps // pieces)
            await board.step_through(draw.samples(1, steps // pieces, "rates"), ONLINE)


async def _training_with_replay(bench: Bench) -> None:
    """A sample's start is stepped through, and much more of it runs at full speed."""
    board, subject = bench.board, bench.plan.subject
    stepped, judge_steps = bench.amount(40, least=2), subject.settings.judge_steps
    async for number in _mismatched(bench):
        for present, most in (
            (board.step_through, stepped),
            (board.run, bench.amount(1200, least=4)),
        ):
            steps = min(most, subject.settings.steps)
            judging = min(judge_steps, max(most, bench.draw.lively_judging(board.model)))
            await board.configure(replace(subject.settings, steps=steps, judge_steps=judging))
            await present(_own(bench, number, steps), subject.mode)
    async for _ in _mismatched(bench):  # only now, since these replace the user's weights
        await bench.excite(stepped)
        await board.step_through(bench.draw.samples(1, stepped, "rates"), ONLINE)


async def _mismatched(bench: Bench) -> AsyncIterator[int]:
    """Load parameters at each mismatch level in turn."""
    board, draw, subject = bench.board, bench.draw, bench.plan.subject
    for number, level in enumerate(bench.plan.mismatch):
        bench.note = f"at {level:.0%} mismatch"
        network = board.model.copy()
        if subject.design.constants is None:
            draw_parameters(network, subject.nominal, level, draw.random)
        await board.load(draw.excited(network))
        yield number


def _own(bench: Bench, number: int, steps: int) -> Samples:
    """The start of one of the user's samples, or a drawn one if there are none."""
    drawn, samples = bench.draw.samples(1, steps, "rates"), bench.plan.subject.samples
    if samples is None:
        return drawn
    index = number % len(samples)
    chosen, inputs = slice(index, index + 1), samples.inputs
    if not isinstance(inputs, Events):
        return Samples(inputs[chosen], samples.labels[chosen], samples.seeds[chosen])
    times, channels = inputs.of_sample(index)
    kept = times < steps
    lengths = None if inputs.lengths is None else np.minimum(inputs.lengths[chosen], steps)
    events = Events(
        np.array([0, kept.sum()]), times[kept], channels[kept], inputs.has_targets, lengths
    )
    return Samples(events, samples.labels[chosen], samples.seeds[chosen])


async def random_networks(bench: Bench) -> None:
    """Anything the registers and memories can hold, with state rewritten between steps."""
    board, draw = bench.board, bench.draw

    async def disturb(mode: Mode) -> None:
        if draw.chance(0.25):
            await board.load(bench.writable(draw.wild_state(board.model)))

    for _ in range(bench.amount(60, least=2)):
        steps = draw.number(1, 8)
        await bench.scramble(steps)
        samples, report, mode = draw.samples(1, steps), draw.chance(0.7), draw.mode()
        await board.step_through(
            samples, mode, report_spikes=report, between=partial(disturb, mode)
        )
        await board.run(draw.samples(2, steps), draw.mode())


async def extreme_inputs(bench: Bench) -> None:
    """All inputs spiking and none, from events and from rates, paused and at full speed."""
    board, draw, inputs = bench.board, bench.draw, bench.draw.architecture.inputs
    steps = bench.amount(8, least=2)
    for spiking in (True, False):
        await bench.scramble(steps)
        events = draw.from_rasters(np.full((1, steps, inputs), spiking), given_targets=True)
        rates = draw.labelled(np.full((1, inputs), spiking * HIGHEST_ODDS, dtype=np.uint16))
        paused, free = draw.pick((events, rates), (rates, events))
        await board.step_through(paused, ONLINE)
        await board.run(free, ONLINE)


async def learning_on_and_off(bench: Bench) -> None:
    """Every mode, switching learning with each sample, and every kind of packet."""
    board, draw = bench.board, bench.draw
    steps = bench.amount(8, least=2)
    modes = sorted(MODES, key=lambda mode: (mode.reset, mode.control, mode.learn))
    for number, mode in enumerate(modes):
        await bench.excite(steps)
        samples = draw.samples(
            1, steps, draw.kinds[(number + number // 2 * bench.replays) % len(draw.kinds)]
        )
        await board.step_through(samples, mode, report_spikes=bool(number % 2))
    await bench.excite(steps)
    settle_steps = MAX_STEPS if bench.replays else steps - 1  # replay must learn all the same
    await board.configure(replace(board.settings, settle_steps=settle_steps))
    everything = np.ones((1, steps, draw.architecture.inputs), dtype=bool)
    await board.step_through(draw.from_rasters(everything), ONLINE)


async def one_row(bench: Bench) -> None:
    """One input in step after step at full speed, so a row is read soon after it was written."""
    draw, inputs = bench.draw, bench.draw.architecture.inputs
    steps = bench.amount(30, least=4)
    for rows in ([0], [inputs - 1], draw.random.randint(inputs, size=2)):
        rasters = np.zeros((2, steps, inputs), dtype=bool)
        rasters[:, :, rows] = True
        await bench.excite(steps)
        await bench.board.configure(replace(bench.board.settings, tap_steps=MAX_STEPS))
        await bench.board.run(draw.from_rasters(rasters), ONLINE, report_spikes=False)


async def final_state(bench: Bench) -> None:
    """Every word of every memory, however large."""
    await bench.board.compare(whole=True)
