"""Converts a table's cells to numbers and labels, naming the first cell that is neither."""

import math
import re
from array import array
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import MISSING, is_number, read_feature, read_number, tidy
from spikeloop.data.header import Grid
from spikeloop.data.messages import quoted
from spikeloop.support.errors import InputError


def find_decimal(grid: Grid, columns: list[int]) -> str:
    """The decimal mark, from the first cell that can be read in only one way."""
    if grid.source.separator == "," and '"' not in grid.source.text:
        return "."
    doubtful = None
    for line, cells in grid.rows():
        if not re.search("[.,]", "".join([cells[column] for column in columns])):
            continue
        for column in columns:
            point, comma = (read_number(cells[column], mark) for mark in ".,")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            if point != comma and doubtful is None:
                doubtful = line, column, cells[column]
    if doubtful is None:
        return "."
    line, column, cell = doubtful
    # Thousands marks would be absent from the column's small numbers.
    everywhere = all("." in row.cells[column] for row in grid.rows())
    if "." in cell and (grid.source.separator == "," or everywhere):
        return "."
    raise InputError(
        f"{grid.locate(line, column)}: {quoted(cell)} could have a decimal or a thousands mark; "
        "name the decimal mark with --set data.decimal=, or --set data.decimal=."
    )


def read_features(grid: Grid, columns: list[int], decimal: str) -> NDArray[np.float64]:
    # Blank rows make this an overestimate, so the separators bound it too.
    text = grid.source.text
    lines = text.count("\n") + 1
    cells = min(lines * len(columns), text.count(grid.source.separator) + lines)
    limits.check_limit(grid.source.path, cells, limits.CELLS, "cells")
    values = array("d")
    for line, row in grid.rows():
        numbers = _plain_numbers([row[column] for column in columns], decimal)
        values.extend(numbers or [_number(grid, line, i, row[i], decimal) for i in columns])
    return np.frombuffer(values).reshape(-1, len(columns))


def _plain_numbers(cells: list[str], decimal: str) -> list[float] | None:
    """The fast path, for rows that `float` reads as `read_feature` would."""
    joined = "".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        numbers = list(map(float, cells))
    except ValueError:
        return None
    return numbers if math.isfinite(sum(numbers)) else None


def _number(grid: Grid, line: int, column: int, cell: str, decimal: str) -> float:
    number = read_feature(cell, decimal)
    if number is not None:
        return number
    if not cell.strip():
        cause = "the cell is empty; fill it in or remove the row"
    elif is_number(cell):
        cause = f"{quoted(cell)} does not fit the file's decimal mark, {decimal!r}"
    elif grid.holds_text(column):
        cause = (
            f"{quoted(cell)} is not a number; if this column holds the classes use --label, "
            f"or leave it out with --set data.ignore={grid.places[column] + 1}"
        )
    else:
        cause = f"{quoted(cell)} is not a finite number"
    raise InputError(f"{grid.locate(line, column)}: {cause}")


def column_text(grid: Grid, column: int) -> tuple[list[int], list[str]]:
    """The line and tidied text of each cell of a column."""
    lines, cells = [], []
    for row in grid.rows():
        lines.append(row.line)
        cells.append(tidy(row.cells[column]))
    return lines, cells


def read_labels(grid: Grid, column: int, decimal: str) -> NDArray:
    """Numbers if every label is one, and otherwise text."""
    lines, cells = column_text(grid, column)
    counts = Counter(cells)
    numbers = {cell: label_number(cell, decimal) for cell in counts}
    numeric_rows = sum(counts[cell] for cell in counts if numbers[cell] is not None)
    mostly_numbers = 2 * numeric_rows > len(cells)
    for cell, count in counts.items():
        if cell.lower() in MISSING or (mostly_numbers and cell.lower() in ("na", "null", "none")):
            cause = "the label is missing" + (f" ({quoted(cell)})" if cell else "")
        elif count == 1 and mostly_numbers and numbers[cell] is None:
            cause = f"the label {quoted(cell)} is text among numbers"
        elif count == 1 and cell == cells[-1] and re.match(r"(grand )?total|sum$", cell.lower()):
            cause = f"{quoted(cell)} is a row of totals, not a sample; remove it"
        else:
            continue
        raise InputError(f"{grid.locate(lines[cells.index(cell)], column)}: {cause}")
    if None in numbers.values():
        return np.array(cells, dtype=object)
    return np.array([numbers[cell] for cell in cells])


def label_number(cell: str, decimal: str) -> float | None:
    """Codes such as 007, and those too long for a float, stay text."""
    return None if re.fullmatch(r"0\d+|\d{16,}", cell) else read_number(cell, decimal)
