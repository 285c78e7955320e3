"""What every reader returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.events import RawEvents
from spikeloop.data.keys import Kind
from spikeloop.data.signals.raw import Series, Sounds
from spikeloop.data.tables.table import Table


@dataclass(frozen=True, eq=False)
class Samples:
    """Checked samples, before any split or scaling. Images still have their own shape."""

    where: str
    features: NDArray | RawEvents | Series | Sounds | Table
    labels: NDArray | None  # None too while they are still a column of the table
    # Fields of the Schema that the file decides, such as its column names.
    layout: dict[str, Any] = field(default_factory=dict)
    kinds: tuple[Kind, ...] = ("rows",)
    # The rows of a table whose entry in `labels` only stands in for a gap.
    unlabelled: NDArray[np.bool_] | None = None
    # The `data.*` keys that the reader chose.
    choices: dict[str, Any] = field(default_factory=dict)

    @property
    def may_hold_labels(self) -> bool:
        """Whether this is a table of which one column may be the label."""
        return isinstance(self.features, Table) and self.kinds[0] not in ("rows", "data frame")
