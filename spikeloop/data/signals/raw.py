"""Sounds and series as they were read, before they are split and encoded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.signals.sound import Clip
from spikeloop.data.signals.wav import read_clip

Rows = slice | NDArray[np.integer]


@dataclass(frozen=True, eq=False)
class Sounds:
    """Files are read one at a time, so a set need not fit in memory."""

    files: list[Path]

    def __len__(self) -> int:
        return len(self.files)

    def __iter__(self) -> Iterator[Clip]:
        return map(read_clip, self.files)

    def __getitem__(self, rows: Rows) -> "Sounds":
        return Sounds([self.files[row] for row in np.arange(len(self))[rows]])


@dataclass(frozen=True, eq=False)
class Series:
    """Each array is (channels, time points), with NaN in its gaps and no padding."""

    arrays: list[NDArray]
    channel_names: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.arrays)

    def __getitem__(self, rows: Rows) -> Self:
        return replace(self, arrays=[self.arrays[row] for row in np.arange(len(self))[rows]])
