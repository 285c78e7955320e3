"""How the host varies a training recording. It depends on the sample's seed alone."""

import numpy as np

from spikeloop.training.seeding import scrambled

_WORDS = 2**32


def stretches(seeds: np.ndarray, most: float) -> np.ndarray:
    """Each recording's factor on its times, evenly within `most` of 1."""
    return 1 + most * (2 * scrambled(seeds).astype(np.float64) / _WORDS - 1)


def kept_events(seeds: np.ndarray, offsets: np.ndarray, dropped_share: float) -> np.ndarray:
    """Event k of a recording is decided by its seed plus k + 1."""
    firsts = seeds.astype(np.uint32) + np.uint32(1) - offsets[:-1].astype(np.uint32)
    numbers = np.repeat(firsts, np.diff(offsets)) + np.arange(offsets[-1], dtype=np.uint32)
    return scrambled(numbers) >= drop_below(dropped_share)


def drop_below(dropped_share: float) -> np.uint32:
    return np.uint32(dropped_share * _WORDS)
