"""Checks arrays, from Python or from a file, and turns them into samples."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import tidy
from spikeloop.data.events import RawEvents, is_events, join_recordings
from spikeloop.data.messages import listed, quoted
from spikeloop.data.samples import Samples
from spikeloop.data.streams import gathered
from spikeloop.support.errors import InputError


def samples_from_arrays(where: str, features: Any, labels: Any, names: Any = None) -> Samples:
    """`features` is rows, images, a data frame or recordings. Rows are counted from 0."""
    features, labels = gathered(where, features, labels)
    if not isinstance(features, RawEvents):
        if _holds_recordings(features):
            features = join_recordings(list(features), where)
        else:
            names = _column_names(features) if names is None else names
            features = _checked_features(where, features)
    limits.check_limit(where, len(features), limits.ROWS, "rows")
    if labels is not None:
        labels = _checked_labels(where, labels)
        if len(labels) != len(features):
            raise InputError(f"{where}: {len(features):,} samples but {len(labels):,} labels")
    if names is None or isinstance(features, RawEvents):
        return Samples(where, features, labels)
    names = tuple(tidy(str(name)) for name in np.ravel(names))
    if len(set(names)) != len(names) or len(names) != features[0].size:
        raise InputError(f"{where}: each of the {features[0].size} features needs its own name")
    return Samples(where, features, labels, {"feature_names": names})


def split_off_label(frame: Any, label: str | int) -> tuple[Any, Any]:
    """A data frame without its label column, and that column."""
    if not hasattr(frame, "columns"):
        raise InputError("label= names a column of a file or a data frame: give arrays labels=")
    names = list(frame.columns)
    if isinstance(label, int) and 1 <= label <= len(names):
        label = names[label - 1]
    elif isinstance(label, int) or label not in names:
        raise InputError(f"the data has no column {quoted(label)}, only {listed(names)}")
    return frame[[name for name in names if name != label]], frame[label]


def _holds_recordings(features: Any) -> bool:
    is_listed = isinstance(features, Sequence) or getattr(features, "ndim", 0) > 0
    return is_listed and is_events(next(iter(features), None))


def _column_names(features: Any) -> list[str] | None:
    if isinstance(features, np.ndarray):
        return list(features.dtype.names or ()) or None
    columns = list(getattr(features, "columns", ()))
    return columns if columns and all(isinstance(name, str) for name in columns) else None


def _checked_features(where: str, given: Any) -> NDArray:
    if is_events(given):
        raise InputError(f"{where}: one array of events; give a list with one for each recording")
    if np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        features = np.asarray(given)
        features = structured_to_unstructured(features) if features.dtype.names else features
    except (TypeError, ValueError):
        raise InputError(f"{where}: the features must be numbers, as many in each row") from None
    if features.ndim < 2 or features.size == 0:
        raise InputError(
            f"{where}: the features need the shape (samples, features), not {features.shape}"
        )
    limits.check_limit(where, features[0].size, limits.COLUMNS, "features")
    limits.check_limit(where, features.nbytes, limits.ARRAY_BYTES, "bytes")
    rows = features.reshape(len(features), -1)
    if rows.dtype.kind not in "biuf":
        _refuse_first(where, rows, ~np.vectorize(_is_real, otypes=[bool])(rows))
        rows = rows.astype(np.float64)
    if rows.dtype.kind == "f":
        _refuse_first(where, rows, ~np.isfinite(rows))
    return rows.astype(rows.dtype.newbyteorder("="), copy=False).reshape(features.shape)


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_)


def _refuse_first(where: str, rows: NDArray, bad: NDArray[np.bool_]) -> None:
    if bad.any():
        row, column = np.unravel_index(np.argmax(bad), bad.shape)
        raise InputError(
            f"{where}, row {row}, column {column} (counted from 0): "
            f"{quoted(rows[row, column])} is not a finite number"
        )


def _checked_labels(where: str, given: Any) -> NDArray:
    """One label a sample, all numbers or all text. One-hot rows give the hot column's number."""
    try:
        # As objects, so that a NaN in a list of text is not turned into the text "nan".
        labels = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)
    except ValueError:
        raise InputError(f"{where}: the labels need one value for each sample") from None
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    elif labels.ndim == 2 and np.isin(labels, (0, 1)).all() and np.all(labels.sum(axis=1) == 1):
        labels = labels.argmax(axis=1)
    if labels.ndim != 1 or labels.dtype.kind not in "biufOSUT":
        raise InputError(
            f"{where}: the labels need one number or name for each sample, "
            f"not {labels.dtype} values of shape {labels.shape}"
        )
    values = [_label(where, row, value) for row, value in enumerate(labels.tolist())]
    is_text = [isinstance(value, str) for value in values]
    if any(is_text) and not all(is_text):
        row = is_text.index(not is_text[0])
        raise InputError(f"{where}, row {row} (counted from 0): the labels mix text and numbers")
    return np.array(values, dtype=object if any(is_text) else None)


def _label(where: str, row: int, value: Any) -> Any:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str) and value.strip():
        return str(value)
    if _is_real(value) and abs(value) < float("inf"):
        return value
    raise InputError(f"{where}, row {row} (counted from 0): {quoted(value)} is not a label")
