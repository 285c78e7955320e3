"""Guesses which column holds the classes."""

import re
from collections.abc import Collection

import numpy as np

from spikeloop.data.cells import is_number, loose
from spikeloop.data.tables.columns import Column
from spikeloop.data.tables.identifiers import name_words
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

LABEL_NAMES = ("label", "labels", "class", "target")
_FEW_CLASSES = 20
_OUTCOMES = re.compile(
    "label|class|target|outcome|result|response|diagnosis|species|variety|survived|died|fault|"
    "failure|defect|churn|fraud|spam|anomaly|y"
)


def guess_label(
    table: Table, columns: list[Column], unfit: Collection[int]
) -> tuple[int, list[int]]:
    """The label, and the columns that were as likely. Those in `unfit` are neither."""
    names = table.names or [""] * len(table.places)
    named = [each.index for each in columns if loose(names[each.index]) in LABEL_NAMES]
    columns = [each for each in columns if each.index not in unfit]
    if len(named) == 1:
        # A class may also be a passenger's or a vehicle's.
        is_plain = loose(names[named[0]]) != "class"
        return named[0], [] if is_plain else _other_outcomes(columns, names, named[0])
    text = [each.index for each in columns if _is_text(each)]
    ends = [each for each in columns[-1:] + columns[:1] if _looks_like_classes(each)]
    varied = [each.index for each in columns if each.index in text and len(each.values()) != 1]
    text = varied if varied or ends else text
    if named or not (text or ends):
        raise _undecided(table, columns, named)
    last = columns[-1].index
    if table.ends_with_label and ends and ends[0].index == last:
        label, which, rivals = last, "the last attribute", []
    elif len(text) > 1:
        raise _undecided(table, columns, text)
    else:
        label = text[0] if text else ends[0].index
        place = "the last column" if label == last else "the first column"
        which = "the only column of text" if text else place
        # Beside text in the last column, or with many values, a first column is a measurement.
        rivals = [
            each.index
            for each in ends
            if each.index != label
            and text != [last]
            and (each.index == last or len(each.values()) <= _FEW_CLASSES)
        ] + _other_outcomes(columns, names, label)
    note(f"{table.where}: {which}, {table.title(label)}, is the label; --label changes that")
    return label, list(dict.fromkeys(rivals))


def _other_outcomes(columns: list[Column], names: list[str], label: int) -> list[int]:
    """The columns, wherever they stand, that are named like a label or are the one yes or no."""

    def is_named(index: int) -> bool:
        return any(map(_OUTCOMES.fullmatch, name_words(names[index])[-1:]))

    others = [each for each in columns if each.index != label and _looks_like_classes(each)]
    few = {each.index: count for each in others if (count := len(each.values())) <= _FEW_CLASSES}
    if named := [index for index in few if is_named(index)]:
        return named
    binary = [i for i in few if few[i] == 2 and loose(names[i]) not in ("sex", "gender")]
    # Only the last column rivals a label that is named like one, and none a last one of no name.
    last = columns[-1].index if columns else None
    if is_named(label):
        return binary if binary == [last] else []
    return binary if len(binary) == 1 and (names[label] or label != last) else []


def _undecided(table: Table, columns: list[Column], likely: list[int]) -> InputError:
    few = [each for each in columns if each is columns[-1] or len(each.values()) <= _FEW_CLASSES]
    possible = {each.index for each in few if _looks_like_classes(each)}
    if not (candidates := sorted(possible.union(likely))):
        return InputError(f"{table.where}: no column looks like classes; name one with --label")
    return InputError(
        f"{table.where}: the classes could be in any of the columns "
        f"{table.titles(candidates).removeprefix('columns ')}; choose with --label"
    )


def _is_text(column: Column) -> bool:
    if column.cells is None or (column.fault and 2 * len(set(column.cells)) > len(column.cells)):
        return False
    return not any(map(is_number, column.cells[:100]))


def _looks_like_classes(column: Column) -> bool:
    numbers = column.numbers[np.isfinite(column.numbers)]
    values = set(column.cells) if column.cells else column.values()
    most = max(2, min(100, len(column.numbers) // 3))
    return bool(np.all(numbers % 1 == 0)) and 2 <= len(values) <= most
