"""One sample's spikes, a step at a time, as lists of channels."""

from typing import Any, NamedTuple

import numpy as np

from spikeloop.golden_model.compiled import streams
from spikeloop.golden_model.compiled.jit import inlined
from spikeloop.golden_model.compiled.memory import aligned_zeros, vectors
from spikeloop.golden_model.compiled.streams import DRAW_MASK
from spikeloop.golden_model.compiled.vector import bits
from spikeloop.golden_model.random_bits import (
    DRAW_BITS,
    FIRST_INPUT_STREAM,
    INPUT_STREAMS,
    STAGGER,
    TARGET_STREAM,
)

GROUP = INPUT_STREAMS  # channels encoded at once, and bits of a mask listed at once

# For each byte, the places of its ones, and how many there are.
_ONES = (np.arange(1 << GROUP)[:, None] >> np.arange(GROUP)) & 1
_PLACES = np.argsort(-_ONES, axis=1, kind="stable").astype(np.uint32)
_HOW_MANY = _ONES.sum(axis=1).astype(np.uint8)


class Encoder(NamedTuple):
    states: np.ndarray
    odds: np.ndarray
    phases: np.ndarray
    channels: np.ndarray  # whose odds and phases those are
    target_phases: np.ndarray


def new_encoder(inputs: int, classes: int) -> Encoder:
    sizes = (streams.STREAMS, inputs, inputs, inputs, classes)
    return Encoder(*(aligned_zeros((size + GROUP,), np.uint32) for size in sizes))


@inlined
def append(spikes: Any, count: int, first: int, byte: int) -> int:
    """List the ones of `byte`, numbered from `first`, without a branch. Returns the new count."""
    vectors(spikes, count, GROUP)[0] = vectors(_PLACES, 0, GROUP)[byte] + first
    return count + _HOW_MANY[np.uint64(byte)]


@inlined
def append_block(spikes: Any, count: int, block: int, lanes: int, spiking: int) -> int:
    """The same for a block of neurons, with a bit of `spiking` for each."""
    for lane in range(0, lanes, GROUP):
        count = append(spikes, count, block * lanes + lane, spiking >> lane & (1 << GROUP) - 1)
    return count


@inlined
def start_sample(encoder: Any, stimuli: Any, plan: Any, sample: int) -> int:
    """Returns how many groups of channels have to be encoded."""
    streams.seed_streams(encoder.states, np.int64(stimuli.seeds[sample]))
    for target in range(plan.classes):
        encoder.target_phases[target] = encoder.states[TARGET_STREAM] >> DRAW_BITS
    used = 0
    for channel in range(stimuli.odds.shape[1]):
        odds = stimuli.odds[sample, channel]
        encoder.odds[used], encoder.channels[used] = odds, channel
        encoder.phases[used] = STAGGER * channel & DRAW_MASK
        used += plan.poisson | (odds > 0)  # a silent Poisson channel still takes its draws
    vectors(encoder.odds, used, GROUP)[0] = 0
    return (used + GROUP - 1) // GROUP


@inlined
def encode_inputs(encoder: Any, is_poisson: bool, groups: int, spikes: Any) -> int:
    odds, count = vectors(encoder.odds, 0, GROUP), 0
    if is_poisson:
        states = vectors(encoder.states, FIRST_INPUT_STREAM, GROUP)
        state = states[0]
        for group in range(groups):
            count = append(spikes, count, group * GROUP, bits(state >> DRAW_BITS < odds[group]))
            state = streams.xorshift(state)
        states[0] = state
    else:
        phases = vectors(encoder.phases, 0, GROUP)
        for group in range(groups):
            spiking = streams.carries(phases, group, odds[group])
            count = append(spikes, count, group * GROUP, bits(spiking))
        for index in range(count):
            spikes[index] = encoder.channels[spikes[index]]
    return count


@inlined
def target_spikes(encoder: Any, is_poisson: bool, target: int, odds: int) -> bool:
    if is_poisson:
        return streams.draw(encoder.states, TARGET_STREAM) < odds
    return streams.carries(encoder.target_phases, target, odds)
