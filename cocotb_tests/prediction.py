"""The golden model's side of one sample."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from spikeloop.cocotb_tests.bins import Coverage
from spikeloop.golden_model import dynamics, readout
from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import run_steps
from spikeloop.golden_model.samples import Mode, Samples
from spikeloop.golden_model.settings import Settings


class Prediction:
    """Advances `model` with the reference engine, and gathers the answer the core should give."""

    def __init__(
        self,
        model: Network,
        settings: Settings,
        samples: Samples,
        index: int,
        mode: Mode,
        report_spikes: bool,
        coverage: Coverage,
    ) -> None:
        self._model = _Watched(model.architecture, model.layers, model.saturations)
        self._job = Job(self._model, settings, mode, samples)
        self._report_spikes, self._coverage = report_spikes, coverage
        self.trains = encode(model.architecture, settings, samples, index)
        self.counts = np.zeros(model.architecture.classes, dtype=np.int64)
        self.spikes: list[list[int]] = []

    def steps(self, count: int | None = None, back_to_back: bool = False) -> Iterator[int]:
        """Take the first `count` steps, yielding the number of each once it is taken."""
        model, coverage = self._model, self._coverage
        trains = self.trains._replace(rounding_draws=self.trains.rounding_draws[:count])
        coverage.sample(self._job, self._report_spikes)
        weights = [layer.weights.copy() for layer in model.layers]
        for step in run_steps(self._job, trains):
            self.counts += dynamics.class_spikes(model)
            if self._report_spikes:
                spiked = np.concatenate([layer.state["s"] for layer in model.layers])
                self.spikes.append(np.flatnonzero(spiked).tolist())
            coverage.step(self._job, trains.inputs, step, weights, back_to_back)
            while model.clipped:
                coverage.hit("saturation", model.clipped.pop())
            yield step
            weights = [layer.weights.copy() for layer in model.layers]

    def decide(self) -> tuple[int, bool]:
        (decision,), (tie,) = readout.decide(self.counts[None])
        self._coverage.hit(
            "decision", "tie" if tie else f"{'later' if decision else 'first'} class"
        )
        return int(decision), bool(tie)


@dataclass
class _Watched(Network):
    """Shares a network's arrays, and notes at which end each variable saturates."""

    clipped: set[str] = field(default_factory=set)

    def limit(self, value: np.ndarray, variable: str) -> np.ndarray:
        before = self.saturations[variable]
        limited = super().limit(value, variable)
        if self.saturations[variable] != before:
            ends = {"low": value < limited, "high": value > limited}
            self.clipped |= {f"{variable} {end}" for end, found in ends.items() if found.any()}
        return limited
