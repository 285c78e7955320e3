"""Signs that a table's test accuracy will promise too much."""

import numpy as np
from numpy.typing import NDArray

_ROWS, _FEWEST_ROWS = 2000, 30
# Of the errors made by always answering the commonest class. More is allowed to a column in whose
# order the rows come, since a counter does.
TELLING, TELLING_IN_ORDER = 0.04, 0.15
COPIED = 0.2  # of the test rows


def telling_columns(rows: NDArray, labels: NDArray[np.int64], in_order: list[bool]) -> list[int]:
    """The columns from which alone a row's class follows, when that row is held out."""
    if len(rows) < _FEWEST_ROWS:
        return []
    # Shuffled, so that rows with equal values are not left in the order of their classes.
    chosen = np.random.RandomState(0).permutation(len(rows))[:_ROWS]
    rows, labels = rows[chosen], labels[chosen]
    counts = np.bincount(labels)
    borders = np.count_nonzero(counts) - 1  # at each, even a perfect column costs an error
    if (by_majority := len(rows) - counts.max() - borders) < 10:
        return []
    errors = (_held_out_errors(values, labels) - borders for values in rows.T)
    most = np.where(in_order, TELLING_IN_ORDER, TELLING) * by_majority
    return [i for i, count in enumerate(errors) if count <= most[i]]


def _held_out_errors(values: NDArray, labels: NDArray[np.int64]) -> float:
    """Of a vote among each row's four neighbours by value: the equal ones, if there are any."""
    order = np.argsort(values, kind="stable")
    values, labels = np.nan_to_num(values[order], nan=np.inf), labels[order]
    places = np.arange(len(values)) + np.array([[-2], [-1], [1], [2]])
    exists = (places >= 0) & (places < len(values))
    is_equal = exists & (values.take(places, mode="clip") == values)
    voters = np.where(is_equal.any(axis=0), is_equal, exists)
    agreeing = (voters & (labels.take(places, mode="clip") == labels)).sum(axis=0)
    return float(np.sum(1 - np.sign(2 * agreeing - voters.sum(axis=0))) / 2)


def copied_share(train: NDArray, test: NDArray) -> float:
    """The share of test rows that equal a training row, and would hardly do so by chance."""
    kind = np.result_type(train, test)
    test = test[:: 1 + len(test) // 500].astype(kind)
    wanted = {row.tobytes() for row in test}
    met = wanted.intersection(row.astype(kind, copy=False).tobytes() for row in train)
    copies = test[[row.tobytes() in met for row in test]]
    if len(copies) < max(3, COPIED * len(test)):
        return 0.0
    # The log of the number of training rows that would equal each, if columns were independent.
    expected = np.full(len(copies), np.log(len(train)))
    for known, values in zip(train[:: 1 + len(train) // _ROWS].T, copies.T, strict=True):
        known = np.sort(known)
        equal = np.searchsorted(known, values, "right") - np.searchsorted(known, values)
        # Columns of a few values go together too often to count in full.
        weight = 1 if len(np.unique(known)) > 10 else 0.25
        expected += weight * np.log(np.maximum(equal, 1) / len(known))
    return np.count_nonzero(expected < np.log(0.1)) / len(test)


def ranks_within_classes(values: NDArray, classes: NDArray[np.integer]) -> NDArray[np.float64]:
    """Each value's rank, less the mean rank of its class."""
    ranks = np.searchsorted(np.sort(values), values).astype(np.float64)
    means = np.bincount(classes, ranks) / np.maximum(np.bincount(classes), 1)
    return ranks - means[classes]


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
            ranks = ranks_within_classes(values, classes)
            # Half the mean squared step is the variance, if the rows are independent.
            slow.append(np.square(np.diff(ranks)).mean() / 2 < 0.15 * ranks.var())
    # One such column is only what the rows are sorted by.
    return sum(slow) >= max(2, len(slow) / 2)
