"""Checks labels that come as an array."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.messages import quoted
from spikeloop.support.errors import InputError


def is_real(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_)


def is_absent(value: object) -> bool:
    """None, NaN, and what pandas and NumPy have in their place."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def checked_labels(where: str, given: Any, gaps: bool) -> tuple[NDArray, NDArray[np.bool_]]:
    """One label a sample, all numbers or all text, and where another's stands in for a gap.

    One-hot rows give the hot column's number.
    """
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
    values = labels.tolist()
    absent = np.array([gaps and is_absent(value) for value in values], bool)
    for row in np.flatnonzero(absent).tolist():
        values[row] = values[absent.argmin()]
    values = [_label(where, row, value) for row, value in enumerate(values)]
    is_text = [isinstance(value, str) for value in values]
    if any(is_text) and not all(is_text):
        row = is_text.index(not is_text[0])
        raise InputError(f"{where}, row {row} (counted from 0): the labels mix text and numbers")
    return np.array(values, dtype=object if any(is_text) else None), absent


def _label(where: str, row: int, value: Any) -> Any:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str) and value.strip():
        return str(value)
    if is_real(value) and abs(value) < float("inf"):
        return value
    raise InputError(f"{where}, row {row} (counted from 0): {quoted(value)} is not a label")
