"""What a worker does with a batch of trials."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from spikeloop.config.derive import precision_of
from spikeloop.data.dataset import Dataset
from spikeloop.golden_model import readout
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.engine import Engine
from spikeloop.golden_model.network import Network
from spikeloop.studies.baselines import train_baselines
from spikeloop.studies.trials import Details, Figures, Outcome, Trial
from spikeloop.training.diagnosis import warnings_for
from spikeloop.training.evaluation import Query, count_spikes, evaluate, evaluation_steps
from spikeloop.training.loop import train_in_segments
from spikeloop.training.run import Run
from spikeloop.training.scores import Scores, rates_hz, score

WeightHistory = list[tuple[int, list[list[float]]]]
WEIGHT_SNAPSHOTS = 50


def run_batch(
    trials: Sequence[Trial], dataset: Dataset, engine: Engine | None = None
) -> list[Outcome]:
    if trials[0].method in ("readout", "bptt"):
        return train_baselines(trials, dataset)
    from spikeloop.golden_model.compiled import CompiledEngine

    engine = engine or CompiledEngine(threads=1)
    trainings = {trial.training.key: trial.training for trial in trials}
    trained = {key: _start(trial, dataset) for key, trial in trainings.items()}
    histories = _train(list(trained.values()), engine, trials[0].detailed)
    sources = [trained[trial.training.key] for trial in trials]
    runs = list(map(_to_test, trials, sources))
    validation = evaluate(runs, [dataset.validation] * len(runs), engine)
    queries = [Query(run.config, dataset.schema, run.network, dataset.test) for run in runs]
    return [
        _outcome(trial, run, scores, counts, histories[source])
        for trial, source, run, scores, counts in zip(
            trials, sources, runs, validation, count_spikes(queries, engine), strict=True
        )
    ]


def _start(trial: Trial, dataset: Dataset) -> Run:
    run = Run.start(trial.config, dataset, floating=trial.method == "float")
    run.network.extremes = None if trial.detailed else {}
    return run


def _train(runs: list[Run], engine: Engine, detailed: bool) -> dict[Run, WeightHistory]:
    histories: dict[Run, WeightHistory] = {run: [] for run in runs}

    def record(run: Run) -> None:
        history = histories[run]
        if detailed and run.presented * WEIGHT_SNAPSHOTS >= len(history) * run.total:
            history.append((run.presented, run.network.real_weights()[-1].tolist()))

    for run in runs:
        record(run)
    for segments in train_in_segments(runs, engine):
        for segment in segments:
            record(segment.run)
    return histories


def _to_test(trial: Trial, run: Run) -> Run:
    network = run.network
    if trial.method == "quantized":
        # Nothing is learned from here on, so the rounding of updates is no cause for a warning.
        precision = replace(precision_of(trial.config), rounding="stochastic")
        network = network.converted(replace(network.architecture, precision=precision))
    return replace(run, config=trial.config, network=network)


def _outcome(
    trial: Trial, run: Run, validation: Scores, counts: np.ndarray, weights: WeightHistory
) -> Outcome:
    config, network = trial.config, run.network
    test = score(config, counts, run.dataset.test.labels, evaluation_steps(config))
    return Outcome(
        validation=Figures(**asdict(validation)),
        test=Figures(**asdict(test)),
        saturations=network.saturations if trial.method == "fixed" else {},
        ranges=_real_ranges(network),
        warnings=warnings_for(config, network, validation, run.presented),
        details=_details(run, counts, weights) if trial.detailed else None,
    )


def _real_ranges(network: Network) -> dict[str, tuple[float, float]]:
    arithmetic = arithmetic_of(network.architecture)
    units = {"weight": arithmetic.weight_unit(True), "hidden_weight": arithmetic.weight_unit(False)}
    ranges = {}
    for name, (low, high) in sorted((network.extremes or {}).items()):
        unit = units.get(name, arithmetic.state_unit)
        ranges[name] = float(low * unit), float(high * unit)
    return ranges


def _details(run: Run, counts: np.ndarray, weights: WeightHistory) -> Details:
    config = run.config
    rates = rates_hz(config, counts, evaluation_steps(config))
    errors = readout.target_error_hz(rates, run.dataset.test.labels, config.encoding.target_hz)
    first, is_tie = readout.decide(counts)
    return Details.model_validate(
        {
            "curve": [asdict(point) for point in run.curve],
            "predictions": np.where(is_tie, -1, first).tolist(),
            "errors_hz": errors.round(2).tolist(),
            "weights": weights,
        }
    )
