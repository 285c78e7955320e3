"""The one interface that the models, the simulated Verilog and a board all offer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spikeloop.golden_model.network import Network
from spikeloop.golden_model.samples import Mode, Samples
from spikeloop.golden_model.settings import Settings


@dataclass(frozen=True)
class Job:
    network: Network
    settings: Settings
    mode: Mode
    samples: Samples


class Engine(Protocol):
    def present(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        """Show each job's samples to its network, which is updated in place.

        Returns each job's int64 spike counts, (samples, classes). Jobs share nothing, so an
        engine may run them side by side; a job's result never depends on the others.
        """
        ...
