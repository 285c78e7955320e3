"""What every reader returns."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from spikeloop.data.events import RawEvents
from spikeloop.data.signals.raw import Series, Sounds


@dataclass(frozen=True, eq=False)
class Samples:
    """Checked samples, before any split or scaling. Images still have their own shape."""

    where: str
    features: NDArray | RawEvents | Series | Sounds
    labels: NDArray | None
    # Fields of the Schema that the file decides, such as its column names.
    layout: dict[str, Any] = field(default_factory=dict)
