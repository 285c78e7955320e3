"""Recorded spikes in Tonic's form: structured arrays with fields t, x and perhaps y and p."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.options import DataOptions
from spikeloop.data.recordings import Features, Recordings
from spikeloop.data.schema import Sensor
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

# Larger sensors are pooled down to this many channels. N-MNIST's 2,312 just fit.
AUTOMATIC_CHANNELS = 2400
_MS_PER_UNIT = {"s": 1e3, "ms": 1.0, "us": 1e-3}


@dataclass(frozen=True, eq=False)
class RawEvents:
    """The fields of all recordings, end to end. Polarity is 0 or 1."""

    where: str
    offsets: NDArray[np.int64]
    fields: dict[str, NDArray]

    def __len__(self) -> int:
        return len(self.offsets) - 1


def is_events(value: object) -> bool:
    return isinstance(value, np.ndarray) and {"t", "x"} <= set(value.dtype.names or ())


def join_recordings(recordings: Sequence[NDArray], where: str) -> RawEvents:
    for index, events in enumerate(recordings):
        if not is_events(events) or events.ndim != 1:
            raise InputError(f"{where}, recording {index}: not a list of events with fields t, x")
        if _field_names(events) != _field_names(recordings[0]):
            raise InputError(f"{where}, recording {index}: its fields differ from the first's")
    limits.check_limit(where, sum(part.nbytes for part in recordings), limits.ARRAY_BYTES, "bytes")
    offsets = np.cumsum([0, *map(len, recordings)], dtype=np.int64)
    names = _field_names(recordings[0])
    fields = {name: np.concatenate([events[name] for events in recordings]) for name in names}
    return _checked(RawEvents(where, offsets, fields))


def cut_recordings(events: NDArray, offsets: NDArray, where: str) -> RawEvents:
    """Recording i is `events[offsets[i]:offsets[i + 1]]`."""
    usable = events.ndim == offsets.ndim == 1 and offsets.dtype.kind in "iu" and len(offsets) > 1
    if not usable or offsets[0] or offsets[-1] != len(events) or any(offsets[1:] < offsets[:-1]):
        raise InputError(
            f"{where}: offsets must be whole numbers that rise from 0 to {events.size}, "
            "the number of events"
        )
    fields = {name: events[name] for name in _field_names(events)}
    return _checked(RawEvents(where, offsets.astype(np.int64), fields))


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
    stored = {
        "fields": list(sizes),
        "sizes": list(sizes.values()),
        "windows": options.windows,
        "time_unit": options.time_unit or ("us" if options.windows else _unit(parts[0])),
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
    channels = np.zeros(raw.offsets[-1], np.int64)
    inside = np.ones(len(channels), bool)
    for name, size in zip(sensor.fields, sensor.shape, strict=True):
        if name not in raw.fields:
            raise InputError(f"{raw.where}: the events lack the field {name!r} seen in training")
        address = raw.fields[name].astype(np.int64) // (1 if name == "p" else sensor.pool)
        inside &= address < size
        channels = channels * size + address
    if not inside.all():
        note(f"{raw.where}: {np.sum(~inside):,} events outside the trained sensor are left out")
    recording = np.repeat(np.arange(len(raw)), np.diff(raw.offsets))[inside]
    times, channels = raw.fields["t"][inside], channels[inside]
    if np.any((times[1:] < times[:-1]) & (recording[1:] == recording[:-1])):
        order = np.lexsort((times, recording))
        times, channels = times[order], channels[order]
    offsets = np.searchsorted(recording, np.arange(len(raw) + 1)).astype(np.int64)
    # Subtracted before the change to floats, which cannot hold an epoch time exactly.
    times = times.astype(np.float64 if times.dtype.kind == "f" else np.int64)
    elapsed = times - times[offsets[recording]]
    return Recordings(offsets, elapsed * _MS_PER_UNIT[sensor.time_unit], channels.astype(np.int32))


def _field_names(events: NDArray) -> list[str]:
    return [name for name in "txyp" if name in (events.dtype.names or ())]


def _checked(raw: RawEvents) -> RawEvents:
    for name, values in raw.fields.items():
        if values.dtype.kind not in "biuf" or values.ndim != 1:
            raise InputError(f"{raw.where}: the field {name!r} must hold one number for each event")
        if name == "t":
            good, expected = np.isfinite(values), "a finite time"
        elif name == "p":
            good, expected = np.isin(values, (-1, 0, 1)), "a polarity: -1, 0 or 1"
        else:
            good = (values >= 0) & (values < float(limits.CHANNELS)) & (values == np.floor(values))
            expected = f"an address from 0 to {limits.CHANNELS - 1:,}"
        if not good.all():
            event = int(np.argmin(good))
            index = int(np.searchsorted(raw.offsets, event, "right")) - 1
            raise InputError(
                f"{raw.where}, recording {index}, event {event - raw.offsets[index]}: "
                f"{name} = {values[event]} is not {expected}"
            )
    if "p" in raw.fields:
        raw.fields["p"] = (raw.fields["p"] > 0).astype(np.uint8)
    return raw


def _unit(raw: RawEvents) -> str:
    """Microseconds, as in Tonic, unless that makes every recording implausibly short."""
    times = raw.fields["t"].astype(np.float64)
    starts = raw.offsets[:-1][np.diff(raw.offsets) > 0]
    spans = np.maximum.reduceat(times, starts) - np.minimum.reduceat(times, starts)
    if 0 < spans.max(initial=0) < 2000:
        raise InputError(
            f"{raw.where}: no recording spans more than {spans.max():g} time units, which is "
            "short for microseconds; set data.time_unit to us, ms or s"
        )
    return "us"
