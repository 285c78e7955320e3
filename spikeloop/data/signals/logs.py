"""Reads a sensor log: a table with a row for each time point and a column for each channel."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import find_name, is_gap, loose
from spikeloop.data.messages import quoted
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Log, Schema
from spikeloop.data.signals.raw import Series, unpadded
from spikeloop.data.signals.recording_column import is_clock, run_starts
from spikeloop.data.signals.screening import doubt_drift
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.tables.coding import coded_rows
from spikeloop.data.tables.columns import Column
from spikeloop.data.tables.identifiers import is_in_order, name_words, role_of
from spikeloop.data.tables.label import LABEL_NAMES
from spikeloop.data.tables.matching import match_names
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, note, warn

_TIME = re.compile(
    r"(t|ts|time|timestamp|timestep|datetime|step|tick|frame|millis|micros|elapsed)"
    r"(s|ms|us|ns|sec|secs|seconds)?"
)
Rows = list[NDArray[np.intp]]


def is_log_column(name: str) -> bool:
    """Whether the name is that of a log's time or recording."""
    return _is_time(name) or "".join(name_words(name)).startswith("recording")


def read_log(samples: Samples, table: Table, recording: int, options: DataOptions) -> Samples:
    """For training: chooses the label, the time column and the channels."""
    if not table.names:
        raise InputError(f"{table.where}: a sensor log needs a header that names its columns")
    kept = set(table.require(options.keep, "data.keep"))
    ignored = set(table.require(options.ignore, "data.ignore")) - kept
    group, time = (_column(table, options, key) for key in ("group", "time"))
    label = _column(table, options, "label") if samples.may_hold_labels else None
    free = [i for i in range(len(table.places)) if i not in {recording, group, label, *ignored}]
    columns = {each.index: each for each in table.read(free)}
    if label is None and samples.may_hold_labels:
        label = _guess_label(table, recording, free)
        del columns[label]
    labels, unlabelled = (
        (samples.labels, samples.unlabelled) if label is None else table.labels(label)
    )
    if labels is None:
        raise InputError(f"{table.where}: a sensor log needs labels; name their column with label=")
    labels = labels.copy()
    rows, names = _cut(table, recording, labels, unlabelled)
    order, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows[:-1])])
    roles = {
        i: role
        for i, each in columns.items()
        if i not in kept and (role := _role(each, table.names[i], order, starts))
    }
    if time is None:
        clocks = [i for i in roles if roles[i] == "time" and np.isfinite(columns[i].numbers).all()]
        time = next(iter(clocks), None)
    if time is not None:
        rows = _in_order(table, rows, time)
        roles.pop(time, None)
    used = [each for i, each in columns.items() if i not in roles and (i != time or i in kept)]
    if not used:
        raise InputError(f"{table.where}: no column is left as a channel; data.keep puts one back")
    times = "are in the file's order" if time is None else f"are ordered by {table.title(time)}"
    note(
        f"{table.where}: read as a sensor log of {len(rows):,} recordings, which "
        f"{table.title(recording)} names and whose rows {times}; data.kind=table reads it by rows"
    )
    if roles:
        said = ", ".join(f"{table.title(i)} ({role})" for i, role in roles.items())
        note(f"{table.where}: not channels: {said}; data.keep puts a column back")
    firsts = [each[0] for each in rows]
    series = replace(
        _series(table, used, rows, names),
        channel_names=tuple(table.key(each.index) for each in used),
        groups=None if group is None else np.array(table.text(group))[firsts],
    )
    doubt_drift(table.where, series, labels[firsts])
    log = Log(recording=table.key(recording), time=None if time is None else table.key(time))
    layout: dict[str, Any] = {"log": log}
    choices = {"kind": "series", **log.model_dump()}
    choices["ignore"] = (*options.ignore, *map(table.key, roles))
    if label is not None:
        layout["label_name"] = choices["label"] = table.key(label)
    kinds = ("sensor log", *samples.kinds)
    return Samples(table.where, series, labels[firsts], layout, kinds, choices=choices)


def read_log_like(
    samples: Samples, table: Table, recording: int | None, options: DataOptions, like: Schema
) -> Samples:
    """For a trained network. Without a recording column, the table is one recording."""
    assert isinstance(like.front_end, SeriesEncoder)
    wanted, names = like.front_end.channel_names, table.names or []
    time = _column(table, options, "time")
    if time is None and like.log and like.log.time:
        time = find_name(like.log.time, names)
    if time is None and not wanted:
        time = next((i for i, name in enumerate(names) if _is_time(name)), None)
    label = _column(table, options, "label") if samples.may_hold_labels else None
    if label is None and samples.labels is None:
        found = (find_name(name, names) for name in (like.label_name, *LABEL_NAMES) if name)
        label = next((column for column in found if column is not None), None)
    others = {recording, time, label, *table.require(options.ignore, "data.ignore")}
    if wanted and names:
        used = match_names(table.where, list(map(table.key, range(len(names)))), wanted, others)
    else:
        used = [i for i in range(len(table.places)) if i not in others]
        inform(f"{table.where}: the channels, in order, are {table.titles(used)}")
    columns = table.read(used)
    labels = samples.labels if label is None else np.array(table.text(label), object)
    if labels is not None and any(is_gap(str(each), among_words=True) for each in set(labels)):
        note(f"{table.where}: labels are missing, so there is no accuracy")
        labels = None
    if recording is None:
        note(
            f"{table.where}: one recording; data.recording names a column that tells several apart"
        )
        rows, titles = [np.arange(len(table.text(0)))], [table.where]
        labels = labels if labels is not None and len(run_starts(labels)) == 1 else None
    else:
        rows, titles = _cut(table, recording, labels, None)
    series = _series(table, columns, rows if time is None else _in_order(table, rows, time), titles)
    labels = None if labels is None else labels[[each[0] for each in rows]]
    return Samples(table.where, series, labels, kinds=("sensor log", *samples.kinds))


def _column(table: Table, options: DataOptions, key: str) -> int | None:
    name = getattr(options, key)
    return None if name is None else table.require([name], f"data.{key}")[0]


def _guess_label(table: Table, recording: int, free: list[int]) -> int:
    names = table.names or []
    likely = [i for i in free if loose(names[i]) in LABEL_NAMES]
    if not likely:
        recordings = table.text(recording)
        likely = [
            i
            for i in free
            if len(set(table.text(i))) > 1
            and len(set(zip(recordings, table.text(i), strict=True))) == len(set(recordings))
        ]
    if len(likely) != 1:
        which = f"could be in any of {table.titles(likely)}" if likely else "are in no clear column"
        raise InputError(f"{table.where}: the recordings' classes {which}; choose with --label")
    return likely[0]


def _cut(
    table: Table, recording: int, labels: NDArray | None, unlabelled: NDArray[np.bool_] | None
) -> tuple[Rows, list[str]]:
    """The rows and the name of each recording. One ends where its name or its label changes."""
    names = np.array(table.text(recording), object)
    rows = np.flatnonzero(names != "")
    if len(rows) < len(names):
        raise InputError(
            f"{table.where}, {table.locate(int(np.argmax(names == '')), recording)}: "
            "the row names no recording"
        )
    if len(run_starts(names)) > len(names) / 2:  # several recordings take turns
        _, first, inverse = np.unique(names, return_index=True, return_inverse=True)
        rows = np.argsort(first[inverse], kind="stable")
    if labels is not None and unlabelled is not None and unlabelled.any():
        _spread(table, names[rows], labels, unlabelled, rows)
    starts = run_starts(names[rows], *([] if labels is None else [labels[rows]]))
    if np.median(np.diff(starts, append=len(rows))) < 2:
        raise InputError(
            f"{table.where}: most recordings would have a single row; "
            f"is {table.title(recording)} their name, and the label the same throughout each?"
        )
    titles = names[rows[starts]].tolist()
    if len(set(titles)) < len(titles):
        note(
            f"{table.where}: {len(set(titles)):,} names give {len(titles):,} recordings, "
            "since a new one starts wherever the name or the label changes"
        )
    return np.split(rows, starts[1:]), titles


def _spread(
    table: Table, names: NDArray, labels: NDArray, unlabelled: NDArray[np.bool_], rows: NDArray
) -> None:
    """A label that is written once holds for its whole recording. Changes `labels`."""
    starts = run_starts(names)
    for name, run in zip(names[starts], np.split(rows, starts[1:]), strict=True):
        given = labels[run[~unlabelled[run]]]
        if unlabelled[run].any():
            if len(set(given.tolist())) != 1:
                raise InputError(f"{table.where}: labels are missing in recording {quoted(name)}")
            labels[run] = given[0]


def _is_time(name: str) -> bool:
    """A capital T is a temperature, and t1 is one of several channels."""
    is_other = re.search(r"^T(?![a-zA-Z])|\d", name)
    return not is_other and _TIME.fullmatch("".join(name_words(name))) is not None


def _role(column: Column, name: str, order: NDArray, starts: NDArray) -> str | None:
    """Why the column is no channel."""
    values = column.numbers[order]
    role = role_of(column, name)
    if column.holds == "dates" or (_is_time(name) and not column.is_words):
        return "time"
    if column.is_words:
        # Words among many numbers are faults, which are refused with their row.
        is_text = np.isnan(values).mean() > 0.8 or len(column.values()) <= len(starts)
        return "text" if is_text else None
    if role in ("empty", "a timestamp"):
        return "time" if role == "a timestamp" else role
    if is_clock(values, starts) or role == "a row number":
        return "a counter"
    if is_in_order(column.numbers) and is_in_order(values[starts]):
        return "running one way through the file"
    with np.errstate(invalid="ignore"):
        is_steady = not np.any(np.fmax.reduceat(values, starts) > np.fmin.reduceat(values, starts))
    return "constant in each recording" if is_steady else None


def _in_order(table: Table, rows: Rows, time: int) -> Rows:
    times = table.read([time])[0].numbers.astype(np.float64)
    if np.isnan(times).any():
        note(f"{table.where}: not all of {table.title(time)} are times, so the rows stay in order")
        return rows
    # A time that starts again, or a counter that wraps, must not interleave what follows.
    steps = [np.diff(times[each]) for each in rows]
    restarts = [0 < np.count_nonzero(each < 0) <= 0.1 * len(each) for each in steps]
    jumps = [
        is_rare and -each.min() > np.ptp(times[run]) / 2
        for run, each, is_rare in zip(rows, steps, restarts, strict=True)
    ]
    if any(jumps):
        warn(
            f"{table.where}: {table.title(time)} starts again within {sum(jumps):,} recordings, "
            "whose rows stay in the file's order; do several recordings share a name?"
        )
    return [
        run if jump else run[np.argsort(times[run], kind="stable")]
        for run, jump in zip(rows, jumps, strict=True)
    ]


def _series(table: Table, columns: list[Column], rows: Rows, names: list[str]) -> Series:
    values = coded_rows(table, columns, {}, "median")
    arrays = [
        unpadded(f"{table.where}, recording {quoted(name)}", values[run].T)
        for run, name in zip(rows, names, strict=True)
    ]
    return Series(arrays, names=names)
