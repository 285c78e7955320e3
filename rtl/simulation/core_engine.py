"""The engine for any core that can be reached: simulated Verilog, or a board."""

from collections.abc import Callable, Sequence

import numpy as np

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.engine import Job
from spikeloop.rtl.interface.device import Device


class CoreEngine:
    """Presents jobs one after another. `connect` is called once for each architecture."""

    def __init__(self, connect: Callable[[Architecture], Device]) -> None:
        self._connect = connect
        self._devices: dict[Architecture, Device] = {}

    def device(self, architecture: Architecture) -> Device:
        if architecture not in self._devices:
            self._devices[architecture] = self._connect(architecture)
        return self._devices[architecture]

    def present(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        for job in jobs:
            job.check()
        return [self.device(job.network.architecture).present(job) for job in jobs]
