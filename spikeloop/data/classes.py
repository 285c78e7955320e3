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
from spikeloop.support.messages import note, warn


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
    found = _indices(given := labels.tolist(), names)
    if unknown := [label for label, index in found.items() if index < 0]:
        note(f"{where}: labels not seen in training count as wrong answers: {listed(unknown)}")
    return np.array([found[label] for label in given], np.int64)


def unknown_labels(labels: list[Any], names: tuple[ClassName, ...]) -> list[Any]:
    found = _indices(labels, names)
    return [label for label in labels if found[label] < 0]


def with_test_classes(
    where: str, labels: NDArray, names: tuple[ClassName, ...]
) -> tuple[ClassName, ...]:
    """The classes, then those that only a test part has, as if one file held both parts."""
    unknown = unknown_labels(labels.tolist(), names)
    extra: list[Any] = [tidy(str(label)) for label in dict.fromkeys(unknown)]
    if not isinstance(names[0], str):
        numbers = (read_feature(text.replace(",", "."), ".") for text in extra)
        extra = [int(x) if x is not None and x.is_integer() else x for x in numbers]
    said = (
        f"{where}: {len(unknown):,} of {len(labels):,} labels of data.test are none of the "
        f"training part's classes: {listed(dict.fromkeys(unknown))}"
    )
    all_names = (*names, *dict.fromkeys(extra))
    if len(unknown) == len(labels) or None in extra or len(all_names) > limits.CLASSES:
        raise InputError(f"{said}; the classes are {listed(names)}")
    if unknown:
        warn(f"{said}; they get outputs, but no row to learn from")
    return all_names


def _indices(labels: list[Any], names: tuple[ClassName, ...]) -> dict[Any, int]:
    indices: dict[Any, int] = {}
    for index, name in enumerate(names):
        indices[name] = index
        indices.setdefault(tidy(str(name)), index)
    for name, index in list(indices.items()):
        indices.setdefault(str(name).removesuffix("."), index)
    return {label: _index(label, indices) for label in dict.fromkeys(labels)}


def _index(label: Any, indices: dict[Any, int]) -> int:
    """A table's labels arrive as text, in which class 1 may be spelled 1, 1.0 or 1,0.

    Files in the style of C4.5 end each row with a dot.
    """
    text = tidy(str(label))
    spellings = (
        label,
        text,
        read_feature(text, "."),
        read_feature(text, ","),
        text.removesuffix("."),
    )
    return next((indices[spelling] for spelling in spellings if spelling in indices), -1)
