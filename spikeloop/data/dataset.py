"""A labelled data set, split three ways."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.recordings import Features, Recordings
from spikeloop.data.schema import Schema

__all__ = ["Dataset", "Example", "Features", "Recordings", "Schema", "Split"]


@dataclass(frozen=True, eq=False)
class Split:
    """Features in the user's own units, and their class indices."""

    features: Features
    labels: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: slice | NDArray[np.integer]) -> "Split":
        return Split(self.features[rows], self.labels[rows])


@dataclass(frozen=True, eq=False)
class Example:
    """The sound or series of `test[row]`: (channels, points), on the time axis of its spikes."""

    row: int
    signal: NDArray
    times_ms: NDArray


@dataclass(frozen=True, eq=False)
class Dataset:
    train: Split
    validation: Split
    test: Split
    schema: Schema
    # The `data.*` keys that were chosen in reading it. With them it reads the same again.
    choices: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # already given
    examples: tuple[Example, ...] = ()  # for the report; no part of the fingerprint

    def fingerprint(self) -> str:
        """A hash of the contents, whatever file they came from."""
        described = self.schema.to_json()
        described.pop("summary", None)  # it follows from the rows, and older checkpoints lack it
        digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
        for split in (self.train, self.validation, self.test):
            for array in (split.features, split.labels):
                for piece in _pieces(array):
                    digest.update(piece)
        return digest.hexdigest()


def _pieces(features: Features) -> Iterator[bytes | memoryview]:
    """Recordings are hashed as three whole arrays, but unpacked a chunk at a time."""
    if not isinstance(features, Recordings):
        yield f"{features.dtype.str}{features.shape}".encode()
        yield np.ascontiguousarray(features).data
        return
    yield from _pieces(features.offsets)
    for name in ("times_ms", "channels"):
        yield f"{getattr(features[:0], name).dtype.str}{(int(features.offsets[-1]),)}".encode()
        yield from (getattr(chunk, name).data for chunk in features.chunks())
