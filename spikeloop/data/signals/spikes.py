"""The two ways in which a level becomes spikes. Time is the first axis; NaN never fires."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.recordings import Recordings

Levels = NDArray[np.float64]
Raster = NDArray[np.bool_]

# The encoders keep the mean length of the training recordings at or below this.
MOST_STEPS = 150
_BATCH_CELLS = 2**19


def on_and_off(levels: Levels, threshold: float | Levels, start: float | Levels) -> Raster:
    """Fire when a level is `threshold` from its reference, which then moves that far towards it.

    A new last axis holds ON, then OFF.
    """
    moves = np.zeros(np.broadcast_shapes(levels.shape[1:], np.shape(threshold)), np.int64)
    raster = np.empty((len(levels), *moves.shape, 2), bool)
    for level, fired in zip(levels, raster, strict=True):
        distance = (level - start) / threshold - moves
        fired[..., 0], fired[..., 1] = distance >= 1, distance <= -1
        moves += fired[..., 0]
        moves -= fired[..., 1]
    return raster


def integrate_and_fire(drive: Levels) -> Raster:
    """Fire whenever the sum of a drive from 0 to 1 passes a whole number."""
    return np.diff(np.floor(np.cumsum(drive, axis=0)), axis=0, prepend=0) > 0


def recordings_of(
    levels: Iterable[Levels], fire: Callable[[Levels], Raster], step_ms: int
) -> Recordings:
    """`fire` maps (steps, recordings, levels) to (steps, recordings, channels), causally."""
    counts, steps, channels = [0], [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for batch in _batches(iter(levels)):
        padded = np.full((max(map(len, batch)), len(batch), batch[0].shape[1]), np.nan)
        for index, one in enumerate(batch):
            padded[: len(one), index] = one
        raster = fire(padded)
        for index in range(len(batch)):
            step, channel = np.nonzero(raster[:, index])
            counts.append(len(step))
            steps.append(step.astype(np.int32))
            channels.append(channel.astype(np.int32))
    times_ms = np.concatenate(steps).astype(np.float64) * step_ms
    return Recordings(np.cumsum(counts, dtype=np.int64), times_ms, np.concatenate(channels))


def _batches(levels: Iterator[Levels]) -> Iterator[list[Levels]]:
    for first in levels:
        batch, largest = [first], first.size
        for one in itertools.islice(levels, 255):
            batch.append(one)
            largest = max(largest, one.size)
            if largest * len(batch) > _BATCH_CELLS:
                break
        yield batch
