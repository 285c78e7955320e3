"""From rows of a data set to the samples that an engine takes."""

import numpy as np

from spikeloop.config.schema import Config
from spikeloop.data.dataset import Recordings, Schema, Split
from spikeloop.golden_model.encoders import regular
from spikeloop.golden_model.random_bits import stagger
from spikeloop.golden_model.samples import Events, Samples, spike_odds
from spikeloop.support.errors import InputError
from spikeloop.training.augmenting import kept_events, stretches

# Of a step. Without it, a time on a step's edge may be divided to just below the edge.
EDGE = 1e-6


def samples_of(
    config: Config,
    schema: Schema,
    rows: Split,
    seeds: np.ndarray,
    steps: int,
    *,
    training: bool = False,
) -> Samples:
    """In `training`, each recording is varied as its seed and the config's `augmentation` say."""
    if isinstance(rows.features, Recordings):
        events = _events(config, schema, rows.features, steps, seeds if training else None)
        return Samples(events, rows.labels, seeds)
    encoding = config.encoding
    low, high = encoding.input_hz
    scaled = np.hstack([schema.scale(rows.features), np.ones((len(rows), encoding.bias_inputs))])
    return Samples(spike_odds(low + (high - low) * scaled, encoding.dt_ms), rows.labels, seeds)


def recording_steps(recordings: Recordings, dt_ms: float) -> np.ndarray:
    """With replay, a recording ends with the step of its last event."""
    return (recordings.ends_ms / dt_ms + EDGE).astype(np.int64) + 1


def check_lengths(config: Config, features: object, what: str = "recording") -> None:
    """With replay no recording is cut, so each must fit the buffer."""
    if not (config.replays and isinstance(features, Recordings) and len(features)):
        return
    dt_ms, room = config.encoding.dt_ms, config.encoding.steps
    steps = recording_steps(features, dt_ms)
    if (too_long := np.flatnonzero(steps > room)).size:
        others = f", as do {too_long.size - 1:,} more" if too_long.size > 1 else ""
        first, names = too_long[0], features.names
        which = f"{first} (counted from 0)" if names is None else repr(names[first])
        raise InputError(
            f"{what} {which} has {steps[first]:,} steps of "
            f"{dt_ms:g} ms and overflows the replay buffer of {room:,}{others}: shorten it, or "
            f"--set encoding.steps={steps.max()}, which is a core with a larger buffer"
        )


def mean_length(config: Config, features: object) -> float:
    """A sample's steps, on average."""
    if config.replays and isinstance(features, Recordings) and len(features):
        return float(recording_steps(features, config.encoding.dt_ms).mean())
    return config.encoding.steps


def _events(
    config: Config, schema: Schema, recordings: Recordings, steps: int, seeds: np.ndarray | None
) -> Events:
    """Bin recorded spikes into steps. A channel spikes at most once in a step."""
    encoding, varied = config.encoding, config.augmentation
    width = schema.inputs + encoding.bias_inputs
    count, sizes = len(recordings), recordings.sizes
    times = recordings.times_ms / encoding.dt_ms + EDGE * config.replays
    ends = recordings.ends_ms / encoding.dt_ms + EDGE
    if seeds is not None and varied.stretch:
        factors = stretches(seeds, varied.stretch)
        if config.replays:  # a recording that fits the buffer still does, and no other is made to
            factors = np.where(ends < steps, np.minimum(factors, (steps - EDGE) / ends), 1)
        times, ends = times * np.repeat(factors, sizes), ends * factors
    lengths = ends.astype(np.int64) + 1 if config.replays else np.full(count, steps)
    span = int(lengths.max(initial=1))

    step = times.astype(np.int64)
    places = (np.repeat(np.arange(count) * span, sizes) + step) * width + recordings.channels
    kept = step < span
    if seeds is not None and varied.drop:
        kept &= kept_events(seeds, recordings.offsets, varied.drop)
    places = places[kept]
    if encoding.bias_inputs:
        odds = np.full(encoding.bias_inputs, spike_odds(encoding.input_hz[1], encoding.dt_ms))
        bias_step, bias = np.nonzero(regular(odds, span, stagger(0, len(odds))))
        starts = np.arange(count)[:, None] * span * width
        of_bias = starts + bias_step * width + schema.inputs + bias
        places = np.append(places, of_bias[bias_step < lengths[:, None]])
    places = np.sort(places)
    places = places[np.diff(places, prepend=-1) > 0]  # many times quicker than np.unique
    offsets = np.searchsorted(places, np.arange(count + 1) * span * width)
    step, channel = np.divmod(places % (span * width), width)
    return Events(offsets, step, channel, lengths=lengths if config.replays else None)
