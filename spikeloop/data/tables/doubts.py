"""Signs that a table's test accuracy will promise too much."""

import numpy as np
from numpy.typing import NDArray

_ROWS, _FEWEST_ROWS = 2000, 30


def telling_columns(rows: NDArray, labels: NDArray[np.int64]) -> list[int]:
    """The columns that alone give the class away: sorted by one, the rows are sorted by class."""
    if len(rows) < _FEWEST_ROWS:
        return []
    # Shuffled, so that rows with equal values are not left in the order of their classes.
    chosen = np.random.RandomState(0).permutation(len(rows))[:_ROWS]
    rows, labels = rows[chosen], labels[chosen]
    counts = np.bincount(labels)
    by_chance = len(rows) - np.square(counts).sum() / len(rows)
    spare = np.count_nonzero(counts) - 1
    if by_chance - spare < 10:
        return []
    changes = (np.count_nonzero(np.diff(labels[np.argsort(x, kind="stable")])) for x in rows.T)
    return [i for i, count in enumerate(changes) if count - spare <= 0.02 * (by_chance - spare)]


def drifts(rows: NDArray, labels: NDArray[np.int64]) -> bool:
    """Whether most columns change little from a row to the next, within a class."""
    rows, labels = rows[:_ROWS, :200].astype(np.float64), labels[:_ROWS]
    if len(rows) < _FEWEST_ROWS:
        return False
    slow = []
    for values in rows.T:
        present = values == values
        classes, values = labels[present], values[present]
        if len(np.unique(values)) > 10:
            ranks = np.searchsorted(np.sort(values), values).astype(np.float64)
            means = np.bincount(classes, ranks) / np.maximum(np.bincount(classes), 1)
            ranks -= means[classes]
            # Half the mean squared step is the variance, if the rows are independent.
            slow.append(np.square(np.diff(ranks)).mean() / 2 < 0.15 * ranks.var())
    # One such column is only what the rows are sorted by.
    return sum(slow) >= max(2, len(slow) / 2)
