"""Recorded spike trains of unequal length, stored flat and in the narrowest types that fit."""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

CHUNK_EVENTS = 2**20


class Recordings:
    """Recording i holds the events `offsets[i]:offsets[i + 1]`, sorted by time from 0.

    A selection shares its parent's storage. `times_ms` and `channels` unpack it to 12 bytes an
    event, so take them from `chunks()` or a small selection, and never from a whole split.
    """

    def __init__(self, offsets: NDArray, times_ms: NDArray, channels: NDArray) -> None:
        self._starts = np.asarray(offsets[:-1], np.int64)
        self.sizes: NDArray[np.int64] = np.diff(offsets).astype(np.int64)
        self._ticks, self._tick_ms, self._origins = times_ms, 1.0, np.zeros(len(self))
        self._channels = channels
        # Of each recording's file, or its name in a log.
        self.names: NDArray[np.object_] | None = None

    @classmethod
    def from_ticks(
        cls, offsets: NDArray, ticks: NDArray, tick_ms: float, channels: NDArray
    ) -> "Recordings":
        """Time counts from each recording's first event."""
        recordings = cls(offsets, ticks, channels)
        recordings._tick_ms, filled = tick_ms, recordings.sizes > 0
        recordings._origins[filled] = ticks[offsets[:-1][filled]]
        return recordings

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, rows: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Recordings":
        chosen = copy.copy(self)
        for name in ("offsets", "times_ms", "channels"):
            vars(chosen).pop(name, None)
        for name in ("_starts", "sizes", "_origins"):
            setattr(chosen, name, np.atleast_1d(getattr(self, name)[rows]))
        chosen.names = None if self.names is None else np.atleast_1d(self.names[rows])
        return chosen

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        return np.concatenate([[0], np.cumsum(self.sizes)]).astype(np.int64)

    @cached_property
    def times_ms(self) -> NDArray[np.float64]:
        return (self._ticks[self._places()] - np.repeat(self._origins, self.sizes)) * self._tick_ms

    @cached_property
    def channels(self) -> NDArray[np.int32]:
        return self._channels[self._places()].astype(np.int32, copy=False)

    @property
    def ends_ms(self) -> NDArray[np.float64]:
        """The time of each recording's last event, or 0 if it has none."""
        ends, filled = np.zeros(len(self)), self.sizes > 0
        ends[filled] = self._ticks[(self._starts + self.sizes - 1)[filled]]
        return (ends - self._origins) * self._tick_ms

    def chunks(self) -> Iterator["Recordings"]:
        """All the recordings in order, about a million events at a time."""
        return (self[rows] for rows in chunk_rows(self.offsets))

    def counts(self, channels: int, windows: int = 1) -> NDArray[np.intp]:
        """Each recording's events on each channel, in each of `windows` equal parts of it."""
        counts = np.zeros((len(self), windows * channels), np.intp)
        for rows in chunk_rows(self.offsets):
            chunk = self[rows]
            row = np.repeat(np.arange(len(chunk)), chunk.sizes)
            ends = chunk.ends_ms[row]
            window = (windows * chunk.times_ms / np.where(ends > 0, ends, 1)).astype(np.int64)
            places = (row * windows + np.minimum(window, windows - 1)) * channels + chunk.channels
            counts[rows] = np.bincount(places, minlength=counts[rows].size).reshape(len(chunk), -1)
        return counts

    def share_copied_from(self, others: "Recordings") -> float:
        """Of these recordings, those that are among `others` with too many events for chance."""
        probe = self[:: 1 + len(self) // 200]
        ends, copies = others.ends_ms, 0
        for row, (size, end) in enumerate(zip(probe.sizes, probe.ends_ms, strict=True)):
            alike = np.flatnonzero((others.sizes == size) & (ends == end) & (size >= 20))
            own, found = probe[row : row + 1], others[alike]
            is_equal = (found.channels.reshape(len(alike), size) == own.channels) & (
                found.times_ms.reshape(len(alike), size) == own.times_ms
            )
            copies += bool(is_equal.all(axis=1).any())
        return copies / max(len(probe), 1)

    def _places(self) -> NDArray[np.int64]:
        return np.repeat(self._starts - self.offsets[:-1], self.sizes) + np.arange(self.offsets[-1])


def chunk_rows(offsets: NDArray) -> Iterator[slice]:
    """Runs of whole recordings with at most `CHUNK_EVENTS` events, or else a single recording."""
    start = 0
    while start < len(offsets) - 1:
        fitting = int(np.searchsorted(offsets, offsets[start] + CHUNK_EVENTS, "right")) - 1
        stop = max(fitting, start + 1)
        yield slice(start, stop)
        start = stop


Features = NDArray | Recordings
