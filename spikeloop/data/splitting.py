"""Seeded splits that keep each class's share."""

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.dataset import Split
from spikeloop.data.options import DataOptions
from spikeloop.support.errors import InputError


def complete_splits(where: str, given: dict[str, Split], options: DataOptions) -> dict[str, Split]:
    """Take whichever of "test" and "validation" is missing out of "train"."""
    fractions = {"test": options.test_fraction, "validation": options.validation_fraction}
    fractions = {part: share for part, share in fractions.items() if part not in given}
    if sum(fractions.values()) >= 1:
        raise InputError("data.test_fraction and data.validation_fraction leave no training rows")
    if not fractions:
        return given
    pool = given["train"]
    # The legacy generator's stream is frozen, so a split outlives NumPy upgrades.
    generator = np.random.RandomState(options.seed)
    order = generator.permutation(len(pool))
    splits = dict(given)
    for part, share in fractions.items():
        held = _hold_out(pool.labels[order], max(1, round(share * len(pool))))
        if not held.any():
            raise InputError(f"{where}: {len(pool)} rows are too few to leave a {part} part")
        splits[part], order = pool[order[held]], order[~held]
    return splits | {"train": pool[order]}


def hold_out_last_sixth(given: dict[str, Split]) -> dict[str, Split]:
    """MNIST's customary 50,000 and 10,000."""
    pool = given["train"]
    kept = len(pool) - len(pool) // 6
    # Images stored class by class would lose whole classes this way.
    if kept == len(pool) or set(pool.labels[kept:].tolist()) != set(pool.labels[:kept].tolist()):
        return given
    return given | {"train": pool[:kept], "validation": pool[kept:]}


def _hold_out(labels: NDArray[np.int64], wanted: int) -> NDArray[np.bool_]:
    """Mark `wanted` rows, in proportion to the classes, but never the last row of a class."""
    counts = np.bincount(labels)
    rank = np.empty(len(labels))
    rank[np.argsort(labels, kind="stable")] = np.concatenate([np.arange(n) for n in counts])
    spare = rank < counts[labels] - 1
    priority = np.where(spare, (rank + 0.5) / counts[labels], np.inf)
    held = np.zeros(len(labels), bool)
    held[np.argsort(priority, kind="stable")[:wanted]] = True
    return held & spare
