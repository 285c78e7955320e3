"""Tells series, events and sound files from rows and images among arrays and lists."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import tidy
from spikeloop.data.keys import Kind
from spikeloop.data.options import DataOptions
from spikeloop.data.plain_events import find_columns, is_plain, read_plain
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.raw import Series, Sounds, unpadded
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.wav import is_sound
from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, note, warn


def wanted_kind(options: DataOptions, like: Schema | None) -> str:
    """`data.kind`, or what a trained network reads, which may also be "sound"."""
    if like is None:
        return options.kind
    return like.front_end.kind if like.front_end else "events" if like.sensor else "table"


def temporal_samples(
    where: str, given: Any, names: Any, options: DataOptions, like: Schema | None
) -> Samples | None:
    """None for what is to be read as rows or images."""
    kind = wanted_kind(options, like)
    if are_sound_files(given):
        sounds = Sounds([Path(file).expanduser() for file in given], list(map(str, given)))
        return Samples(where, sounds, None, kinds=("sound",))
    arrays = None if kind in ("table", "sound") else _arrays(given, kind)
    if arrays is None:
        return None
    if kind == "auto":
        kind = "events" if options.event_columns else _guess(where, arrays, options)
    if kind == "events":
        columns = options.event_columns or (like and like.event_columns) or None
        raw = read_plain(where, arrays, columns)
        choices = {"kind": kind, "event_columns": raw.columns}
        return Samples(where, raw, None, kinds=("recordings", "plain events"), choices=choices)
    if kind != "series":
        return None
    if frames := _frame_columns(where, given):
        options = options.model_copy(update={"time_axis": options.time_axis or 1})
    return _series(where, arrays, frames if names is None else names, options, like)


def _frame_columns(where: str, given: Any) -> list[str] | None:
    """The channels' names, if each recording is a data frame that has some."""
    columns = {tuple(getattr(one, "columns", ())) for one in given}
    if len(columns) > 1:
        raise InputError(f"{where}: the recordings' data frames differ in their columns")
    (names,) = columns
    return list(names) if names and all(isinstance(name, str) for name in names) else None


def are_sound_files(given: Any) -> bool:
    is_listed = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
    first = next(iter(given), None) if is_listed else None
    return isinstance(first, str | Path) and all(
        isinstance(file, str | Path) and is_sound(Path(file)) for file in given
    )


def _arrays(given: Any, kind: str) -> list[NDArray] | None:
    """An array of numbers for each sample, if there is more to them than a table's rows."""
    if hasattr(given, "columns") or not (isinstance(given, Sequence) or hasattr(given, "ndim")):
        return None
    try:
        if np.ma.is_masked(given):
            given = np.ma.filled(given.astype(float), np.nan)
        elif hasattr(given, "ndim") and np.asarray(given).dtype != object:
            given = np.asarray(given)
            if given.ndim != 3 and (given.ndim, kind) != (2, "series"):
                return None
        arrays = [np.asarray(one) for one in given]
    except (TypeError, ValueError):
        return None
    if not arrays or any(one.dtype.kind not in "biuf" or one.ndim not in (1, 2) for one in arrays):
        return None
    is_rows = arrays[0].ndim == 1 and len({one.shape for one in arrays}) == 1
    return None if is_rows and kind != "series" else arrays


def _guess(where: str, arrays: list[NDArray], options: DataOptions) -> str:
    """Arrays of one shape were always images, and a config without `data.strict` keeps them so."""
    shape, columns = arrays[0].shape, find_columns(arrays)
    is_ragged = any(one.shape != shape for one in arrays)
    if columns and len(columns) == 4 and (is_ragged or options.strict):
        return "events"
    if options.time_axis:
        return "series"
    if is_ragged:
        if columns:
            raise InputError(
                f"{where}: its rows could be events of {', '.join(columns)}, or time points; "
                "set data.kind=events or data.kind=series"
            )
        lengths = [one.size for one in arrays]
        # Short rows, or a few of another length, are a damaged table.
        is_table = max(lengths) < 8 or np.mean(lengths == np.median(lengths)) > 0.8
        if len(shape) == 1 and is_table:
            return "table"
        note(f"{where}: its samples differ in length, so they are read as time series")
        return "series"
    if len(shape) == 2 and shape[0] != shape[1]:
        text = f"{where}: each sample is taken for an image of {shape[0]:,} x {shape[1]:,}"
        others = "--set data.kind=series reads time series, and data.kind=table ends this message"
        if is_plain(arrays[0]) and shape[0] > 4:
            warn(f"{text}; if its rows are events, as x, y, t, p, set data.kind=events; {others}")
        else:
            note(f"{text}; {others}")
    return "table"


def _series(
    where: str, arrays: list[NDArray], names: Any, options: DataOptions, like: Schema | None
) -> Samples:
    if odd := [index for index, one in enumerate(arrays) if one.ndim != arrays[0].ndim]:
        raise InputError(f"{where}, series {odd[0]}: its number of axes differs from the first's")
    choices: dict[str, Any] = {"kind": "series"}
    if arrays[0].ndim == 2:
        choices["time_axis"] = axis = options.time_axis or _time_axis(where, arrays, like)
        arrays = [one.T if axis == 1 else one for one in arrays]
    arrays = [np.atleast_2d(one) for one in arrays]
    channels, points = len(arrays[0]), max(one.shape[1] for one in arrays)
    if odd := [index for index, one in enumerate(arrays) if len(one) != channels]:
        raise InputError(
            f"{where}, series {odd[0]}: {len(arrays[odd[0]]):,} channels, after {channels:,} "
            "in the first; data.time_axis says which axis is time"
        )
    if like is None and channels > points:
        warn(f"{where}: {channels:,} channels of {points:,} time points; is data.time_axis right?")
    if names is not None:
        names = tuple(tidy(str(name)) for name in np.ravel(names))
        if not len(set(names)) == len(names) == channels:
            raise InputError(f"{where}: each of the {channels:,} channels needs its own name")
    series = [unpadded(f"{where}, series {index}", one) for index, one in enumerate(arrays)]
    kinds: tuple[Kind, ...] = (
        ("series", "array of channels") if "time_axis" in choices else ("series",)
    )
    return Samples(where, Series(series, names), None, kinds=kinds, choices=choices)


def _time_axis(where: str, arrays: list[NDArray], like: Schema | None) -> int:
    """The axis that does not hold the trained channels; else the one that varies, or is longer."""
    first, second = ({one.shape[axis] for one in arrays} for axis in (0, 1))
    if like is not None and isinstance(like.front_end, SeriesEncoder):
        channels = {len(like.front_end.mean)}
        if (first == channels) != (second == channels):
            return 2 if first == channels else 1
    axis = 1 if (len(first) > 1, max(first)) > (len(second) > 1, max(second)) else 2
    order = "time, channels" if axis == 1 else "channels, time"
    is_clear = len(first | second) > 2 or min(first | second) == 1
    (inform if is_clear else note)(
        f"{where}: the axes are taken for (recordings, {order}); "
        f"data.time_axis={3 - axis} swaps the last two"
    )
    return axis
