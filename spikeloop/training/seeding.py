"""Independent random streams from a config's one seed."""

from enum import IntEnum
from functools import lru_cache

import numpy as np


class Purpose(IntEnum):
    WEIGHTS = 1
    MISMATCH = 2
    ORDER = 3
    TRAINING_SPIKES = 4
    EVALUATION_SPIKES = 5
    LATER_ORDER = 6


def generator(seed: int, purpose: Purpose, part: int = 0) -> np.random.RandomState:
    # NumPy keeps RandomState's streams the same across releases, which Generator's are not.
    return np.random.RandomState([seed, int(purpose), part])


@lru_cache(maxsize=64)
def epoch_order(seed: int, epoch: int, rows: int) -> np.ndarray:
    return generator(seed, Purpose.ORDER, epoch).permutation(rows).astype(np.int32)


@lru_cache(maxsize=1024)
def first_seed(seed: int, purpose: Purpose) -> np.uint32:
    return np.uint32(generator(seed, purpose).randint(2**32, dtype=np.uint32))


def sample_seeds(seed: int, purpose: Purpose, positions: np.ndarray) -> np.ndarray:
    """Each sample's seed, from its position alone, so that work can be split anywhere."""
    return scrambled(positions.astype(np.uint32) + first_seed(seed, purpose))


def scrambled(numbers: np.ndarray) -> np.ndarray:
    """32 random bits for each 32-bit number."""
    mixed = numbers.astype(np.uint32, copy=False)
    for multiplier in (0x85EBCA6B, 0xC2B2AE35):  # MurmurHash3's finalizer constants
        mixed = (mixed ^ (mixed >> 16)) * np.uint32(multiplier)
    return mixed ^ (mixed >> 16)
