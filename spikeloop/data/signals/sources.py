"""Decides whether text or a table holds series, and in which form."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from spikeloop.data.cells import find_name
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.arrays import wanted_kind
from spikeloop.data.signals.logs import is_log_column, read_log, read_log_like
from spikeloop.data.signals.raw import Series, unpadded
from spikeloop.data.signals.recording_column import find_recording
from spikeloop.data.signals.ts import is_ts, read_ts
from spikeloop.data.signals.ucr import has_unequal_lines, header_of, looks_like_series, read_ucr
from spikeloop.data.tables.arff import is_arff
from spikeloop.data.tables.coding import coded_rows
from spikeloop.data.tables.delimited import delimited, read_text
from spikeloop.data.tables.files import read_text_table
from spikeloop.data.tables.identifiers import role_of
from spikeloop.data.tables.label import LABEL_NAMES, guess_label
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warn


def read_text_source(path: Path, options: DataOptions, like: Schema | None) -> Samples:
    """Series, or else a table, which `as_series` may still find to be a sensor log."""
    text, kind = read_text(path, options.encoding), wanted_kind(options, like)
    if is_ts(text):
        return read_ts(path, text)
    if kind in ("auto", "series") and options.recording is None and not is_arff(text):
        if kind == "auto" and looks_like_series(path, text):
            warn(
                f"{path}: read as a table, but each line looks like a time series; "
                "--set data.kind=series reads it so, and data.kind=table ends this warning"
            )
        if kind == "series" and _takes_rows(like):
            source = delimited(path, text)
            header = header_of(source, options)
            if not header or _are_time_points(header):
                return read_ucr(source, options, like)
    if kind == "auto" and has_unequal_lines(text):
        note(f"{path}: its lines differ in length; if each is a series, --set data.kind=series")
    return read_text_table(path, options, like, text)


def as_series(samples: Samples, options: DataOptions, like: Schema | None) -> Samples:
    """A table as the series that it holds, if it does. Anything else stays as it is."""
    table, kind = samples.features, wanted_kind(options, like)
    if not isinstance(table, Table) or kind not in ("auto", "series"):
        return samples
    is_wide = kind == "series" and _takes_rows(like) and _are_time_points(table.names or [])
    recording = None
    if options.recording is not None:
        (recording,) = table.require([options.recording], "data.recording")
    elif like is not None and like.log:
        recording = find_name(like.log.recording, table.names or [])
    # Without `strict`, the config is from when such a file was a table.
    elif not is_wide and (kind == "series" or options.strict):
        recording = find_recording(table, samples.labels, options, kind == "series")
    if recording is None and is_wide:
        return _read_rows(samples, table, options, like)
    if like is not None:
        return read_log_like(samples, table, recording, options, like)
    if recording is not None:
        return read_log(samples, table, recording, options)
    if kind == "series":
        raise InputError(
            f"{table.where}: its columns are not numbered like the time points of a series, and "
            "none clearly names the recordings of a log; name that with --set data.recording=COLUMN"
        )
    return samples


def _takes_rows(like: Schema | None) -> bool:
    """Whether a row can be a whole series."""
    return like is None or (not like.log and len(getattr(like.front_end, "mean", ())) == 1)


def _are_time_points(names: list[str]) -> bool:
    """Whether the columns are unnamed, or nearly all numbered alike, as t1, t2 and so on are."""
    numbered = [name for name in names if re.search(r"\d", name)]
    stems = Counter(re.sub(r"[\d.]+", "0", name) for name in numbered)
    # The channels of a log may be numbered too.
    is_log = any(is_log_column(name) for name in set(names).difference(numbered))
    return not names or (max(stems.values(), default=0) >= max(4, len(names) - 3) and not is_log)


def _read_rows(
    samples: Samples, table: Table, options: DataOptions, like: Schema | None
) -> Samples:
    """A series in each row of a data frame, a workbook or the like."""
    names = table.names or [""] * len(table.places)
    ignored = table.require(options.ignore, "data.ignore")
    columns = table.read([i for i in range(len(names)) if i not in ignored])
    labels, label, layout, choices = samples.labels, None, {}, {"kind": "series"}
    if samples.may_hold_labels and options.label is not None:
        (label,) = table.require([options.label], "--label")
    elif samples.may_hold_labels and like is None:
        label, _ = guess_label(table, columns, ())
    elif like is not None and labels is None:
        found = (table.find(name) for name in (like.label_name, *LABEL_NAMES) if name)
        label = next((column for column in found if column is not None), None)
    unlabelled = samples.unlabelled
    if label is not None:
        labels, unlabelled = table.labels(label)
        layout["label_name"] = choices["label"] = table.key(label)
    if unlabelled is not None and unlabelled.any():
        raise InputError(f"{table.where}, series {unlabelled.argmax()}: the label is missing")
    others = [
        each.index
        for each in columns
        if each.index != label
        and table.names
        and not re.search(r"\d", names[each.index])
        and role_of(each, names[each.index])
    ]
    if others:
        note(f"{table.where}: not time points, so left out: {table.titles(others)}")
    used = [each for each in columns if each.index not in (label, *others)]
    rows = np.asarray(coded_rows(table, used, {}, "median"))
    series = [unpadded(f"{table.where}, series {i}", row[None]) for i, row in enumerate(rows)]
    kinds = ("series", *samples.kinds)
    return Samples(table.where, Series(series), labels, layout, kinds, choices=choices)
