"""Reads a new table as the one that a network was trained on."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import MISSING, find_name, is_gap
from spikeloop.data.classes import unknown_labels
from spikeloop.data.keys import UnusableKeys
from spikeloop.data.messages import listed
from spikeloop.data.options import DataOptions
from spikeloop.data.ranges import summary_of
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.tables import coding
from spikeloop.data.tables.choosing import note_gaps, usable_rows
from spikeloop.data.tables.frames import ArrayTable
from spikeloop.data.tables.identifiers import are_whole
from spikeloop.data.tables.label import LABEL_NAMES
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warn

Layout = tuple[list[int], int | None]  # the column of each feature, and that of the label
_CLEAR = 0.25  # of one column's cells


def matched(samples: Samples, schema: Schema, options: DataOptions, is_test: bool) -> Samples:
    """Every row as the network's features. Only a test part drops rows, as training did."""
    table = samples.features
    assert isinstance(table, Table)
    may_hold_label = samples.may_hold_labels
    is_numbers = isinstance(table, ArrayTable) and table.numbers is not None and not table.names
    # Rows from `load_data` already have a feature for each value of a text column.
    text = () if is_numbers and len(table.places) == schema.features else schema.text_columns
    width = schema.columns if text else schema.features
    columns, label = _columns(table, schema, options, may_hold_label, width)
    codes = {each.position: {value: i for i, value in enumerate(each.values)} for each in text}
    rows = coding.coded_rows(table, table.read(columns), codes, options.missing)
    labels, unlabelled = samples.labels, samples.unlabelled
    if label is not None:
        labels = np.array(table.text(label), dtype=object)
        gaps = (MISSING | {"na", "null"}) - {str(name).lower() for name in schema.class_names}
        unlabelled = np.array([cell.lower() in gaps for cell in labels])
    if is_test and labels is not None:
        kept = usable_rows(table.where, rows, unlabelled, options.missing)
        rows, labels = rows[kept], labels[kept]
    elif unlabelled is not None and unlabelled.any():
        if not unlabelled.all():
            note(f"{table.where}: {unlabelled.sum():,} labels are missing, so there is no accuracy")
        labels = None
    titles = list(map(table.title, columns))
    for each in text:
        _warn_of_new_values(
            table.where,
            titles[each.position],
            rows[:, each.position],
            codes[each.position],
            len(each.values),
        )
    gap_counts = coding.gaps_in(rows).sum(axis=0)
    note_gaps(table.where, titles, gap_counts, codes, "the usual value in training")
    rows = coding.spread_out(table.where, rows, text, codes)
    if gap_counts.any():
        rows = coding.filled(rows, summary_of(schema).fill)
    return replace(samples, features=rows, labels=labels, unlabelled=None)


def _warn_of_new_values(
    where: str, title: str, column: NDArray, codes: dict[str, int], known: int
) -> None:
    if count := np.count_nonzero(column >= known):
        warn(
            f"{where}: in {count:,} of {len(column):,} rows, {title} has a value not seen in "
            f"training, which is read as none of its values: {listed(list(codes)[known:])}"
        )


def _columns(
    table: Table, schema: Schema, options: DataOptions, may_hold_label: bool, width: int
) -> Layout:
    label = None
    if may_hold_label and options.label is not None:
        (label,) = table.require([options.label], "--label")
    elif may_hold_label and table.names:
        names = LABEL_NAMES if schema.label_name is None else (schema.label_name,)
        found = (find_name(name, table.names) for name in names)
        label = next((column for column in found if column is not None), None)
    ignored = set(table.require(options.ignore, "data.ignore"))
    if not (table.names and schema.column_names):
        columns = [column for column in range(len(table.places)) if column not in {label, *ignored}]
        return _by_position(table, schema, columns, label, may_hold_label, width)
    columns = match_names(table.where, table.names, schema.column_names, {label, *ignored})
    if needed := sorted(ignored.intersection(columns)):
        raise UnusableKeys(
            f"{table.where}: data.ignore names {table.titles(needed)}, "
            "which the network was trained on",
            ["ignore"],
        )
    return columns, label


def match_names(
    where: str, names: list[str], wanted: tuple[str, ...], spoken_for: set[int | None]
) -> list[int]:
    """The column of each wanted feature."""
    exact = {name: column for column, name in enumerate(names)}
    columns: dict[int, str] = {}
    lacking = []
    for name in wanted:
        column = exact[name] if name in exact else find_name(name, names)
        if column is None or column in columns or (name not in exact and names[column] in wanted):
            lacking.append(name)
        else:
            columns[column] = name
    if lacking:
        raise InputError(
            f"{where}: no column {listed(lacking, 40)}, which the network was trained on; "
            f"the columns are {listed(names, 40)}"
        )
    if unused := [n for i, n in enumerate(names) if n and i not in columns and i not in spoken_for]:
        note(f"{where}: not trained on, so not used: {listed(unused)}")
    return list(columns)


def _by_position(
    table: Table,
    schema: Schema,
    columns: list[int],
    label: int | None,
    may_hold_label: bool,
    width: int,
) -> Layout:
    """Without names, the table is laid out as in training, or that less its label or extras."""
    if len(columns) == width:
        return columns, label
    roles = ["feature"] * (schema.columns + len(schema.ignored_positions) + 1)
    for position in schema.ignored_positions:
        roles[min(position, len(roles) - 1)] = "ignored"
    roles[-1 if schema.label_position is None else min(schema.label_position, len(roles) - 1)] = (
        "label"
    )
    unlabelled = [role for role in roles if role != "label"]
    layouts = [unlabelled]
    if may_hold_label and label is None:
        layouts += [roles, [role for role in roles if role != "ignored"]]
    fitting = [
        (
            [column for column, role in zip(columns, each, strict=True) if role == "feature"],
            columns[each.index("label")] if "label" in each else label,
        )
        for each in layouts
        if len(each) == len(columns) and each.count("feature") == width
    ]
    if len(columns) == width + 1 and len(unlabelled) == len(columns) and fitting[1:]:
        return _likelier(table, schema, *fitting)
    if fitting and (len(columns) >= len(unlabelled) or _holds_classes(table, schema, fitting[0])):
        return fitting[0]
    count = len(table.places)
    raise UnusableKeys(
        f"{table.where}: {count} columns, but the network was trained on {width} features "
        "and a label"
        if may_hold_label
        else f"{table.where}: {count} features, but the network was trained on {width}",
        ["label", "ignore"],
    )


def _likelier(table: Table, schema: Schema, unlabelled: Layout, labelled: Layout) -> Layout:
    """The table lacks either its label or the one column that was left out."""
    assert labelled[1] is not None
    (extra,) = {*labelled[0], labelled[1]} - {*unlabelled[0]}
    lead = -1.0
    if _holds_classes(table, schema, labelled):
        lead = _misfit(table, schema, unlabelled[0]) - _misfit(table, schema, labelled[0])
    without = f"{table.title(extra)} is left out, as in training, and there is no label"
    within = f"{table.title(labelled[1])} is the label, and the others are the features"
    said = f"{table.where}: without a header, two layouts fit; assumed that "
    if lead > _CLEAR:
        note(f"{said}{within}; --set data.ignore={table.places[extra] + 1} reads it the other way")
        return labelled
    say = note if lead < -_CLEAR else warn
    say(f"{said}{without}; if {within}, give --label {table.places[labelled[1]] + 1}")
    return unlabelled


def _holds_classes(table: Table, schema: Schema, layout: Layout) -> bool:
    assert layout[1] is not None
    cells = [cell for cell in table.text(layout[1]) if not is_gap(cell, among_words=True)]
    return 2 * len(unknown_labels(cells, schema.class_names)) <= len(cells)


def _misfit(table: Table, schema: Schema, columns: list[int]) -> float:
    """The share of cells unlike those in training, summed over the features."""
    summary, flags = summary_of(schema), set(coding.flags_of(schema.text_columns))
    numeric = (feature for feature in range(schema.features) if feature not in flags)
    text, total = {each.position: each.values for each in schema.text_columns}, 0.0
    for position, column in enumerate(table.read(columns)):
        if position in text:
            total += np.isin(table.text(column.index), text[position], invert=True).mean()
            continue
        feature, values = next(numeric), column.as_durations().numbers
        ends = summary.low[feature], summary.high[feature]
        # Class numbers may well lie within the range of a measurement that is never whole.
        is_coarse = len(values) >= 10 and are_whole(values) and not are_whole(np.array(ends))
        total += max(1 - np.mean((ends[0] <= values) & (values <= ends[1])), is_coarse)
    return total
