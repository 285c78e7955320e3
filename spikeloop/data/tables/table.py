"""A table, whatever it was read from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import find_name, without_point
from spikeloop.data.keys import UnusableKeys
from spikeloop.data.messages import listed, quoted
from spikeloop.data.tables.columns import Column
from spikeloop.support.errors import InputError


class Table(ABC):
    """Columns are indexed from 0. `places` has where each stands in what the user gave."""

    where: str
    names: list[str] | None
    places: list[int]
    ends_with_label = False  # by its format's custom

    @abstractmethod
    def read(self, columns: Sequence[int]) -> list[Column]: ...

    @abstractmethod
    def text(self, column: int) -> list[str]:
        """Each cell, tidied."""

    @abstractmethod
    def labels(self, column: int) -> tuple[NDArray, NDArray[np.bool_]]:
        """The column as labels to train on, and where another's stands in for a gap."""

    @abstractmethod
    def locate(self, row: int, column: int) -> str: ...

    def matrix(self, columns: Sequence[Column]) -> NDArray:
        return np.column_stack([column.numbers for column in columns])

    def find(self, wanted: str) -> int | None:
        """The column with this name, or else this number: from 1, or -1 for the last."""
        wanted = without_point(wanted, self.names or [])
        if self.names and (column := find_name(wanted, self.names)) is not None:
            return column
        numbers = {str(place + 1): column for column, place in enumerate(self.places)}
        return (numbers | {"-1": len(self.places) - 1}).get(wanted)

    def require(self, wanted: Sequence[str], option: str) -> list[int]:
        found = {name: self.find(name) for name in wanted}
        if unknown := [name for name, column in found.items() if column is None]:
            choices = (
                f"the columns are {listed(self.names, 40)}"
                if self.names
                else f"the table has no header, so give a number from 1 to {self.places[-1] + 1}"
            )
            raise UnusableKeys(
                f"{self.where}: no column {listed(unknown)} for {option}; {choices}",
                [option.removeprefix("data.").removeprefix("--")],
            )
        return [column for column in found.values() if column is not None]

    def key(self, column: int) -> str:
        """What a config calls the column."""
        name, number = self.names[column] if self.names else "", str(self.places[column] + 1)
        return name if name or self.find(number) != column else number

    def title(self, column: int) -> str:
        """What a message calls it."""
        name = self.names[column] if self.names else ""
        return quoted(name) if name else f"column {self.places[column] + 1}"

    def titles(self, columns: Sequence[int], most: int = 40) -> str:
        more = f" and {len(columns) - most:,} more" if len(columns) > most else ""
        if not self.names and len(columns) > 1:
            numbers = ", ".join(str(self.places[column] + 1) for column in columns[:most])
            return f"columns {numbers}{more}"
        return ", ".join(map(self.title, columns[:most])) + more

    def refuse(self, faults: Sequence[tuple[int, int, str]], remedy: str) -> InputError:
        """One message for the (row, column, cause) of every offending column."""
        causes = "; ".join(f"{self.locate(row, column)}: {why}" for row, column, why in faults[:40])
        rest = [column for _, column, _ in faults[40:]]
        more = f"; likewise {self.titles(rest, len(rest))}" if rest else ""
        return InputError(f"{self.where}, {causes}{more}; {remedy}")
