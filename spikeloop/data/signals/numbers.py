"""Reads the values of a series from text."""

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import is_gap, is_number, read_feature
from spikeloop.data.messages import quoted
from spikeloop.support.errors import InputError


def read_values(where: str, cells: list[str], decimal: str = ".") -> NDArray[np.float64]:
    """Gaps become NaN."""
    # Python's float is quick, but would also take 1_000.
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array(cells, np.float64)
        except ValueError:
            pass
    values = [np.nan if is_gap(cell.strip()) else read_feature(cell, decimal) for cell in cells]
    if None in values:
        cell = cells[values.index(None)]
        misfit = f"does not fit the decimal mark {decimal!r}"
        raise InputError(
            f"{where}: {quoted(cell)} {misfit if is_number(cell) else 'is not a number'}"
        )
    return np.array(values, np.float64)
