"""The one interface that the models, the simulated Verilog and a board all offer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spikeloop.golden_model.network import Network
from spikeloop.golden_model.samples import Mode, Samples, check_fit
from spikeloop.golden_model.settings import Settings
from spikeloop.support.errors import InputError


@dataclass(frozen=True)
class Job:
    network: Network
    settings: Settings
    mode: Mode
    samples: Samples

    @property
    def steps(self) -> int:
        """Of all its samples. Those of replays, which depend on the answers, are not counted."""
        judging = self.settings.judge_steps * self.network.architecture.replays
        return int((self.samples.lengths(self.settings.steps) + judging).sum())

    def check(self) -> None:
        """An engine calls this before it changes anything."""
        architecture = self.network.architecture
        if architecture.replays and self.mode.batch:
            raise InputError("a network that replays learns from one sample at a time")
        check_fit(architecture, self.samples, self.settings.steps)


class Engine(Protocol):
    def present(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        """Show each job's samples to its network, which is updated in place.

        Returns each job's int64 spike counts, (samples, classes). Jobs share nothing, so an
        engine may run them side by side; a job's result never depends on the others.
        """
        ...
