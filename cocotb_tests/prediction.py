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
from spikeloop.golden_model.replay import Phase, phase_at, tapped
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
        self.taken = 0
        self._length = len(self.trains.inputs)
        self._heard = tapped(self.trains.inputs, model.architecture.taps, settings.tap_steps)
        if model.architecture.replays:
            silence = np.zeros((settings.judge_steps, self._heard.shape[1]), dtype=bool)
            self._heard = np.vstack([self._heard, silence, self._heard])

    @property
    def rows(self) -> np.ndarray:
        """Which inputs of the first layer spiked in the latest step."""
        return self._heard[self.taken - 1]

    @property
    def phase(self) -> Phase | None:
        """Of the next step, with replay."""
        if not self._model.architecture.replays:
            return None
        return phase_at(self.taken, self._length, self._job.settings.judge_steps)

    @property
    def goes_on(self) -> bool:
        if self.phase == "replay" and self.taken == len(self.trains.targets):
            return self._job.mode.learn and bool(self._model.output.state["i_fb"].any())
        return self.taken < len(self._heard)

    def steps(self, count: int | None = None, back_to_back: bool = False) -> Iterator[int]:
        """Take the first `count` steps, yielding the number of each once it is taken."""
        model, coverage = self._model, self._coverage
        trains = self.trains._replace(rounding_draws=self.trains.rounding_draws[:count])
        coverage.sample(self._job, self._report_spikes)
        weights = [layer.weights.copy() for layer in model.layers]
        for step in run_steps(self._job, trains):
            phase, self.taken = self.phase, step + 1
            self.counts += dynamics.class_spikes(model)
            if self._report_spikes:
                spiked = np.concatenate([layer.state["s"] for layer in model.layers])
                self.spikes.append(np.flatnonzero(spiked).tolist())
            coverage.step(self._job, self._heard, step, phase, weights, back_to_back)
            coverage.saturations(model.clipped, phase)
            model.clipped.clear()
            yield step
            weights = [layer.weights.copy() for layer in model.layers]
        if model.architecture.replays:
            coverage.phases_ended(self._job, self._length, self.taken)

    def decide(self) -> tuple[int, bool]:
        (decision,), (tie,) = readout.decide(self.counts[None])
        self._coverage.hit(
            "decision", "tie" if tie else f"{'later' if decision else 'first'} class"
        )
        return int(decision), bool(tie)


@dataclass
class _Watched(Network):
    """Shares a network's arrays, and notes at which end each variable saturates."""

    clipped: dict[str, list[set[str]]] = field(default_factory=dict)  # for each sum, in order

    def limit(self, value: np.ndarray, variable: str) -> np.ndarray:
        before, ends = self.saturations[variable], set()
        limited = super().limit(value, variable)
        if self.saturations[variable] != before:
            beyond = {"low": value < limited, "high": value > limited}
            ends = {end for end, found in beyond.items() if found.any()}
        self.clipped.setdefault(variable, []).append(ends)
        return limited
