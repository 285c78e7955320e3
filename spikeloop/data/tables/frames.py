"""Arrays and data frames as tables."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import find_name, tidy, without_point
from spikeloop.data.keys import UnusableKeys
from spikeloop.data.labels import checked_labels, is_absent, is_real
from spikeloop.data.messages import listed, quoted
from spikeloop.data.tables.columns import Column, column_of
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError


class ArrayTable(Table):
    """`cells` is a matrix of numbers, whose type is kept, or a list of columns of any types."""

    lacks_label = False  # whether its label column was taken out

    def __init__(
        self, where: str, cells: NDArray | list[NDArray], names: Sequence[str] | None
    ) -> None:
        self.where, self.names = where, list(names) if names else None
        self.numbers = cells if isinstance(cells, np.ndarray) else None
        self._columns = cells.T if isinstance(cells, np.ndarray) else cells
        self.places = list(range(len(self._columns)))

    def __len__(self) -> int:
        return len(self._columns[0])

    def read(self, columns: Sequence[int]) -> list[Column]:
        return [self._column(index) for index in columns]

    def _column(self, index: int) -> Column:
        values = self._columns[index]
        if values.dtype.kind == "O" and all(map(is_real, values)):
            values = values.astype(np.float64)
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "s")
        if values.dtype.kind not in "biuf":
            return column_of(index, self.text(index), ".")
        if values.dtype.kind == "f" and (infinite := np.isinf(values)).any():
            row = int(infinite.argmax())
            fault = row, f"{quoted(values[row])} is not a finite number"
            return Column(index, np.where(infinite, np.nan, values), fault=fault)
        return Column(index, values)

    def matrix(self, columns: Sequence[Column]) -> NDArray:
        indices = [column.index for column in columns]
        if self.numbers is None:
            return super().matrix(columns).astype(np.float64)
        is_all = indices == list(range(len(self.places)))
        return self.numbers if is_all else self.numbers[:, indices]

    def text(self, column: int) -> list[str]:
        return [_text(value) for value in self._columns[column]]

    def labels(self, column: int) -> tuple[NDArray, NDArray[np.bool_]]:
        return checked_labels(self.where, self._columns[column], gaps=True)

    def locate(self, row: int, column: int) -> str:
        name = f", {quoted(self.names[column])}" if self.names else ""
        return f"row {row}, column {self.places[column]} (counted from 0{name})"


def _text(value: Any) -> str:
    if is_absent(value):
        return ""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, bytes):
        return tidy(value.decode(errors="backslashreplace"))
    if isinstance(value, float | np.floating | Decimal):
        return repr(float(value)).removesuffix(".0")
    return tidy(str(value))


def label_place(frame: Any, label: str | int) -> int:
    """Where a data frame has the column of this name, or else this number from 1."""
    if not hasattr(frame, "columns"):
        raise InputError("label= names a column of a file or a data frame: give arrays labels=")
    names = list(frame.columns)
    written = [tidy(name) if isinstance(name, str) else "" for name in names]
    wanted = without_point(str(label), written)
    place = find_name(wanted, written) if isinstance(label, str) and label else None
    numbers = {str(number + 1): number for number in range(len(names))} | {"-1": len(names) - 1}
    if (place := numbers.get(wanted) if place is None else place) is None:
        said = f"the data has no column {quoted(label)}, only {listed(names, 40)}"
        raise UnusableKeys(said, ["label"])
    return place


def split_off_label(frame: Any, label: str | int) -> tuple[Any, Any]:
    """A data frame without its label column, and that column."""
    place = label_place(frame, label)
    names = list(frame.columns)
    return frame[[name for name in names if name != names[place]]], frame[names[place]]
