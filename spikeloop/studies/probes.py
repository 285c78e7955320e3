"""Tiny trainings whose results tell one arithmetic from another.

They set every key themselves, so that no default or preset moves them. Changing a probe changes
its digest, and every stored trial that needs it is trained again: add a new kind instead.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from spikeloop.config.loading import merged, validated
from spikeloop.data.dataset import Dataset, Recordings, Split
from spikeloop.data.schema import Scaling, Schema, Sensor
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.studies.trials import Figures, Method, Outcome, Trial
from spikeloop.studies.working import run_batch
from spikeloop.support.digests import digest_of

# The first three each use one kernel of the compiled engine.
Kind = Literal["layers", "seeds", "replay", "spreads", "augmented", "baseline", "remainder"]

_INPUTS, _CLASSES, _ROWS = 3, 3, (7, 3, 4)
_MANY_ROWS = (1013, 3, 1009)  # more than a segment of training, and than a chunk of evaluation
_VARIABLES = ("i_ff", "i_fb", "v", "j", "u", "weight", "hidden_weight")
_BASE: dict[str, Any] = {
    "encoding": {"kind": "poisson", "dt_ms": 0.5, "steps": 24, "bias_inputs": 1},
    "encoding.input_hz": [130, 1570],
    "encoding.target_hz": [90, 1130],
    "network": {"hidden": [], "population": 1, "taps": 1, "tap_steps": 1},
    "neuron": {"tau_m_ms": 4.3, "tau_c_ms": 1.7, "v_th": 5.3},
    "controller": {"tau_u_ms": 3.1, "u_th": 1.9, "one_sided": False, "hidden_gain": 0.25},
    "weights": {"distribution": "normal", "mean": 0.3, "sd": None, "feedback_sd": None},
    "weights.hidden_mean": 0.4,
    "weights.hidden_sd": 0.7,
    "learning": {"mode": "online", "rate": 0.013, "hidden_rate": 0.021, "schedule": "constant"},
    "learning.epochs": 1.3,
    "learning.batch": 4,
    "learning.reset": False,
    "learning.settle_steps": 0,
    "learning.gate": 0.0,
    "learning.gate_high": None,
    "learning.judge_steps": 13,
    "augmentation": {"stretch": 0.0, "drop": 0.0},
    "evaluation": {"steps": None, "curve_points": 1, "curve_samples": 1},
    "mismatch.cv": 0.13,
    "precision": {"weight_bits": 9, "weight_range": 2.0, "hidden_weight_range": None},
    "precision.state_frac_bits": 6,
    "precision.state_bits": None,
    "precision.decay_bits": 10,
    "precision.rounding": "stochastic",
}
# A wide probe takes these formats, unless its changes have others under "wide".
_WIDE = {"weight_bits": 20, "state_frac_bits": 14, "decay_bits": 14}
_OFFLINE = {"learning": {"mode": "offline", "settle_steps": 3}, "evaluation.steps": 31}
_REGULAR = {
    "encoding.kind": "regular",
    "network.population": 2,
    "controller.one_sided": True,
    "weights": {"distribution": "uniform", "sd": 0.45},
    "learning": {"reset": True, "schedule": "linear", "settle_steps": 2},
    "precision.rounding": "nearest",
}
_BARELY_ENOUGH = "two bits above the point"
_SATURATING = {
    "precision.state_bits": _BARELY_ENOUGH,
    "neuron": {"tau_c_ms": 6.1, "v_th": 2.9},
    "learning": {"rate": 0.11, "hidden_rate": 0.17},
    "mismatch.cv": 0.9,
    "precision": {"rounding": "floor", "weight_range": 1.0, "hidden_weight_range": 1.0},
}
_DEEP = {"network.hidden": [5, 4], "learning": {"gate": 0.3, "gate_high": 4.7}}
# Like "wide", "recorded" and "long" are no config keys: they ask for events, and for many rows.
_RECORDED: dict[str, Any] = {"recorded": True}
_AUGMENTED = _RECORDED | {"augmentation": {"stretch": 0.3, "drop": 0.2}}
_LONG = {"long": True, "network.hidden": [4], "learning.epochs": 1.7, "evaluation.curve_points": 0}
_SPREADS = {"mismatch": {"neuron_cv": 0.07, "controller_cv": 0.23}}
# Weights coarser than the state: sums are shifted left, and a gain's shift is well above 16.
_COARSE = {
    "precision": {"weight_bits": 5, "state_frac_bits": 9},
    "learning": {"rate": 0.031, "hidden_rate": 0.06245},  # the second rounds to a mantissa of 256
    "wide": {"weight_bits": 6, "state_frac_bits": 18, "decay_bits": 14},
}
# Weights far finer than the state: long shifts to the right, and a gain's shift near 0.
_FINE = {
    "precision": {"weight_bits": 16, "state_frac_bits": 3},
    "wide": {"weight_bits": 24, "state_frac_bits": 9, "decay_bits": 14},
}
# More inputs than random streams, and with _BROAD more neurons than a vector has lanes.
_MANY_INPUTS = {"encoding.bias_inputs": 8, "weights": {"mean": 0.1, "hidden_mean": 0.15}}
_BROAD = _MANY_INPUTS | {"network": {"hidden": [19, 17], "population": 6}}
# Silent inputs, and an output layer that does not learn.
_FROZEN = _REGULAR | {"encoding.input_hz": [0, 1570], "learning": {"rate": 0.0}}
# Recordings last up to 28 steps, so that the buffer limits the stretching of some.
_REPLAY = {
    "learning.mode": "replay",
    "learning.settle_steps": 0,
    "encoding.steps": 29,
    "network.taps": 3,
    "network.tap_steps": 4,
    "weights.mean": 0.02,
    "weights.sd": 0.07,
    "learning.rate": 0.0023,
}
_CHANGES: dict[Kind, list[dict[str, Any]]] = {
    "layers": [
        _DEEP,
        _REGULAR | {"network.hidden": [3, 4], "weights.feedback_sd": 0.8},
        _OFFLINE | {"network.hidden": [4]},
        _SATURATING | {"network.hidden": [4]},
        _RECORDED | {"mismatch.cv": 0.0},
        _RECORDED | {"encoding.bias_inputs": 0},
        _LONG,
        _COARSE | {"network.hidden": [5, 4]},
        _FINE | {"network.hidden": [4]},
        _BROAD,
        _FROZEN | {"network.hidden": [4]},
    ],
    "seeds": [{}, _REGULAR, _OFFLINE, _SATURATING, _COARSE, _FINE, _MANY_INPUTS],
    "replay": [
        changes | _REPLAY
        for changes in (
            _DEEP | _SPREADS | _AUGMENTED,
            _REGULAR | _RECORDED | {"network.hidden": [3]},
            _SATURATING | {"network.hidden": [4]},
            _RECORDED,
            _LONG,
            _COARSE | {"network.hidden": [5, 4]},
            _FINE | {"network.hidden": [4]},
            _BROAD,
        )
    ],
    "spreads": [_DEEP | _SPREADS],
    "augmented": [_AUGMENTED],
    "baseline": [{"learning.epochs": 3.0}, _LONG],
    "remainder": [{"learning.epochs": 2.3}],
}


@dataclass(frozen=True)
class Probe:
    method: Method
    kind: Kind
    wide: bool = False  # a format that the compiled engine holds in 64 bits

    @property
    def name(self) -> str:
        return f"{self.method} {self.kind}" + " wide" * self.wide

    def digest(self) -> str:
        # Ten million times pi: CPUs differ far below that, and no round number lands on a tie.
        scaled = (round(value * math.pi * 1e7) for each in self.outcomes() for value in _of(each))
        return digest_of(map(str, scaled))[:16]

    def outcomes(self) -> Iterator[Outcome]:
        for changes in _CHANGES[self.kind]:
            values = self._values(changes)
            is_long = values.pop("long", False)
            dataset = _dataset(values.pop("recorded", False), _MANY_ROWS if is_long else _ROWS)
            seeds = 4 if self.kind in ("seeds", "baseline") and not is_long else 1
            yield from run_batch(self._trials(values, seeds, True), dataset)
            if self.method in ("readout", "bptt") or is_long:
                continue
            yield from run_batch(self._trials(values, 1, True), dataset, ReferenceEngine())
            # Long enough for a falling rate to take stairs. Ranges are kept only without details.
            longer = merged(values, {"learning.epochs": 31.0, "evaluation.curve_points": 0})
            yield from run_batch(self._trials(longer, seeds, False), dataset)

    def _values(self, changes: dict[str, Any]) -> dict[str, Any]:
        values = merged(merged({}, _BASE), changes)
        wide = values.pop("wide", _WIDE)
        precision = values["precision"] = values["precision"] | (wide if self.wide else {})
        if precision["state_bits"] == _BARELY_ENOUGH:
            precision["state_bits"] = precision["state_frac_bits"] + 3
        return values

    def _trials(self, values: dict[str, Any], seeds: int, detailed: bool) -> list[Trial]:
        configs = (validated(values | {"seed": 11 + seed}) for seed in range(seeds))
        return [Trial(config, self.method, "probe", detailed) for config in configs]


def _dataset(recorded: bool, sizes: tuple[int, ...]) -> Dataset:
    random = np.random.RandomState(5)

    def split(rows: int) -> Split:
        labels = np.arange(rows) % _CLASSES
        if not recorded:
            return Split(random.uniform(-1, 2, (rows, _INPUTS)) + np.eye(_INPUTS)[labels], labels)
        times = np.sort(random.uniform(0, 14, (rows, 40))).ravel()
        channels = random.randint(_INPUTS, size=times.size, dtype=np.int32)
        return Split(Recordings(np.arange(rows + 1) * 40, times, channels), labels)

    schema = Schema(
        class_names=tuple(range(_CLASSES)),
        scaling=None if recorded else Scaling.uniform(_INPUTS, 2.3),
        sensor=Sensor(fields=("x",), sizes=(_INPUTS,)) if recorded else None,
    )
    train, validation, test = map(split, sizes)
    return Dataset(train, validation, test, schema)


def _of(outcome: Outcome) -> Iterator[float]:
    """Its numbers, by name, so that neither a new figure nor a reworded warning counts."""
    yield from _scores(outcome.validation)
    yield from _scores(outcome.test)
    for name in _VARIABLES:
        yield outcome.saturations.get(name, 0)
        yield from outcome.ranges.get(name, ())
    if details := outcome.details:
        yield from details.predictions
        yield from details.errors_hz
        for _, weights in details.weights[-1:]:
            yield from np.ravel(weights).tolist()
        for point in details.curve:
            yield from _scores(point.validation)
            yield from _scores(point.training) if point.training else ()


def _scores(figures: Figures) -> list[float]:
    rates = [figures.target_error_hz or 0, figures.silent_fraction or 0]
    rates += np.ravel(figures.class_rates_hz or []).tolist()
    return [figures.accuracy, figures.cross_entropy, *rates]
