"""Converts the cells of a text file to columns and labels."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import MISSING, is_gap, read_feature, read_number, tidy
from spikeloop.data.messages import quoted
from spikeloop.data.tables.columns import Column, column_of
from spikeloop.data.tables.header import Grid, header_doubt
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_TOTALS = r"(grand )?total|sum$"


class TextTable(Table):
    """Without `decimal`, the columns that are read first decide the decimal mark."""

    def __init__(self, grid: Grid, decimal: str | None, header: bool | None) -> None:
        self.where, self.names, self.places = str(grid.source.path), grid.names, grid.places
        self._grid, self._decimal, self._header = grid, decimal, header
        self._text: dict[int, list[str]] = {}

    def read(self, columns: Sequence[int]) -> list[Column]:
        grid = self._grid
        # Blank rows make this an overestimate, so the separators bound it too.
        lines = grid.source.text.count("\n") + 1
        cells = min(lines * len(columns), grid.source.text.count(grid.source.separator) + lines)
        limits.check_limit(self.where, cells, limits.CELLS, "cells")
        plain = [column for column in columns if not grid.holds_text(column)]
        decimal = self._decimal = self._decimal or find_decimal(grid, plain)
        found = _number_columns(grid, plain, decimal) if plain else {}
        self._read_text([column for column in columns if column not in found])
        return [found.get(i) or column_of(i, self._text[i], decimal) for i in columns]

    def text(self, column: int) -> list[str]:
        self._read_text([column])
        return self._text[column]

    def _read_text(self, columns: list[int]) -> None:
        if new := {column: list[str]() for column in columns if column not in self._text}:
            tidied: dict[str, str] = {}
            for _, row in self._grid.rows():
                for column, cells in new.items():
                    cell = row[column]
                    cells.append(tidied.get(cell) or tidied.setdefault(cell, tidy(cell)))
            self._text |= new

    def labels(self, column: int) -> tuple[NDArray, NDArray[np.bool_]]:
        """Numbers if every label is one, and otherwise text."""
        cells = self.text(column)
        counts = Counter(cell for cell in cells if cell.lower() not in MISSING)
        numbers = {cell: label_number(cell, self._decimal or ".") for cell in counts}
        numeric_rows = sum(counts[cell] for cell in counts if numbers[cell] is not None)
        mostly_numbers = 2 * numeric_rows > counts.total()
        for cell, count in counts.items():
            if mostly_numbers and cell.lower() in ("na", "null", "none"):
                del numbers[cell]
                continue
            if count == 1 and mostly_numbers and numbers[cell] is None:
                cause = f"the label {quoted(cell)} is text among numbers"
            elif count == 1 and cell == cells[-1] and re.match(_TOTALS, cell.lower()):
                cause = f"{quoted(cell)} is a row of totals, not a sample; remove it"
            else:
                continue
            raise InputError(f"{self.where}, {self.locate(cells.index(cell), column)}: {cause}")
        if not numbers:
            raise InputError(f"{self.where}: {self.title(column)} holds no labels")
        absent = np.array([cell not in numbers for cell in cells])
        cells = [cell if cell in numbers else next(iter(numbers)) for cell in cells]
        if None not in numbers.values():
            return np.array([numbers[cell] for cell in cells]), absent
        # A header of numbers, such as wavelengths, differs from data only by its one word.
        if not self.names and self._header is None and cells[0] not in cells[1:]:
            raise header_doubt(f"{self.where}, {self.locate(0, column)}", cells[0])
        if "NA" in numbers:
            note(f"{self.where}: the label 'NA' is a class; empty those cells if it marks a gap")
        return np.array(cells, dtype=object), absent

    def locate(self, row: int, column: int) -> str:
        line = next(each.line for number, each in enumerate(self._grid.rows()) if number == row)
        return self._grid.locate(line, column)


def _number_columns(grid: Grid, columns: list[int], decimal: str) -> dict[int, Column]:
    """Those of the columns that hold nothing but numbers and gaps."""
    values, wordy = array("d"), set[int]()

    def number(cell: str, column: int) -> float:
        if (found := read_feature(cell, decimal)) is None and not is_gap(tidy(cell)):
            wordy.add(column)
        return math.nan if found is None else found

    for _, row in grid.rows():
        numbers = _plain_numbers(["0" if i in wordy else row[i] for i in columns], decimal)
        values.extend(numbers or [number(row[i], i) for i in columns])
    matrix = np.frombuffer(values).reshape(-1, len(columns))
    return {i: Column(i, each) for i, each in zip(columns, matrix.T, strict=True) if i not in wordy}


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
        f"{grid.source.path}, {grid.locate(line, column)}: {quoted(cell)} could have a decimal or "
        "a thousands mark; name the decimal mark with --set data.decimal=, or --set data.decimal=."
    )


def label_number(cell: str, decimal: str) -> float | None:
    """Codes such as 007, and those too long for a float, stay text."""
    return None if re.fullmatch(r"0\d+|\d{16,}", cell) else read_number(cell, decimal)
