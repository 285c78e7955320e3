"""Turns text and gaps into numbers, by rules that are fitted on the training part."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import is_gap
from spikeloop.data.schema import TextColumn
from spikeloop.data.tables.columns import Column
from spikeloop.data.tables.table import Table

# For each text column, by its position among those used: the code of each value met so far.
Codes = dict[int, dict[str, int]]


def coded_rows(table: Table, columns: Sequence[Column], codes: Codes, missing: str) -> NDArray:
    """A number for each cell, NaN for a gap. A new value of a text column is added to `codes`."""
    columns = [each if i in codes else each.as_durations() for i, each in enumerate(columns)]
    faults = [
        (fault[0], column.index, fault[1])
        for position, column in enumerate(columns)
        if position not in codes and (fault := _fault(column))
    ]
    if faults:
        numbers = ", ".join(str(table.places[column] + 1) for _, column, _ in faults)
        raise table.refuse(faults, f"correct that, or train with --set 'data.ignore=[{numbers}]'")
    rows = table.matrix(columns)
    rows = rows.astype(np.float64) if codes else rows
    for position, known in codes.items():
        cells = table.text(columns[position].index)
        found = {
            cell: known.setdefault(cell, len(known))
            for cell in dict.fromkeys(cells)
            if not is_gap(cell, among_words=True)
        }
        rows[:, position] = [found.get(cell, np.nan) for cell in cells]
    if missing == "refuse" and (gaps := gaps_in(rows)).any():
        faults = [
            (int(each.argmax()), column.index, f"a gap, one of {each.sum():,}")
            for column, each in zip(columns, gaps.T, strict=True)
            if each.any()
        ]
        raise table.refuse(faults, "data.missing is refuse")
    return rows


def _fault(column: Column) -> tuple[int, str] | None:
    """What keeps the column from being read as numbers."""
    if column.fault or not column.is_words or column.cells is None:
        return column.fault
    cells = zip(column.cells, column.numbers, strict=True)
    row = next(row for row, (cell, read) in enumerate(cells) if read != read and not is_gap(cell))
    return row, f"{column.cells[row][:40]!r} is not a finite number"


def gaps_in(rows: NDArray) -> NDArray[np.bool_]:
    return np.isnan(rows) if rows.dtype.kind == "f" else np.broadcast_to(False, rows.shape)


def fit_fill(rows: NDArray, missing: str) -> NDArray[np.float64]:
    """What a gap in each column becomes."""
    average = np.mean if missing == "mean" else np.median
    with np.errstate(over="ignore"):  # the scaling refuses such values
        present = (values[values == values].astype(np.float64) for values in rows.T)
        return np.array([average(values) if len(values) else 0.0 for values in present])


def fit_text(rows: NDArray, codes: Codes, names: Sequence[str] | None) -> tuple[TextColumn, ...]:
    columns = []
    for position, known in sorted(codes.items()):
        met = set(rows[:, position].tolist())
        values = sorted(value for value, code in known.items() if code in met) or list(known)[:1]
        name = names[position] if names else None
        columns.append(TextColumn(position=position, name=name, values=tuple(values)))
    return tuple(columns)


def spread_out(where: str, rows: NDArray, text: Sequence[TextColumn], codes: Codes) -> NDArray:
    """A text column becomes one of 0 and 1 for each value. A gap or a new value has no 1."""
    if not text:
        return rows
    width = rows.shape[1] + sum(len(column.values) - 1 for column in text)
    limits.check_limit(
        where, len(rows) * width, limits.CELLS, "cells, with one for each text value"
    )
    blocks = [rows[:, position : position + 1] for position in range(rows.shape[1])]
    for column in text:
        wanted = [codes[column.position][value] for value in column.values]
        blocks[column.position] = blocks[column.position] == wanted
    return np.hstack(blocks, dtype=np.float64)


def filled(rows: NDArray, fill: Sequence[float] | NDArray) -> NDArray:
    gaps = gaps_in(rows)
    return np.where(gaps, np.asarray(fill), rows) if gaps.any() else rows


def feature_names(names: Sequence[str], text: Sequence[TextColumn]) -> tuple[str, ...]:
    spread = {each.position: [f"{each.name}={value}" for value in each.values] for each in text}
    return tuple(each for i, name in enumerate(names) for each in spread.get(i, [name]))


def flags_of(text: Sequence[TextColumn]) -> list[int]:
    """The features that stand for a value of a text column."""
    flags: list[int] = []
    for earlier, column in enumerate(text):
        start = column.position + len(flags) - earlier
        flags += range(start, start + len(column.values))
    return flags


def counted(counts: Mapping[str, int]) -> str:
    shown = [f"{count:,} in {title}" for title, count in counts.items() if count]
    return ", ".join(shown[:8]) + (f" and {len(shown) - 8} more columns" if shown[8:] else "")
