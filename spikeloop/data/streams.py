"""Takes samples that come one at a time: from a generator, or a data set such as Tonic's."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spikeloop.data.events import is_events, join_recordings
from spikeloop.support.errors import InputError


def gathered(where: str, data: Any, labels: Any) -> tuple[Any, Any]:
    """Features and labels, with pairs of the two taken apart and recorded events packed.

    Arrays, frames and plain lists come back as they are.
    """
    items = _items(data)
    start = list(itertools.islice(items or (), 1))
    if items is None or not start:
        return [] if isinstance(data, Iterator) else data, labels
    first, items = start[0], itertools.chain(start, items)
    if _is_pair(first):
        if labels is not None:
            raise InputError(f"{where}: its samples come with labels, so leave out labels=")
        labels = []
        first, items = first[0], _features_of(where, items, labels)
    elif isinstance(data, Sequence) and not is_events(first):
        return data, labels
    features = join_recordings(items, where) if is_events(first) else list(items)
    return features, labels


def _items(data: Any) -> Iterator[Any] | None:
    is_array = hasattr(data, "shape") or hasattr(data, "__array__")
    if is_array or isinstance(data, str | bytes | Mapping | set | frozenset):
        return None
    # Such a data set need not raise IndexError at its end.
    if hasattr(data, "__len__") and hasattr(data, "__getitem__"):
        return (data[index] for index in range(len(data)))
    return iter(data) if isinstance(data, Iterable) else None


def _is_pair(item: object) -> bool:
    if not isinstance(item, tuple | list) or len(item) != 2:
        return False
    sample, label = item
    is_label = np.isscalar(label) or getattr(label, "ndim", None) == 0
    return is_label and getattr(sample, "ndim", 0) > 0


def _features_of(where: str, pairs: Iterable[Any], labels: list[Any]) -> Iterator[Any]:
    for index, pair in enumerate(pairs):
        if not _is_pair(pair):
            raise InputError(f"{where}, sample {index}: not an array and a label, as the first is")
        labels.append(pair[1].item() if hasattr(pair[1], "item") else pair[1])
        yield pair[0]
