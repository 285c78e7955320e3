"""Between the user's labels and class indices."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import loose, read_feature, tidy
from spikeloop.data.messages import listed, quoted
from spikeloop.data.schema import ClassName
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note


def find_classes(where: str, labels: list[NDArray]) -> tuple[ClassName, ...]:
    """The sorted class names. Floats that are all whole become integers."""
    counts = Counter(label for part in labels for label in part.tolist())
    if len({isinstance(name, str) for name in counts}) > 1:
        raise InputError(f"{where}: some parts have text labels and others numbers")
    names = sorted(counts)
    if len(names) < 2:
        raise InputError(f"{where}: every label is {quoted(names[0])}; two classes are needed")
    if len(names) > min(limits.CLASSES, max(2, counts.total() // 2)):
        raise InputError(
            f"{where}: {len(names):,} different labels in {counts.total():,} rows; classes must "
            f"repeat, and the limit is {limits.CLASSES:,}: is --label the right column?"
        )
    if rare := [name for name in names if counts[name] == 1]:
        note(f"{where}: these classes have a single row, so check their spelling: {listed(rare)}")
    if alike := look_alike([name for name in names if isinstance(name, str)]):
        note(f"{where}: these look alike but are kept as separate classes: {listed(alike)}")
    if all(isinstance(name, float) and name.is_integer() for name in names):
        return tuple(map(int, names))
    return tuple(names)


def look_alike(names: Sequence[str]) -> list[str]:
    spellings = Counter(map(_look, names))
    return [name for name in names if spellings[_look(name)] > 1]


def _look(name: str) -> str:
    """A dash between words is spelling. A sign, or a point within a number, is meaning."""
    signed = re.sub(r"(?<![^\W_])-(?=\.?\d)|-(?![\w\s])|^-", "\u2212", name)
    return loose(re.sub(r"(?<=\d)[-.](?=\d)|(?<!\w)\.(?=\d)", lambda m: f"<{ord(m[0])}>", signed))


def class_indices(where: str, labels: NDArray, names: tuple[ClassName, ...]) -> NDArray[np.int64]:
    """The index of each label, or -1 for one that is not among `names`."""
    indices: dict[Any, int] = {}
    for index, name in enumerate(names):
        indices[name] = index
        indices.setdefault(tidy(str(name)), index)
    given = labels.tolist()
    found = {label: _index(label, indices) for label in dict.fromkeys(given)}
    if unknown := [label for label, index in found.items() if index < 0]:
        note(f"{where}: labels not seen in training count as wrong answers: {listed(unknown)}")
    return np.array([found[label] for label in given], np.int64)


def _index(label: Any, indices: dict[Any, int]) -> int:
    """A table's labels arrive as text, in which class 1 may be spelled 1, 1.0 or 1,0."""
    text = tidy(str(label))
    spellings = (label, text, read_feature(text, "."), read_feature(text, ","))
    return next((indices[spelling] for spelling in spellings if spelling in indices), -1)
