"""Reads text with a series on each line, after its label, as in the UCR archive."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from spikeloop.data.cells import find_name, is_gap, is_number, loose, read_number, tidy
from spikeloop.data.messages import quoted
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.numbers import read_values
from spikeloop.data.signals.raw import Series, unpadded
from spikeloop.data.tables.delimited import SAMPLE_ROWS, Delimited, Row
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_LABEL_NAMES = ("label", "labels", "class", "target", "y")
_ROW_NAMES = ("", "#", "id", "index")


def looks_like_series(path: Path, text: str) -> bool:
    """By the archive's file names, or by long lines of numbers that change smoothly."""
    if re.search(r"_(TRAIN|TEST)(\.tsv|\.txt)?$", path.name):
        return True
    lines = _first_lines(text)
    try:
        rows = [np.array(re.split(r"[,;\s]+", line.strip())[1:-1], float) for line in lines]
    except ValueError:
        return False
    rows = [row[np.abs(row) < 1e100] for row in rows]
    # Pixels are whole numbers.
    smooth = [
        len(row) >= 20 and np.any(row % 1) and np.mean(np.diff(row) ** 2) < 0.2 * row.var()
        for row in rows
    ]
    return sum(map(bool, smooth)) > 0.8 * len(smooth)


def has_unequal_lines(text: str) -> bool:
    """Whether the first lines are numbers, of more lengths than a damaged table's would be."""
    lines = [re.sub("[,;]", " ", line).split() for line in _first_lines(text)]
    lengths = [len(cells) for cells in lines if cells and all(map(is_number, cells[1:]))]
    return len(set(lengths)) > 4 and max(lengths) > 1.2 * min(lengths) > 8


def _first_lines(text: str) -> list[str]:
    return text[: 2**18].split("\n")[:-1][:20]


def header_of(source: Delimited, options: DataOptions) -> list[str]:
    """The column names; a title above the series is none."""
    start = _probe(source)
    above = _rows_above(start, options.header)
    names = [tidy(cell) for cell in start[above - 1].cells] if above else []
    is_title = above < len(start) and 2 * len(names) < len(start[above].cells)
    return [] if is_title or names[:1] == ["#"] else names


def read_ucr(source: Delimited, options: DataOptions, like: Schema | None = None) -> Samples:
    path, start, header = source.path, _probe(source), header_of(source, options)
    above = _rows_above(start, options.header)
    if above and options.header is None:
        note(f"{path}: the series start in row {start[min(above, len(start) - 1)].line}")
    if not (probe := [row.cells for row in start[above:]]):
        raise InputError(f"{path}: no series; each line needs a label and then numbers")
    decimal = options.decimal or _decimal(path, start[above:])
    ignored = {_place(path, name, header) for name in options.ignore}
    if header and loose(header[0]) in _ROW_NAMES and options.label not in ("1", header[0]):
        ignored.add(0)
        note(f"{path}: its first column names the rows, and is left out")
    label = _label_place(path, probe, header, ignored, options, like, decimal)
    arrays, labels = [], []
    for line, cells in itertools.islice(source.rows(), above, None):
        where, cells = f"{path}, row {line}", _trimmed(cells)
        skipped = {i + len(cells) * (i < 0) for i in (*ignored, label) if i is not None}
        if label is not None:
            if not -len(cells) <= label < len(cells) or is_gap(
                tidy(cells[label]), among_words=True
            ):
                raise InputError(f"{where}: the label is missing")
            number = read_number(cells[label], decimal)
            labels.append(
                tidy(cells[label])
                if decimal == "." or number is None
                else repr(number).removesuffix(".0")
            )
        values = [cell for place, cell in enumerate(cells) if place not in skipped]
        arrays.append(unpadded(where, read_values(where, values, decimal)[None]))
    choices = {"kind": "series"}
    if label is not None:
        choices["label"] = options.label or str(label + (label >= 0))
    found = np.array(labels, object) if labels else None
    return Samples(
        str(path), Series(arrays), found, kinds=("series", "text table"), choices=choices
    )


def _probe(source: Delimited) -> list[Row]:
    """The first rows. A small file is often sorted by class, and its labels all count."""
    rows = itertools.islice(source.rows(), 5 * SAMPLE_ROWS)
    return [Row(row.line, _trimmed(row.cells)) for row in rows]


def _trimmed(cells: list[str]) -> list[str]:
    """Spreadsheets fill short rows with empty cells."""
    end = len(cells)
    while not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _rows_above(rows: list[Row], has_header: bool | None) -> int:
    """How many rows are titles or column names, which can be numbers that count."""
    above = next((i for i, row in enumerate(rows) if _holds_values(row.cells)), len(rows))
    if has_header is not None or above == len(rows):
        return max(above, 1) if has_header else 0
    cells = [loose(cell) for cell in rows[above].cells]
    numbers = [cell for cell in cells if cell not in (*_LABEL_NAMES, *_ROW_NAMES)]
    counts = any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))
    return above + (counts and len(numbers) > 3)


def _holds_values(cells: list[str]) -> bool:
    values = sum(is_number(cell) or is_gap(cell.strip()) for cell in cells[:20])
    return not cells[0].startswith("#") and len(cells) > 1 and 2 * values >= len(cells[:20])


def _decimal(path: Path, rows: list[Row]) -> str:
    doubtful = None
    for line, cells in rows:
        for cell in cells:
            point, comma = (read_number(cell, mark) for mark in ".,")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            if point != comma and "," in cell:
                doubtful = f"{path}, row {line}: {quoted(cell)}"
    if doubtful:
        raise InputError(
            f"{doubtful} could have a decimal or a thousands mark; "
            "name the decimal mark with --set data.decimal=, or --set data.decimal=."
        )
    return "."


def _place(path: Path, name: str, header: list[str]) -> int:
    """From 0, or from -1 for the last."""
    place = find_name(name, header)
    if place is None and name.removeprefix("-").isdecimal() and int(name):
        place = int(name) - (int(name) > 0)
    if place is None or (header and not -len(header) <= place < len(header)):
        raise InputError(f"{path}: no column {quoted(name)}")
    return place


def _label_place(
    path: Path,
    rows: list[list[str]],
    header: list[str],
    ignored: set[int],
    options: DataOptions,
    like: Schema | None,
    decimal: str,
) -> int | None:
    if options.label is not None:
        return _place(path, options.label, header)
    named = [place for place, name in enumerate(header) if loose(name) in _LABEL_NAMES]
    if len(named) == 1:
        return named[0]
    first = next(place for place in itertools.count() if place not in ignored)
    columns = {
        place: _meanings((row[place] for row in rows if len(row) > place), decimal)
        for place in (first, -1)
    }
    if like is not None:
        return _known_label_place(path, columns, len(rows[0]) - len(ignored), like)
    for place, values in columns.items():
        is_whole = all(isinstance(value, str) or value.is_integer() for value in values)
        if is_whole and len(set(values)) <= max(2, len(values) * 3 // 4):
            if place < 0:
                note(f"{path}: the last column is the label; --label changes that")
            return place
    raise InputError(
        f"{path}: neither the first nor the last column looks like labels; name one with --label"
    )


def _known_label_place(
    path: Path, columns: dict[int, list[str | float]], width: int, like: Schema
) -> int | None:
    """For a trained network, labels are optional. The usual length tells, or else the classes."""
    usual = getattr(like.front_end, "mean_points", None)
    classes = set(_meanings(map(str, like.class_names), "."))
    known = {place: np.mean([value in classes for value in columns[place]]) for place in columns}
    best = max(known, key=lambda place: known[place])
    if width - 1 == usual:
        return best
    # Many series start at 0, which may be a class too.
    is_varied = len(set(columns[best])) > 1 or isinstance(columns[best][0], str)
    if width != usual and known[best] > 0.5 and is_varied:
        note(f"{path}: the {'last' if best < 0 else 'first'} column is taken for the label")
        return best
    note(f"{path}: read as series without labels; if it has them, name their column with --label")
    return None


def _meanings(cells: Iterable[str], decimal: str) -> list[str | float]:
    numbers = ((tidy(cell), read_number(cell, decimal)) for cell in cells)
    return [cell if number is None else number for cell, number in numbers]
