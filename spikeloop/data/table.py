"""Reads CSV and TSV files: which columns are features, and which is the label."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import MISSING, find_name, loose, read_number
from spikeloop.data.delimited import read_delimited
from spikeloop.data.header import Grid, find_grid, header_doubt
from spikeloop.data.messages import listed, quoted
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.values import column_text, find_decimal, read_features, read_labels
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_LABEL_NAMES = ("label", "labels", "class", "target")
# What pandas, R and databases call the column that only numbers the rows.
_ROW_NAMES = ("", "#", "unnamed:0", "id")


def read_table(path: Path, options: DataOptions) -> Samples:
    """A table to train on."""
    grid = _open(path, options, ())
    ignored = {_column(grid, name, "data.ignore") for name in options.ignore}
    label = _column(grid, options.label, "--label") if options.label is not None else None
    if grid.names and loose(grid.names[0]) in _ROW_NAMES and 0 not in {label, *ignored}:
        note(f"{path}: column {grid.places[0] + 1} names the rows, so it is not a feature")
        ignored.add(0)
    columns = [column for column in range(len(grid.places)) if column not in {label, *ignored}]
    if len(columns) < (2 if label is None else 1):
        raise InputError(
            f"{path}: a table needs a label column and a feature column, "
            "separated by commas, semicolons or tabs"
        )
    if label is None:
        label = _guess_label(grid, columns)
        columns.remove(label)
    decimal = options.decimal or find_decimal(grid, [*columns, label])
    layout = {
        "feature_names": tuple(grid.names[column] for column in columns) if grid.names else None,
        "label_name": grid.names[label] if grid.names else None,
        "label_position": label,
        "ignored_positions": tuple(sorted(ignored - {label})),
    }
    features = read_features(grid, columns, decimal)
    labels = read_labels(grid, label, decimal)
    # A header of numbers, such as wavelengths, differs from data only by its one word.
    is_text = labels.dtype == object
    if not grid.names and options.header is None and is_text and labels[0] not in labels[1:]:
        raise header_doubt(grid.locate(grid.first_line, label), labels[0])
    return Samples(str(path), features, labels, layout)


def read_table_like(path: Path, options: DataOptions, schema: Schema) -> Samples:
    """A table with the features that `schema` was trained on, with or without labels."""
    grid = _open(path, options, (*(schema.feature_names or ()), schema.label_name))
    label = None if options.label is None else _column(grid, options.label, "--label")
    if label is None and grid.names:
        found = (find_name(name, grid.names) for name in _label_names(schema))
        label = next((column for column in found if column is not None), None)
    if grid.names and schema.feature_names:
        columns = match_names(str(path), grid.names, schema.feature_names, label)
    else:
        columns, label = _match_positions(grid, schema, label, options)
    decimal = options.decimal or find_decimal(grid, columns)
    features = read_features(grid, columns, decimal)
    return Samples(str(path), features, None if label is None else _given_labels(grid, label))


def match_names(
    where: str, names: list[str], wanted: tuple[str, ...], label: int | None
) -> list[int]:
    """The column of each wanted feature."""
    exact = {name: column for column, name in enumerate(names)}
    columns: dict[int, str] = {}
    for name in wanted:
        column = exact[name] if name in exact else find_name(name, names)
        if column is None or column in columns or (name not in exact and names[column] in wanted):
            raise InputError(
                f"{where}: no column {quoted(name)}, which the network was trained on; "
                f"the columns are {listed(names)}"
            )
        columns[column] = name
    if unused := [name for i, name in enumerate(names) if i not in columns and i != label]:
        note(f"{where}: not trained on, so not used: {listed(unused)}")
    return list(columns)


def _open(path: Path, options: DataOptions, names: tuple[str | None, ...]) -> Grid:
    known = {loose(name) for name in (*names, options.label, *_LABEL_NAMES) if name}
    return find_grid(read_delimited(path, options.encoding), options.header, known)


def _label_names(schema: Schema) -> tuple[str, ...]:
    return _LABEL_NAMES if schema.label_name is None else (schema.label_name,)


def _column(grid: Grid, wanted: str, option: str) -> int:
    """The column with this name, or else this number: from 1, or from -1 for the last."""
    if grid.names and (column := find_name(wanted, grid.names)) is not None:
        return column
    numbers = {str(place + 1): column for column, place in enumerate(grid.places)}
    numbers["-1"] = len(grid.places) - 1
    if wanted in numbers:
        return numbers[wanted]
    choices = (
        f"the columns are {listed(grid.names)}"
        if grid.names
        else f"the table has no header, so give a number from 1 to {grid.places[-1] + 1}"
    )
    raise InputError(f"{grid.source.path}: no column {quoted(wanted)} for {option}; {choices}")


def _guess_label(grid: Grid, columns: list[int]) -> int:
    names = grid.names or [""] * len(grid.places)
    named = [column for column in columns if loose(names[column]) in _LABEL_NAMES]
    candidates = named or [column for column in columns if grid.holds_text(column)]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            f"{grid.source.path}: the classes could be in any of the columns "
            f"{listed(names[i] or grid.places[i] + 1 for i in candidates)}; choose with --label"
        )
    for column, which in ((columns[-1], "last"), (columns[0], "first")):
        if _looks_like_classes(grid, column):
            name = f" ({quoted(names[column])})" if grid.names else ""
            note(f"{grid.source.path}: the {which} column{name} is the label; --label changes that")
            return column
    raise InputError(f"{grid.source.path}: no column looks like classes; name one with --label")


def _looks_like_classes(grid: Grid, column: int) -> bool:
    _, cells = column_text(grid, column)
    values = set(cells)
    numbers = (read_number(cell.replace(",", "."), ".") for cell in values)
    whole = all(number is None or number.is_integer() for number in numbers)
    return whole and 2 <= len(values) <= max(2, min(100, len(cells) // 3))


def _match_positions(
    grid: Grid, schema: Schema, label: int | None, options: DataOptions
) -> tuple[list[int], int | None]:
    """Without names, the table is laid out as in training, or that less its label or extras."""
    ignored = {_column(grid, name, "data.ignore") for name in options.ignore}
    columns = [column for column in range(len(grid.places)) if column not in {label, *ignored}]
    if len(columns) == schema.features:
        return columns, label
    roles = ["feature"] * (schema.features + len(schema.ignored_positions) + 1)
    roles[-1 if schema.label_position is None else schema.label_position] = "label"
    for position in schema.ignored_positions:
        roles[position] = "ignored"
    if len(columns) != len(roles) or label is not None:
        roles = [role for role in roles if role != "label"]
    if len(columns) != len(roles) or roles.count("feature") != schema.features:
        raise InputError(
            f"{grid.source.path}: {len(grid.places)} columns, but the network was trained on "
            f"{schema.features} features and a label"
        )
    features = [column for column, role in zip(columns, roles, strict=True) if role == "feature"]
    return features, columns[roles.index("label")] if "label" in roles else label


def _given_labels(grid: Grid, column: int) -> NDArray | None:
    """Labels are optional when predicting, so gaps only mean that accuracy is unknown."""
    lines, cells = column_text(grid, column)
    gaps = [line for line, cell in zip(lines, cells, strict=True) if cell.lower() in MISSING]
    if 0 < len(gaps) < len(cells):
        note(f"{grid.locate(gaps[0], column)}: a label is missing, so no accuracy is measured")
    return None if gaps else np.array(cells, dtype=object)
