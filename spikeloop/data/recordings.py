"""Recorded spike trains of unequal length, stored flat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Recordings:
    """Recording i holds the events `offsets[i]:offsets[i + 1]`, sorted by time from 0."""

    offsets: NDArray[np.int64]
    times_ms: NDArray[np.float64]
    channels: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, rows: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Recordings":
        starts = np.atleast_1d(self.offsets[:-1][rows])
        lengths = np.atleast_1d(self.offsets[1:][rows]) - starts
        offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
        events = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Recordings(offsets, self.times_ms[events], self.channels[events])

    def durations_ms(self) -> NDArray[np.float64]:
        """The time of each recording's last event, or 0 if it has none."""
        durations, has_events = np.zeros(len(self)), np.diff(self.offsets) > 0
        durations[has_events] = self.times_ms[self.offsets[1:][has_events] - 1]
        return durations

    def counts(self, channels: int, windows: int = 1) -> NDArray[np.intp]:
        """Each recording's events on each channel, in each of `windows` equal parts of it."""
        rows = np.repeat(np.arange(len(self)), np.diff(self.offsets))
        ends = self.times_ms[self.offsets[rows + 1] - 1]
        window = (windows * self.times_ms / np.where(ends > 0, ends, 1)).astype(np.int64)
        places = (rows * windows + np.minimum(window, windows - 1)) * channels + self.channels
        counts = np.bincount(places, minlength=len(self) * windows * channels)
        return counts.reshape(-1, windows * channels)


Features = NDArray | Recordings
