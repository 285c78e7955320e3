"""Seeded splits: at random, keeping each class's share, or by order, or by group."""

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.dataset import Split
from spikeloop.data.options import DataOptions
from spikeloop.support.errors import InputError


def complete_splits(
    where: str, given: dict[str, Split], options: DataOptions, groups: NDArray | None = None
) -> dict[str, Split]:
    """Take whichever of "test" and "validation" is missing out of "train"."""
    fractions = {"test": options.test_fraction, "validation": options.validation_fraction}
    if options.test is not None:
        del fractions["test"]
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
        wanted = max(1, round(share * len(pool)))
        if groups is not None:
            held = _hold_out_groups(where, groups[order], pool.labels[order], wanted)
        elif options.split == "order":
            held = order >= len(order) - wanted
        else:
            held = _hold_out(pool.labels[order], wanted)
        if not held.any() or held.all():
            raise InputError(f"{where}: {len(pool)} rows are too few to leave a {part} part")
        splits[part], order = pool[order[held]], order[~held]
    if set(pool.labels[order].tolist()) != set(pool.labels.tolist()):
        raise InputError(
            f"{where}: data.split=order leaves a class without training rows: "
            "are the rows sorted by class?"
        )
    return splits | {"train": pool[order]}


def suits_order(labels: NDArray[np.int64], test_fraction: float) -> bool:
    """Whether the last rows would be a fair test."""
    first = len(labels) - max(1, round(test_fraction * len(labels)))
    return set(labels[first:]) <= set(labels[:first]) and not _lacks_classes(labels, labels[first:])


def doubts_of(where: str, splits: dict[str, Split], options: DataOptions) -> list[str]:
    """Warnings of a split by order or by group that tests only some of the classes."""
    if options.split == "random":
        return []
    whole = np.concatenate([split.labels for split in splits.values()])
    return [
        f"{where}: with data.split={options.split}, the {part} part has only "
        f"{len(set(splits[part].labels))} of the {len(set(whole))} classes, so its accuracy says "
        "nothing of the others: are the rows sorted by class?"
        for part in ("test", "validation")
        if len(splits.get(part, ())) and _lacks_classes(whole, splits[part].labels)
    ][:1]


def _lacks_classes(whole: NDArray[np.int64], part: NDArray[np.int64]) -> bool:
    """Whether the part has a single class, or lacks those of a fifth of all rows."""
    return len(set(part)) < 2 or bool(np.isin(whole, part).mean() <= 0.8)


def hold_out_last_sixth(given: dict[str, Split]) -> dict[str, Split]:
    """MNIST's customary 50,000 and 10,000."""
    pool = given["train"]
    kept = len(pool) - len(pool) // 6
    # Images stored class by class would lose whole classes this way.
    if kept == len(pool) or set(pool.labels[kept:].tolist()) != set(pool.labels[:kept].tolist()):
        return given
    return given | {"train": pool[:kept], "validation": pool[kept:]}


def _hold_out_groups(
    where: str, groups: NDArray, labels: NDArray[np.int64], wanted: int
) -> NDArray[np.bool_]:
    """Mark whole groups, of about `wanted` rows in all, but never the last rows of a class."""
    _, first, group_of = np.unique(groups, return_index=True, return_inverse=True)
    members = np.split(labels[np.argsort(group_of)], np.cumsum(np.bincount(group_of))[:-1])
    # Each class's groups take turns, by their first rows, so that the classes keep their shares.
    by_row = np.argsort(first)
    turns = by_row[np.argsort(_turns(labels[first[by_row]]), kind="stable")]
    left, held, rows = np.bincount(labels), list[int](), 0
    for group in turns.tolist():
        counts = np.bincount(members[group], minlength=len(left))
        is_nearer = not held or rows + counts.sum() / 2 <= wanted
        if is_nearer and np.all((counts < left) | (counts == 0)):
            held.append(group)
            left, rows = left - counts, rows + counts.sum()
    if not held:
        raise InputError(f"{where}: data.group has too few groups to hold any out")
    return np.isin(group_of, held)


def _turns(labels: NDArray[np.int64]) -> NDArray[np.float64]:
    """How far through its class each row comes, from 0 to 1; infinite for the last."""
    counts = np.bincount(labels)
    rank = np.empty(len(labels))
    rank[np.argsort(labels, kind="stable")] = np.concatenate([np.arange(n) for n in counts])
    return np.where(rank < counts[labels] - 1, (rank + 0.5) / counts[labels], np.inf)


def _hold_out(labels: NDArray[np.int64], wanted: int) -> NDArray[np.bool_]:
    """Mark `wanted` rows, in proportion to the classes, but never the last row of a class."""
    priority = _turns(labels)
    held = np.zeros(len(labels), bool)
    held[np.argsort(priority, kind="stable")[:wanted]] = True
    return held & np.isfinite(priority)
