"""Maps the addresses of recorded events to the network's inputs."""

import itertools

import numpy as np

from spikeloop.data import limits
from spikeloop.data.events import RawEvents
from spikeloop.data.options import DataOptions
from spikeloop.data.recordings import CHUNK_EVENTS, Features, Recordings
from spikeloop.data.schema import Sensor
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

# Larger sensors are pooled down to this many channels. N-MNIST's 2,312 just fit.
AUTOMATIC_CHANNELS = 2400
_MS_PER_UNIT = {"s": 1e3, "ms": 1.0, "us": 1e-3}


def fit_sensor(parts: list[RawEvents], options: DataOptions) -> Sensor:
    """The smallest sensor that has every address. A field that never varies is left out."""
    sizes = {}
    for name in ("p", "y", "x"):
        values = [part.fields[name] for part in parts if len(part.fields.get(name, ()))]
        if values and (name == "x" or min(map(np.min, values)) < max(map(np.max, values))):
            sizes[name] = int(max(map(np.max, values))) + 1
    where = parts[0].where
    if "x" not in sizes:
        raise InputError(f"{where}: the recordings hold no events")
    unit = options.time_unit or parts[0].time_unit
    stored = {
        "fields": list(sizes),
        "sizes": list(sizes.values()),
        "windows": options.windows,
        "time_unit": unit or ("us" if options.windows else _unit(parts[0])),
    }
    windows = options.windows or 1
    for pool in itertools.count(options.pool or 1):
        sensor = Sensor.model_validate(stored | {"pool": pool})
        if options.pool or sensor.channels * windows <= AUTOMATIC_CHANNELS:
            break
    limits.check_limit(where, sensor.channels * windows, limits.CHANNELS, "channels")
    if sensor.pool != (options.pool or 1):
        note(f"{where}: pixels are pooled in blocks of side {sensor.pool}; data.pool changes that")
    return sensor


def event_features(raw: RawEvents, sensor: Sensor) -> Features:
    if sensor.windows is None:
        return _recordings(raw, sensor)
    cells = len(raw) * sensor.channels * sensor.windows
    limits.check_limit(raw.where, cells, limits.CELLS, "event counts")
    return _recordings(raw, sensor).counts(sensor.channels, sensor.windows)


def _recordings(raw: RawEvents, sensor: Sensor) -> Recordings:
    if missing := [name for name in sensor.fields if name not in raw.fields]:
        raise InputError(f"{raw.where}: the events lack the field {missing[0]!r} seen in training")
    outside = sensor.channels
    channels = np.empty(raw.offsets[-1], np.min_scalar_type(outside))
    for start in range(0, len(channels), CHUNK_EVENTS):
        span = slice(start, start + CHUNK_EVENTS)
        channel, inside = (
            np.zeros_like(channels[span], np.int64),
            np.ones_like(channels[span], bool),
        )
        for name, size in zip(sensor.fields, sensor.shape, strict=True):
            address = raw.fields[name][span].astype(np.int64) // (1 if name == "p" else sensor.pool)
            channel, inside = channel * size + address, inside & (address < size)
        channels[span] = np.where(inside, channel, outside)
    offsets, ticks = raw.offsets, raw.fields["t"]
    if channels.max(initial=0) == outside:
        kept = channels != outside
        sizes = [np.count_nonzero(kept[start:stop]) for start, stop in itertools.pairwise(offsets)]
        lost = len(kept) - sum(sizes)
        note(f"{raw.where}: {lost:,} events outside the trained sensor are left out")
        offsets, ticks, channels = np.cumsum([0, *sizes]), ticks[kept], channels[kept]
    tick_ms = _MS_PER_UNIT[raw.time_unit or sensor.time_unit]
    return Recordings.from_ticks(offsets, ticks, tick_ms, channels)


def _unit(raw: RawEvents) -> str:
    """Microseconds, as in Tonic, unless that makes every recording implausibly short."""
    times, filled = raw.fields["t"], np.diff(raw.offsets) > 0
    spans = times[raw.offsets[1:][filled] - 1].astype(np.float64) - times[raw.offsets[:-1][filled]]
    if 0 < spans.max(initial=0) < 2000:
        raise InputError(
            f"{raw.where}: no recording spans more than {spans.max():g} time units, which is "
            "short for microseconds; set data.time_unit to us, ms or s"
        )
    return "us"
