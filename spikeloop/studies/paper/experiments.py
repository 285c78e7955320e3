"""The paper's experiments as trials."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from spikeloop.config.derive import architecture_of, nominal_of, precision_of
from spikeloop.config.loading import changed, flattened, load_config
from spikeloop.config.resolving import dataset_for
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset, Split
from spikeloop.studies.runner import Runner
from spikeloop.studies.summaries import values_of
from spikeloop.studies.trials import Figures, Method, Outcome, over_seeds
from spikeloop.support.errors import InputError
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.scores import score

BINARY, YINYANG = "binary", "yinyang-paper"
ARITHMETICS: tuple[Method, ...] = ("float", "fixed")
MISMATCH_LEVELS = (0.0, 0.05, 0.1, 0.15, 0.2)
POPULATIONS = (1, 2, 4, 8)
# The paper has 15 seeds under mismatch too, but their median wanders by as much as the rules allow.
SEEDS, MISMATCH_SEEDS = 15, 64
QUICK_SEEDS, QUICK_MISMATCH_SEEDS = 8, 5

# Not in the paper: which circuits' mismatch matters, and what the dead zone trades.
TRADE_LEVELS = (0.0, 0.1, 0.2)
PARTS = {"neurons": "mismatch.neuron_cv", "controllers": "mismatch.controller_cv"}
DEAD_ZONE_FACTORS = (0.25, 0.5, 1, 1.5, 2)  # of controller.u_th

# Keys that say which experiment this is, so --set cannot change them.
RESERVED = ("data.", "mismatch.", "network.population", "learning.mode", "evaluation.curve_points")


@dataclass(frozen=True)
class _Protocol:
    preset: str
    keys: dict[str, Any]
    quick: dict[str, Any]  # what --quick changes
    seeds: int = SEEDS
    methods: tuple[Method, ...] = ARITHMETICS


def _learning(**keys: Any) -> dict[str, Any]:
    return {f"learning.{name}": value for name, value in keys.items()}


def _curve(points: int, samples: int) -> dict[str, Any]:
    return {"evaluation.curve_points": points, "evaluation.curve_samples": samples}


_QUICK_CURVE = _curve(10, 100)
_PROTOCOLS = {
    "binary offline": _Protocol(
        BINARY,
        _learning(mode="offline", batch=50, epochs=30, rate=2e-4)
        | {"encoding.steps": 5000}
        | _curve(30, 200),
        _learning(epochs=0.4, batch=5, rate=2e-3),
        seeds=5,
    ),
    "binary online": _Protocol(BINARY, _curve(100, 25), _learning(epochs=0.1, rate=1e-3)),
    "Yin-Yang offline": _Protocol(
        YINYANG,
        _learning(mode="offline", batch=50, epochs=100, rate=1e-3) | _curve(50, 1000),
        _learning(epochs=1, batch=5),
    ),
    "Yin-Yang online": _Protocol(YINYANG, _curve(50, 500), _learning(epochs=0.4)),
    "readout": _Protocol(
        YINYANG,
        _learning(epochs=300, batch=20, rate=2e-3),
        _learning(epochs=10, rate=2e-2),
        methods=("readout",),
    ),
    # On validation data, the spiking network's slow currents would cost this baseline 0.04.
    "bptt": _Protocol(
        YINYANG,
        _learning(epochs=100, batch=50, rate=5e-4) | {"neuron": {"tau_m_ms": 192, "tau_c_ms": 8}},
        _learning(epochs=10, rate=2e-3),
        methods=("bptt",),
    ),
}


@dataclass(frozen=True)
class Experiment:
    config: Config
    dataset: Dataset
    seeds: int
    methods: tuple[Method, ...] = ARITHMETICS
    detailed: bool = True


@dataclass(frozen=True)
class Results:
    """Each seed's outcome in one arithmetic. The baselines are always in floating point."""

    outcomes: Mapping[str, list[Outcome]]
    untrained: Mapping[str, list[Outcome]]  # the same networks before their first sample
    silent: Mapping[str, Outcome]  # a network that never spikes

    def __getitem__(self, experiment: str) -> list[Outcome]:
        return self.outcomes[experiment]

    def mismatched(self, cv: float, population: int = 1) -> list[Outcome]:
        return self[mismatch_name(cv, population)]

    def without_learning(self, experiment: str, split: str, figure: str) -> tuple[float, float]:
        """A figure's mean for the untrained network, and for the silent one."""
        untrained, silent = self.untrained[experiment], [self.silent[experiment]]
        return values_of(untrained, split, figure).mean(), values_of(silent, split, figure).item()


def mismatch_name(cv: float, population: int) -> str:
    return f"mismatch {cv:.0%}, p = {population}"


def part_name(cv: float, part: str) -> str:
    return f"mismatch {cv:.0%}, {part} only"


def dead_zone_name(cv: float, factor: float) -> str:
    return mismatch_name(cv, 1) if factor == 1 else f"mismatch {cv:.0%}, u_th x {factor:g}"


def dead_zone_hz(config: Config) -> float:
    """The steady distance from its target at which a neuron's controller begins to fire."""
    nominal = nominal_of(config)
    return nominal.u_th / (nominal.tau_u * nominal.tau_c) * 1000 / config.encoding.dt_ms


def plan(overrides: Mapping[str, Any], quick: bool) -> dict[str, Experiment]:
    for key in flattened(overrides):
        if key.startswith(RESERVED):
            raise InputError(f"{key} is set by each experiment; use `spikeloop sweep` to vary it")
    datasets = {name: dataset_for(load_config(name)) for name in (BINARY, YINYANG)}
    experiments = {}
    for name, each in _PROTOCOLS.items():
        config = load_config(each.preset, each.keys)
        config = changed(changed(config, each.quick | _QUICK_CURVE if quick else {}), overrides)
        seeds = min(each.seeds, QUICK_SEEDS) if quick else each.seeds
        experiments[name] = Experiment(config, datasets[each.preset], seeds, each.methods)
    experiments |= _under_mismatch(experiments["Yin-Yang online"], quick)
    for experiment in experiments.values():
        _check(experiment)
    return experiments


def _under_mismatch(online: Experiment, quick: bool) -> dict[str, Experiment]:
    seeds = QUICK_MISMATCH_SEEDS if quick else MISMATCH_SEEDS

    def variant(keys: dict[str, Any], methods: tuple[Method, ...]) -> Experiment:
        return Experiment(changed(online.config, keys), online.dataset, seeds, methods, False)

    grid = [(cv, population) for population in POPULATIONS[:2] for cv in MISMATCH_LEVELS]
    grid += [(MISMATCH_LEVELS[-1], each) for each in POPULATIONS[2:]]
    experiments = {
        mismatch_name(cv, size): variant(
            {"mismatch.cv": cv, "network.population": size}, ARITHMETICS
        )
        for cv, size in grid
    }
    for part, key in PARTS.items():
        for cv in TRADE_LEVELS[1:]:
            experiments[part_name(cv, part)] = variant({key: cv}, ("fixed",))
    for factor in DEAD_ZONE_FACTORS:
        for cv in TRADE_LEVELS:
            keys = {"mismatch.cv": cv, "controller.u_th": factor * online.config.controller.u_th}
            experiments.setdefault(dead_zone_name(cv, factor), variant(keys, ("fixed",)))
    return experiments


def _check(experiment: Experiment) -> None:
    config, dataset = experiment.config, experiment.dataset
    architecture_of(config, dataset.schema.inputs, dataset.schema.classes)
    changed(config, {"seed": config.seed + experiment.seeds - 1})
    if config.learning.epochs * len(dataset.train) < 1:
        raise InputError("learning.epochs leaves no sample to train on")


def run_experiments(experiments: Mapping[str, Experiment], runner: Runner) -> dict[Method, Results]:
    groups = {}
    for name, each in experiments.items():
        data, untrained = runner.add(each.dataset), _untrained(each.config)
        for method in each.methods:
            groups[name, method, True] = over_seeds(
                each.config, method, data, each.seeds, each.detailed
            )
            groups[name, method, False] = over_seeds(untrained, method, data, each.seeds)
    outcomes = runner.outcomes(groups)

    def chosen(arithmetic: Method, trained: bool) -> dict[str, list[Outcome]]:
        return {
            name: found
            for (name, method, is_trained), found in outcomes.items()
            if is_trained == trained and (method == arithmetic or method not in ARITHMETICS)
        }

    silent = {name: _silent(each) for name, each in experiments.items()}
    return {each: Results(chosen(each, True), chosen(each, False), silent) for each in ARITHMETICS}


def _untrained(config: Config) -> Config:
    """A test leaves the controllers off, so experiments that differ only in them share this."""
    state_bits = precision_of(config).state_bits
    unused = {"controller.u_th": 1, "mismatch.controller_cv": None, "learning.mode": "online"}
    return changed(config, {"learning.epochs": 0, "precision.state_bits": state_bits, **unused})


def _silent(experiment: Experiment) -> Outcome:
    config, dataset = experiment.config, experiment.dataset

    def figures(split: Split) -> Figures:
        counts = np.zeros((len(split), dataset.schema.classes), np.int64)
        return Figures(**asdict(score(config, counts, split.labels, evaluation_steps(config))))

    return Outcome(validation=figures(dataset.validation), test=figures(dataset.test))
