"""What the commands that train have in common, whichever engine they use."""

import shlex
import statistics
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spikeloop.cli import inputs, output
from spikeloop.config.derive import achieved_values
from spikeloop.config.loading import changed, load_config
from spikeloop.config.resolving import dataset_for, located
from spikeloop.config.writing import RESOLVED_CONFIG, save_config
from spikeloop.golden_model.engine import Engine
from spikeloop.storage.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from spikeloop.storage.resuming import check_resumable, resumed
from spikeloop.storage.weights import read_weights, set_weights
from spikeloop.support.errors import InputError
from spikeloop.training.diagnosis import warnings_for
from spikeloop.training.engines import EngineName
from spikeloop.training.evaluation import evaluate
from spikeloop.training.run import Run
from spikeloop.training.scores import Scores
from spikeloop.training.session import binning_warnings, train_timed


def resumed_runs(
    paths: Sequence[Path],
    source: str | None,
    assignments: list[str] | None,
    data: str | None,
    label: str | None,
    engine: EngineName | None,
) -> list[Run]:
    """With no CONFIG, the first checkpoint's is used; with no engine, its arithmetic."""
    checkpoints = [load_checkpoint(path) for path in paths]
    first, overrides = checkpoints[0], inputs.overrides_of(assignments, data, label)
    config = changed(first.config, overrides) if source is None else load_config(source, overrides)
    config = located(config)
    engine = engine or ("float" if first.is_floating else "fixed")
    seeds = [each.config.seed for each in checkpoints]
    if len(set(seeds)) < len(seeds):
        raise InputError("cannot resume: two of the checkpoints have the same seed")
    configs = [changed(config, {"seed": seed}) for seed in seeds] if seeds[1:] else [config]
    pairs = list(zip(checkpoints, configs, strict=True))
    for checkpoint, each in pairs:
        check_resumable(checkpoint, each, engine)  # before the data, which may be slow to read
    dataset = dataset_for(config)
    return [resumed(checkpoint, each, dataset, engine) for checkpoint, each in pairs]


def load_weights(runs: Sequence[Run], path: Path) -> list[str]:
    weights = read_weights(path)
    warnings = [set_weights(run.network, weights, str(path)) for run in runs]
    return warnings[0]


def announce(run: Run, warnings: Sequence[str] = ()) -> list[str]:
    """Say what is about to be trained. Returns the warnings, with those about the data."""
    config, dataset, architecture = run.config, run.dataset, run.network.architecture
    sizes = "-".join(map(str, (architecture.inputs, *architecture.hidden, architecture.outputs)))
    output.note(
        f"network {sizes}, {run.total:,} samples of {config.encoding.steps:,} steps; "
        f"{len(dataset.train):,} training, {len(dataset.validation):,} validation and "
        f"{len(dataset.test):,} test rows"
    )
    if achieved := achieved_of(run):
        rows = [(name, each["asked"], each["achieved"]) for name, each in achieved.items()]
        output.table(("key", "asked for", "in fixed point"), rows, stderr=True)
    warnings = [*warnings, *binning_warnings(config, dataset.train.features, config.encoding.steps)]
    for warning in warnings:
        output.warn(warning)
    return warnings


def achieved_of(run: Run) -> dict[str, dict[str, float]]:
    architecture = run.network.architecture
    values = achieved_values(run.config, architecture) if architecture.precision else {}
    return {name: {"asked": asked, "achieved": got} for name, (asked, got) in values.items()}


def train_and_test(
    runs: Sequence[Run],
    engine: Engine,
    folder: Path,
    stop_after: int | None = None,
    warnings: Sequence[str] = (),
    resumed_from: Sequence[Path] = (),
    command: Sequence[str] = ("train",),
) -> dict[str, Any]:
    """Train, save and test. The result is what `train --json` prints."""
    warnings = announce(runs[0], warnings)
    if stop_after is not None:
        command = [*command, "--stop-after", str(stop_after)]
    before = [run.presented for run in runs]
    ends = [run.total if stop_after is None else min(run.total, stop_after) for run in runs]
    try:
        with output.progress("Training", max(sum(ends) - sum(before), 1)) as advance:
            speed = train_timed(
                runs, engine, stop_after, lambda done: advance(sum(len(s.counts) for s in done))
            )
    except BaseException:
        if [run.presented for run in runs] != before:
            save_unfinished(runs, folder, resumed_from, command)
        raise
    paths = _save(runs, _checkpoint_paths(runs, folder, "checkpoint"))
    config_path = save_config(runs[0].config, folder / RESOLVED_CONFIG)
    with output.progress("Testing"):
        scores = evaluate(runs, [run.dataset.test for run in runs], engine)
    accuracies = [each.accuracy for each in scores]
    return {
        "test_accuracy": statistics.fmean(accuracies),
        "test_accuracy_sd": statistics.stdev(accuracies) if len(runs) > 1 else None,
        "target_error_hz": statistics.fmean(each.target_error_hz for each in scores),
        "per_seed": list(map(_seed_result, runs, scores, paths)),
        "samples": runs[0].presented,
        "finished": all(run.presented == run.total for run in runs),
        "steps_per_second": speed,
        "checkpoint": paths[0],
        "config": config_path,
        "achieved": achieved_of(runs[0]),
        "warnings": [*warnings, *diagnose(runs, scores)],
    }


def diagnose(runs: Sequence[Run], scores: Sequence[Scores]) -> list[str]:
    seeds = Counter(
        warning
        for run, each in zip(runs, scores, strict=True)
        for warning in warnings_for(run.config, run.network, each, run.presented)
    )
    found = [
        f"in {count} of {len(runs)} seeds, {warning}" if len(runs) > 1 else warning
        for warning, count in seeds.items()
    ]
    for warning in found:
        output.warn(warning)
    return found


def show_training(result: dict[str, Any], as_json: bool) -> None:
    seeds, accuracy = result["per_seed"], f"{result['test_accuracy']:.4f}"
    if len(seeds) > 1:
        accuracy += f" (mean of {len(seeds)} seeds, sd {result['test_accuracy_sd']:.4f})"
        if not as_json:
            names = ("seed", "test_accuracy", "target_error_hz")
            output.table(
                ("seed", "test accuracy", "target error, Hz"),
                ([each[name] for name in names] for each in seeds),
            )
    summary = {
        "test accuracy": accuracy,
        "target error": f"{result['target_error_hz']:.2f} Hz",
        "samples": f"{result['samples']:,}" + ("" if result["finished"] else " (stopped early)"),
        "steps a second": result["steps_per_second"],
        "checkpoint": result["checkpoint"],
    }
    output.finish(result, as_json, {k: value for k, value in summary.items() if value is not None})


def save_unfinished(
    runs: Sequence[Run],
    folder: Path,
    resumed_from: Sequence[Path] = (),
    command: Sequence[str] = ("train",),
) -> None:
    """Keep an interrupted training, but never in place of another training's checkpoint."""
    paths = _checkpoint_paths(runs, folder, "checkpoint")
    own = {path.resolve() for path in resumed_from}
    if any(path.exists() and path.resolve() not in own for path in paths):
        paths = _checkpoint_paths(runs, folder, "interrupted")
    resume = [word for path in _save(runs, paths) for word in ("--resume", str(path))]
    line = shlex.join(["spikeloop", *command, *resume, "--out", str(folder)])
    output.note(f"saved after {runs[0].presented:,} samples; go on with: {line}")


def _checkpoint_paths(runs: Sequence[Run], folder: Path, stem: str) -> list[Path]:
    if len(runs) == 1:
        return [folder / f"{stem}.npz"]
    return [folder / f"{stem}-seed{run.config.seed}.npz" for run in runs]


def _save(runs: Sequence[Run], paths: Sequence[Path]) -> list[Path]:
    return list(map(save_checkpoint, map(Checkpoint.of, runs), paths))


def _seed_result(run: Run, scores: Scores, path: Path) -> dict[str, Any]:
    return {
        "seed": run.config.seed,
        "test_accuracy": scores.accuracy,
        "target_error_hz": scores.target_error_hz,
        "saturations": run.network.saturations,
        "checkpoint": path,
    }
