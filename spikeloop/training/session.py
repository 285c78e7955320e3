"""Training as a user asks for it: several seeds, timed, and safe to interrupt."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from spikeloop.config.loading import changed
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset, Recordings
from spikeloop.golden_model.engine import Engine, Job
from spikeloop.support.errors import InputError
from spikeloop.training.engines import EngineName
from spikeloop.training.loop import Segment, train_in_segments
from spikeloop.training.presenting import EDGE, check_lengths
from spikeloop.training.run import Run

MAX_SEEDS = 1000
MAX_WEIGHTS_OF_ALL_SEEDS = 2**27
CHUNK = 1000  # recordings binned at a time


def start_runs(config: Config, dataset: Dataset, engine: EngineName, seeds: int = 1) -> list[Run]:
    """Untrained runs for the config's seed and those after it."""
    first = Run.start(config, dataset, floating=engine == "float")
    weights = seeds * sum(layer.weights.size for layer in first.network.layers)
    if weights > MAX_WEIGHTS_OF_ALL_SEEDS:
        raise InputError(
            f"{seeds} seeds hold {weights:,} weights and the limit is "
            f"{MAX_WEIGHTS_OF_ALL_SEEDS:,}: lower --seeds"
        )
    others = [changed(config, {"seed": config.seed + offset}) for offset in range(1, seeds)]
    return [first, *(Run.start(each, dataset, floating=engine == "float") for each in others)]


def require_online(config: Config) -> None:
    if config.learning.mode == "offline":
        raise InputError("the core learns online only: set learning.mode=online")


def train_timed(
    runs: Sequence[Run],
    engine: Engine,
    stop_at: int | None = None,
    on_segments: Callable[[list[Segment]], object] = lambda segments: None,
) -> float | None:
    """Train, and return the steps a second of all runs together, or None if there were none.

    Whatever is raised, even by Ctrl-C, each run is left at the end of a segment.
    """
    clock = _TrainingClock(engine)
    marks = [(clock.now(), 0)]
    whole = [(run.network, run.presented, len(run.curve)) for run in runs]
    try:
        for segments in train_in_segments(runs, clock, stop_at):
            whole = [(run.network, run.presented, len(run.curve)) for run in runs]
            steps = sum(each.steps for each in segments)
            marks.append((clock.now(), marks[-1][1] + steps))
            on_segments(segments)
    except BaseException:
        for run, (network, presented, points) in zip(runs, whole, strict=True):
            run.network, run.presented, run.curve = network, presented, run.curve[:points]
        raise
    # The first segment also compiles or loads the engine.
    (start, before), (end, after) = marks[1 if len(marks) > 2 else 0], marks[-1]
    return (after - before) / (end - start) if after else None


class _TrainingClock:
    """An engine whose clock stands still during validation."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._validating = engine, 0.0

    def now(self) -> float:
        return time.perf_counter() - self._validating

    def present(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        start = time.perf_counter()
        counts = self._engine.present(jobs)
        if not any(job.mode.learn for job in jobs):
            self._validating += time.perf_counter() - start
        return counts


def binning_warnings(config: Config, features: object, steps: int) -> list[str]:
    """What is lost when recorded spikes are put into steps. Refuses what replay cannot hold."""
    if not isinstance(features, Recordings) or not features.sizes.any():
        return []
    check_lengths(config, features)
    dt, total = config.encoding.dt_ms, int(features.sizes.sum())
    cut, merged = 0, 0
    for chunk in features.chunks():
        width = int(chunk.channels.max(initial=0)) + 1
        sample = np.repeat(np.arange(len(chunk)), np.diff(chunk.offsets))
        step = np.minimum(chunk.times_ms / dt + EDGE * config.replays, steps).astype(np.int64)
        kept = ((sample * steps + step) * width + chunk.channels)[step < steps]
        cut += len(step) - len(kept)
        merged += int(np.count_nonzero(np.diff(np.sort(kept)) == 0))
    warnings = []
    if cut:
        warnings.append(
            f"{cut:,} of {total:,} recorded events come after a sample's {steps * dt:g} ms and "
            f"are cut (the latest is at {features.ends_ms.max():g} ms): raise encoding.steps"
        )
    if merged:
        warnings.append(
            f"{merged:,} of {total:,} recorded events share a step and a channel with another "
            "and are merged: lower encoding.dt_ms"
        )
    return warnings
