"""Takes recordings in Tonic's form one at a time, checks them and stores them compactly."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.recordings import CHUNK_EVENTS, chunk_rows
from spikeloop.support.errors import InputError

Fields = dict[str, NDArray]


@dataclass(frozen=True, eq=False)
class RawEvents:
    """The fields of all recordings, end to end, each recording in order of time.

    Polarity is 0 or 1.
    """

    where: str
    offsets: NDArray[np.int64]
    fields: Fields
    # The order of the fields, if they were the columns of plain arrays.
    columns: str | None = None
    # The unit of time, if the file's format sets it.
    time_unit: str | None = None

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def digest(self) -> str:
        digest = hashlib.sha256(self.offsets.data)
        for name, values in self.fields.items():
            digest.update(f"{name}{values.dtype.str}".encode())
            digest.update(values.data)
        return digest.hexdigest()


def is_events(value: object) -> bool:
    return isinstance(value, np.ndarray) and {"t", "x"} <= set(value.dtype.names or ())


def join_recordings(recordings: Iterable[NDArray], where: str) -> RawEvents:
    """Each recording is a structured array with fields t, x and perhaps y and p."""

    def fields() -> Iterator[Fields]:
        first = None
        for index, events in enumerate(recordings):
            if not is_events(events) or events.ndim != 1:
                raise InputError(
                    f"{where}, recording {index}: not a list of events with fields t, x"
                )
            first = first or _fields(events).keys()
            if _fields(events).keys() != first:
                raise InputError(f"{where}, recording {index}: its fields differ from the first's")
            yield _fields(events)

    return join_fields(fields(), where)


def join_fields(recordings: Iterable[Fields], where: str) -> RawEvents:
    store, batch, size = _Store(where), [], 0
    for fields in itertools.chain(recordings, [None]):
        if fields is not None:
            # Copied, since a generator may fill the same array again.
            batch.append({name: values.copy() for name, values in fields.items()})
            size += len(fields["t"])
        if batch and (fields is None or size >= CHUNK_EVENTS):
            joined = {name: np.concatenate([one[name] for one in batch]) for name in batch[0]}
            store.add(joined, np.cumsum([0, *(len(one["t"]) for one in batch)]))
            batch, size = [], 0
    return store.events()


def cut_recordings(events: NDArray, offsets: NDArray, where: str) -> RawEvents:
    """Recording i is `events[offsets[i]:offsets[i + 1]]`."""
    offsets = checked_offsets(offsets, len(events) if events.ndim == 1 else -1, where)
    store = _Store(where)
    for rows in chunk_rows(offsets):
        edges = offsets[rows.start : rows.stop + 1]
        store.add(_fields(events[edges[0] : edges[-1]]), edges - edges[0])
    return store.events()


def checked_offsets(offsets: NDArray, total: int, where: str) -> NDArray[np.int64]:
    usable = offsets.ndim == 1 and offsets.dtype.kind in "iu" and len(offsets) > 1
    if not usable or offsets[0] or offsets[-1] != total or any(offsets[1:] < offsets[:-1]):
        raise InputError(
            f"{where}: offsets must be whole numbers that rise from 0 to {abs(total)}, "
            "the number of events"
        )
    return offsets.astype(np.int64)


class _Store:
    """Fields grow in place, since joining pieces at the end would need twice the memory."""

    def __init__(self, where: str) -> None:
        self._where = where
        self._offsets = [0]
        self._fields: dict[str, tuple[bytearray, np.dtype]] = {}

    def add(self, fields: Fields, offsets: NDArray[np.int64]) -> None:
        self._check(fields, offsets)
        before = self._offsets[-1]
        self._offsets += (before + offsets[1:]).tolist()
        limits.check_limit(self._where, self._offsets[-1], limits.EVENTS, "events")
        recording = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        times = fields["t"]
        if np.any((times[1:] < times[:-1]) & (recording[1:] == recording[:-1])):
            order = np.lexsort((times, recording))
            fields = {name: values[order] for name, values in fields.items()}
        for name, values in fields.items():
            if name == "p":
                values = values > 0
            elif name == "t" and values.dtype.kind != "f":
                # Subtracted before any change to floats, which cannot hold an epoch time exactly.
                values = values.astype(np.int64)
                values -= values[offsets[recording]]
            self._append(name, _narrowed(values))

    def events(self) -> RawEvents:
        if len(self._offsets) == 1:
            raise InputError(f"{self._where}: there are no recordings")
        fields = {name: np.frombuffer(*stored) for name, stored in self._fields.items()}
        return RawEvents(self._where, np.array(self._offsets, np.int64), fields)

    def _append(self, name: str, values: NDArray) -> None:
        content, dtype = self._fields.get(name, (bytearray(), values.dtype))
        wider = np.promote_types(dtype, values.dtype)
        if wider != dtype:
            content = bytearray(np.frombuffer(content, dtype).astype(wider).data)
        content += np.ascontiguousarray(values, wider).data
        self._fields[name] = content, wider

    def _check(self, fields: Fields, offsets: NDArray[np.int64]) -> None:
        for name, values in fields.items():
            if values.dtype.kind not in "biuf" or values.ndim != 1:
                raise InputError(
                    f"{self._where}: the field {name!r} must hold one number for each event"
                )
            if name == "t":
                good, expected = np.isfinite(values), "a finite time"
            elif name == "p":
                good = (values == 0) | (values == 1) | (values == -1)
                expected = "a polarity: -1, 0 or 1"
            else:
                good = (values >= 0) & (values < np.float64(limits.CHANNELS))
                good &= values == np.floor(values)
                expected = f"an address from 0 to {limits.CHANNELS - 1:,}"
            if not good.all():
                event = int(np.argmin(good))
                index = int(np.searchsorted(offsets, event, "right")) - 1
                raise InputError(
                    f"{self._where}, recording {len(self._offsets) - 1 + index}, "
                    f"event {event - offsets[index]}: {name} = {values[event]} is not {expected}"
                )


def _narrowed(values: NDArray) -> NDArray:
    """The same numbers, in the smallest unsigned type if one holds them."""
    top = float(values.max(initial=0))
    if values.min(initial=0) >= 0 and top < 2**32:
        narrow = values.astype(np.min_scalar_type(int(top)))
        if values.dtype.kind != "f" or np.array_equal(narrow, values):
            return narrow
    return values.astype(values.dtype.newbyteorder("=") if values.itemsize < 8 else np.float64)


def _fields(events: NDArray) -> Fields:
    return {name: events[name] for name in "txyp" if name in (events.dtype.names or ())}
