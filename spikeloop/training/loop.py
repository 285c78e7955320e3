"""The training loop. What a sample sees depends only on its position in the training."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spikeloop.config.derive import settings_of, training_mode_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Schema, Split
from spikeloop.golden_model.engine import Engine, Job
from spikeloop.golden_model.network import Network
from spikeloop.training.evaluation import evaluate
from spikeloop.training.presenting import samples_of
from spikeloop.training.run import CurvePoint, Run
from spikeloop.training.scores import Scores, score
from spikeloop.training.seeding import Purpose, epoch_order, generator, sample_seeds

RATE_LEVELS = 100  # a falling rate is a staircase, with one register write a stair
LONGEST_SEGMENT = 1000  # samples


@dataclass(frozen=True)
class Segment:
    """Samples that a run has just learned from."""

    run: Run
    labels: np.ndarray
    counts: np.ndarray
    steps: int


def train(runs: Sequence[Run], engine: Engine) -> None:
    """Finish every run."""
    for _ in train_in_segments(runs, engine):
        pass


def train_in_segments(
    runs: Sequence[Run], engine: Engine, stop_at: int | None = None
) -> Iterator[list[Segment]]:
    """Advance the runs side by side, until each has seen `stop_at` samples or all of them.

    An offline run finishes its batch first. At each yield, and if the engine is interrupted,
    every run is whole: it can be saved and resumed.
    """
    _validate([(run, None) for run in runs if not run.curve], engine)
    while open_runs := [run for run in runs if run.presented < _end(run, stop_at)]:
        jobs = [_next_job(run, _end(run, stop_at)) for run in open_runs]
        segments, due = [], []
        for run, job, counts in zip(open_runs, jobs, engine.present(jobs), strict=True):
            after = replace(run, network=job.network, presented=run.presented + len(counts))
            segments.append((Segment(run, job.samples.labels, counts, job.steps), after))
            if after.presented % _curve_interval(run) == 0 or after.presented == run.total:
                due.append(
                    (after, score(run.config, counts, job.samples.labels, job.settings.steps))
                )
        _validate(due, engine)
        for segment, after in segments:
            segment.run.network, segment.run.presented = after.network, after.presented
        yield [segment for segment, _ in segments]


def learn_on(
    config: Config,
    schema: Schema,
    network: Network,
    rows: Split,
    seen: int,
    shuffle: bool,
    engine: Engine,
) -> Iterator[int]:
    """One pass at the config's full rates, after `seen` samples. Yields each segment's length."""
    order = np.arange(len(rows))
    if shuffle:
        generator(config.seed, Purpose.LATER_ORDER, seen % 2**32).shuffle(order)
    settings, mode = settings_of(config), training_mode_of(config)
    length = _whole_batches(config, LONGEST_SEGMENT)
    for start in range(0, len(rows), length):
        chosen = rows[order[start : start + length]]
        positions = seen + start + np.arange(len(chosen))
        seeds = sample_seeds(config.seed, Purpose.TRAINING_SPIKES, positions)
        samples = samples_of(config, schema, chosen, seeds, settings.steps, training=True)
        engine.present([Job(network, settings, mode, samples)])
        yield len(chosen)


def rows_at(run: Run, positions: np.ndarray) -> np.ndarray:
    """The training rows shown at these positions. Each epoch has its own order."""
    size = len(run.dataset.train)
    epochs, places = np.divmod(positions, size)
    rows = np.empty_like(positions)
    for epoch in np.unique(epochs):
        order = epoch_order(run.config.seed, int(epoch), size)
        rows[epochs == epoch] = order[places[epochs == epoch]]
    return rows


def _whole_batches(config: Config, samples: int) -> int:
    batch = training_mode_of(config).batch or 1
    return -(-samples // batch) * batch


def _share(config: Config, total: int, parts: int) -> int:
    return _whole_batches(config, max(-(-total // parts), 1))


def stair_length(config: Config, total: int) -> int:
    """For how many samples the learning rates stay the same, in a training of `total`."""
    return _share(config, total, RATE_LEVELS if config.learning.schedule == "linear" else 1)


def rate_factor(config: Config, total: int, position: int) -> float:
    stair = stair_length(config, total)
    return 1 - position // stair * stair / total


def _end(run: Run, stop_at: int | None) -> int:
    return run.total if stop_at is None else min(run.total, _whole_batches(run.config, stop_at))


def _curve_interval(run: Run) -> int:
    return _share(run.config, run.total, max(run.config.evaluation.curve_points, 1))


def _next_job(run: Run, end: int) -> Job:
    config, start = run.config, run.presented
    stair = stair_length(config, run.total)
    intervals = [_whole_batches(config, LONGEST_SEGMENT), _curve_interval(run), stair]
    stop = min(end, *((start // interval + 1) * interval for interval in intervals))

    positions = np.arange(start, stop)
    settings = settings_of(config, rate_factor(config, run.total, start))
    rows = run.dataset.train[rows_at(run, positions)]
    seeds = sample_seeds(config.seed, Purpose.TRAINING_SPIKES, positions)
    samples = samples_of(config, run.dataset.schema, rows, seeds, settings.steps, training=True)
    return Job(run.network.copy(), settings, training_mode_of(config), samples)


def _validate(due: Sequence[tuple[Run, Scores | None]], engine: Engine) -> None:
    """Add a point to each learning curve."""
    due = [
        (run, training)
        for run, training in due
        if run.config.evaluation.curve_points and len(run.dataset.validation)
    ]
    runs = [run for run, _ in due]
    splits = [run.dataset.validation[: run.config.evaluation.curve_samples] for run in runs]
    for (run, training), validation in zip(due, evaluate(runs, splits, engine), strict=True):
        run.curve.append(CurvePoint(run.presented, validation, training))
