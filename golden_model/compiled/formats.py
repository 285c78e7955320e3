"""A job's constants, and the narrowest numbers that are proved to hold its values."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.arithmetic import FixedArithmetic, arithmetic_of
from spikeloop.golden_model.compiled.layout import LANE_SETTINGS, Constants
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.fixed_point import ROUNDING_BITS, signed_range
from spikeloop.golden_model.network import LEAKS
from spikeloop.golden_model.settings import Settings


class Numbers(NamedTuple):
    """The types of one variant of a kernel."""

    name: str
    lane: type
    weight: type
    total: type


INT32 = Numbers("int32", np.int32, np.int16, np.int64)
INT64 = Numbers("int64", np.int64, np.int32, np.int64)
FLOAT = Numbers("float", np.float64, np.float64, np.float64)


@lru_cache(maxsize=1024)
def formats_of(architecture: Architecture, settings: Settings) -> tuple[tuple[float, ...], ...]:
    """Each layer's raw values, in the order of `FORMATS`."""
    real = [getattr(settings, name) for name in LANE_SETTINGS]
    raw = arithmetic_of(architecture).raw_state(real).tolist()
    return tuple((*constants, *raw) for constants in _constants(architecture, settings))


def _constants(architecture: Architecture, settings: Settings) -> list[Constants]:
    make = _float_constants if architecture.precision is None else _fixed_constants
    return [make(architecture, settings, layer.is_output) for layer in architecture.layers]


def _float_constants(architecture: Architecture, settings: Settings, is_output: bool) -> Constants:
    share = arithmetic_of(architecture).spike_share
    return Constants(
        forward_scale=1,
        feedback_scale=share if is_output else 2.0**-architecture.feedback_shift,
        spike_share=share,
        rate=settings.rate if is_output else settings.hidden_rate,
    )


def _fixed_constants(architecture: Architecture, settings: Settings, is_output: bool) -> Constants:
    arithmetic, precision = FixedArithmetic(architecture), architecture.fixed
    forward = arithmetic.weight_frac_bits(is_output) - precision.state_frac_bits
    feedback = precision.weight_frac_bits - precision.state_frac_bits + architecture.feedback_shift
    feedback_shift = 0 if is_output else max(feedback, 0)
    gain = arithmetic.gain(settings.rate if is_output else settings.hidden_rate, is_output)
    state_low, state_high = signed_range(precision.state_bits)
    weight_low, weight_high = signed_range(precision.weight_bits)
    return Constants(
        forward_scale=1 << max(-forward, 0),
        forward_half=_half(max(forward, 0)),
        forward_shift=max(forward, 0),
        feedback_scale=arithmetic.spike_share if is_output else 1 << max(-feedback, 0),
        feedback_half=_half(feedback_shift),
        feedback_shift=feedback_shift,
        spike_share=arithmetic.spike_share,
        rate=gain.mantissa,
        decay_half=_half(precision.decay_bits),
        decay_shift=precision.decay_bits,
        state_low=state_low,
        state_high=state_high,
        weight_low=weight_low,
        weight_high=weight_high,
        product_shift=max(gain.shift - ROUNDING_BITS, 0),
        dither_shift=max(ROUNDING_BITS - gain.shift, 0),
        step_shift=min(gain.shift, ROUNDING_BITS),
        dither_mask=(1 << ROUNDING_BITS) - 1 if precision.rounding == "stochastic" else 0,
        dither_constant=_half(ROUNDING_BITS) if precision.rounding == "nearest" else 0,
    )


def _half(shift: int) -> int:
    return (1 << shift) >> 1


def numbers_for(job: Job) -> Numbers:
    architecture = job.network.architecture
    if architecture.precision is None:
        return FLOAT
    leaks = [
        values
        for layer in job.network.layers
        for name, values in layer.parameters.items()
        if name in LEAKS
    ]
    allowed = _largest_leak_for_int32(architecture, job.settings, job.mode.batch > 0)
    return INT32 if np.concatenate(leaks).max() <= allowed else INT64


@lru_cache(maxsize=1024)
def _largest_leak_for_int32(architecture: Architecture, settings: Settings, offline: bool) -> int:
    """Bounds everything that a kernel holds in a lane. Negative if no leak is small enough."""
    layers, all_formats = architecture.layers, _constants(architecture, settings)
    state, weight = -all_formats[0].state_low, -all_formats[0].weight_low
    steps = architecture.buffer_steps or settings.steps
    steps += (steps + settings.judge_steps) * architecture.replays
    bounds: list[float] = [
        4 * state,  # a potential before it saturates
        state * settings.steps * offline,  # a sample's part of a batch's total
        steps * sum(shape.neurons * (shape.inputs + 1) for shape in layers),  # saturations
    ]
    for shape, formats in zip(layers, all_formats, strict=True):
        control = architecture.population if shape.is_output else architecture.outputs * weight
        bounds += [
            shape.inputs * weight * formats.forward_scale + formats.forward_half + state,
            control * formats.feedback_scale + formats.feedback_half + state,
            state * formats.rate + (1 << ROUNDING_BITS) + weight,
        ]
    largest = np.iinfo(INT32.lane).max
    if max(bounds) > largest or -weight < np.iinfo(INT32.weight).min:
        return -1
    return (largest - all_formats[0].decay_half) // state
