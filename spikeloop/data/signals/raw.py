"""Sounds and series as they were read, before they are split and encoded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.signals.sound import Clip
from spikeloop.data.signals.wav import read_clip
from spikeloop.support.errors import InputError

Rows = slice | NDArray[np.integer]
# The encoder sums the squares of the values.
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Sounds:
    """Files are read one at a time, so a set need not fit in memory."""

    files: list[Path]
    names: list[str]
    # Files that were found in a folder can be left out; those that the user listed cannot.
    may_skip: bool = False

    def __len__(self) -> int:
        return len(self.files)

    def __iter__(self) -> Iterator[Clip]:
        return map(read_clip, self.files)

    def __getitem__(self, rows: Rows) -> Self:
        return replace(self, files=_taken(self.files, rows), names=_taken(self.names, rows))


@dataclass(frozen=True, eq=False)
class Series:
    """Each array is (channels, time points), with NaN in its gaps and no padding."""

    arrays: list[NDArray]
    channel_names: tuple[str, ...] | None = None
    names: list[str] | None = None
    groups: NDArray | None = None  # for the split, by `data.group`

    def __len__(self) -> int:
        return len(self.arrays)

    def __getitem__(self, rows: Rows) -> Self:
        names = self.names and _taken(self.names, rows)
        return replace(self, arrays=_taken(self.arrays, rows), names=names, groups=None)

    @property
    def channels(self) -> int:
        return len(self.arrays[0])


def unpadded(where: str, values: NDArray) -> NDArray:
    """One checked series, without the time points at its ends at which every channel is NaN."""
    limits.check_limit(where, values.size, limits.CELLS, "values")
    values = values if values.dtype == np.float32 else values.astype(np.float64, copy=False)
    if (wild := np.abs(values) > np.float64(_LARGEST)).any():
        raise InputError(f"{where}: {values[wild][0]:g} is not a usable value; a gap is NaN")
    known = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not len(known):
        raise InputError(f"{where}: the series has no values")
    # The last bits of a sum depend on the layout in memory, and a fingerprint must not.
    return np.ascontiguousarray(values[:, known[0] : known[-1] + 1])


def _taken(items: list, rows: Rows) -> list:
    return [items[row] for row in np.arange(len(items))[rows]]
