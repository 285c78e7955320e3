"""From a sample's rates, label and seed to its spikes."""

from typing import NamedTuple

import numpy as np

from spikeloop.golden_model import random_bits
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.random_bits import DRAW_BITS, INPUT_STREAMS
from spikeloop.golden_model.samples import Events, Samples
from spikeloop.golden_model.settings import Settings


class SpikeTrains(NamedTuple):
    """With replay, the targets go on through the judging, and the draws through the replay."""

    inputs: np.ndarray  # bool, (steps, inputs)
    targets: np.ndarray  # bool, (steps, classes)
    rounding_draws: np.ndarray  # (steps,)
    label: int


def poisson(odds: np.ndarray, steps: int, states: list[int]) -> np.ndarray:
    """Channel i spikes when its draw, from stream i mod len(states), is below its odds."""
    streams = len(states)
    per_step = -(-len(odds) // streams)
    drawn = [random_bits.draws(state, steps * per_step) for state in states[: len(odds)]]
    return np.stack(drawn, axis=1).reshape(steps, -1)[:, : len(odds)] < odds


def regular(odds: np.ndarray, steps: int, phases: np.ndarray) -> np.ndarray:
    """Each step adds a channel's odds to its 16-bit phase, and a carry is a spike."""
    carries = (phases + np.arange(steps + 1)[:, None] * odds.astype(np.int64)) >> DRAW_BITS
    return np.diff(carries, axis=0) > 0


def encode(
    architecture: Architecture, settings: Settings, samples: Samples, index: int
) -> SpikeTrains:
    """The spike trains of sample `index`."""
    steps, fan_in = int(samples.lengths(settings.steps)[index]), architecture.inputs
    target_steps = steps + settings.judge_steps * architecture.replays
    states = random_bits.stream_states(int(samples.seeds[index]))
    is_poisson = architecture.encoder == "poisson"

    is_label = np.arange(architecture.classes) == samples.labels[index]
    target_odds = np.where(is_label, settings.target_high, settings.target_low)
    target_state = states[random_bits.TARGET_STREAM]
    if is_poisson:
        targets = poisson(target_odds, target_steps, [target_state])
    else:
        # A random phase keeps a target of less than one spike a sample right on average.
        targets = regular(target_odds, target_steps, random_bits.draws(target_state, 1))

    if isinstance(samples.inputs, Events):
        raster = np.zeros((steps, fan_in + architecture.classes), dtype=bool)
        raster[samples.inputs.of_sample(index)] = True
        inputs = raster[:, :fan_in]
        if samples.inputs.has_targets:
            targets = raster[:, fan_in:]
    elif is_poisson:
        inputs = poisson(samples.inputs[index], steps, states[-INPUT_STREAMS:])
    else:
        inputs = regular(samples.inputs[index], steps, random_bits.stagger(0, fan_in))

    all_steps = target_steps + steps * architecture.replays
    rounding_draws = random_bits.draws(states[random_bits.ROUNDING_STREAM], all_steps)
    return SpikeTrains(inputs, targets, rounding_draws, int(samples.labels[index]))
