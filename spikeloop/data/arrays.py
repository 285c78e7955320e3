"""Checks arrays, from Python or from a file, and turns them into samples."""

from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import tidy
from spikeloop.data.events import RawEvents, is_events, join_recordings
from spikeloop.data.keys import Kind
from spikeloop.data.labels import checked_labels, is_real
from spikeloop.data.messages import quoted
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.arrays import temporal_samples
from spikeloop.data.streams import gathered
from spikeloop.data.tables.frames import ArrayTable, label_place, split_off_label
from spikeloop.support.errors import InputError


def samples_from_arrays(
    where: str,
    features: Any,
    labels: Any,
    names: Any = None,
    options: DataOptions | None = None,
    like: Schema | None = None,
) -> Samples:
    """`features` is rows, images, a data frame or recordings. Rows are counted from 0.

    With `options` it may also be series, plain arrays of events, or the paths of sound files.
    """
    features, labels = gathered(where, features, labels)
    kind: Kind = "data frame" if hasattr(features, "columns") else "rows"
    if not isinstance(features, RawEvents) and _holds_recordings(features):
        features = join_recordings(list(features), where)
    if isinstance(features, RawEvents):
        return _labelled(Samples(where, features, None, kinds=("recordings",)), labels)
    if options and (temporal := temporal_samples(where, features, names, options, like)):
        return _labelled(temporal, labels)
    names = _column_names(features) if names is None else names
    cells = _checked_cells(where, features)
    width = len(cells) if isinstance(cells, list) else cells[0].size
    if names is not None:
        names = tuple(tidy(str(name)) for name in np.ravel(names))
        if len(set(names)) != len(names) or len(names) != width:
            raise InputError(f"{where}: each of the {width} features needs its own name")
    if isinstance(cells, list) or cells.ndim == 2:
        return _labelled(
            Samples(where, ArrayTable(where, cells, names), None, kinds=(kind,)), labels
        )
    layout = {} if names is None else {"feature_names": names}
    return _labelled(Samples(where, _finite(where, cells), None, layout, ("images",)), labels)


def samples_from_frame(where: str, frame: Any, label: str) -> Samples:
    """A data frame that holds its own labels."""
    place = label_place(frame, label)
    samples = samples_from_arrays(where, *split_off_label(frame, label))
    if isinstance(table := samples.features, ArrayTable):
        table.places, table.lacks_label = [i + (i >= place) for i in table.places], True
    return samples


def as_images(samples: Samples) -> Samples:
    """Rows of numbers without names as flat images. Anything else stays as it is."""
    table = samples.features
    if not isinstance(table, ArrayTable) or table.numbers is None or table.names:
        return samples
    if samples.unlabelled is not None and samples.unlabelled.any():
        raise InputError(
            f"{samples.where}, row {samples.unlabelled.argmax()}: the label is missing"
        )
    kinds: tuple[Kind, ...] = ("images", *samples.kinds[1:])
    return replace(samples, features=_finite(samples.where, table.numbers), kinds=kinds)


def _labelled(samples: Samples, given: Any) -> Samples:
    where, features = samples.where, samples.features
    assert isinstance(features, Sized)
    limits.check_limit(where, len(features), limits.ROWS, "rows")
    if given is None:
        return samples
    labels, absent = checked_labels(where, given, gaps=isinstance(features, ArrayTable))
    if len(labels) != len(features):
        raise InputError(f"{where}: {len(features):,} samples but {len(labels):,} labels")
    return replace(samples, labels=labels, unlabelled=absent)


def _holds_recordings(features: Any) -> bool:
    is_listed = isinstance(features, Sequence) or getattr(features, "ndim", 0) > 0
    return is_listed and is_events(next(iter(features), None))


def _column_names(features: Any) -> list[str] | None:
    if isinstance(features, np.ndarray):
        return list(features.dtype.names or ()) or None
    columns = list(getattr(features, "columns", ()))
    return columns if columns and all(isinstance(name, str) for name in columns) else None


def _checked_cells(where: str, given: Any) -> NDArray | list[NDArray]:
    """An array of numbers, or the columns of a table that holds anything else too."""
    if is_events(given):
        raise InputError(f"{where}: one array of events; give a list with one for each recording")
    try:
        if np.ma.is_masked(given):
            given = np.ma.filled(given.astype(float), np.nan)
        features = np.asarray(given)
        if fields := features.dtype.names:
            if any(features[name].dtype.kind not in "biuf" for name in fields):
                features = np.column_stack([_as_objects(features[name]) for name in fields])
            else:
                features = structured_to_unstructured(features)
    except (TypeError, ValueError):
        raise InputError(
            f"{where}: the features must be numbers, as many in each row unless data.kind is series"
        ) from None
    if features.ndim < 2 or features.size == 0:
        raise InputError(
            f"{where}: the features need the shape (samples, features), not {features.shape}"
        )
    limits.check_limit(where, features[0].size, limits.COLUMNS, "features")
    limits.check_limit(where, features.nbytes, limits.ARRAY_BYTES, "bytes")
    if features.dtype.kind in "biuf":
        return features.astype(features.dtype.newbyteorder("="), copy=False)
    if features.ndim == 2 and features.dtype.kind in "SUTM":
        return list(features.T)
    rows = features.reshape(len(features), -1)
    is_other = ~np.vectorize(is_real, otypes=[bool])(rows)
    if features.ndim == 2 and is_other.any():
        _refuse_first(where, rows, np.vectorize(_is_no_cell, otypes=[bool])(rows))
        return list(rows.T)
    _refuse_first(where, rows, is_other)
    return features.astype(np.float64)


def _as_objects(values: NDArray) -> NDArray:
    return (values.astype(str) if values.dtype.kind == "M" else values).astype(object)


def _is_no_cell(value: object) -> bool:
    return isinstance(value, complex | np.complexfloating | list | tuple | dict | np.ndarray)


def _finite(where: str, images: NDArray) -> NDArray:
    if images.dtype.kind == "f":
        rows = images.reshape(len(images), -1)
        _refuse_first(where, rows, ~np.isfinite(rows))
    return images


def _refuse_first(where: str, rows: NDArray, bad: NDArray[np.bool_]) -> None:
    if bad.any():
        row, column = np.unravel_index(np.argmax(bad), bad.shape)
        raise InputError(
            f"{where}, row {row}, column {column} (counted from 0): "
            f"{quoted(rows[row, column])} is not a finite number"
        )
