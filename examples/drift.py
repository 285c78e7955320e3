"""The classes move in mid-stream, and the core, still learning, recovers.

One simulated core learns Yin-Yang from random weights. Halfway through the stream the figure
turns by a quarter. Nothing tells the core: its weights and its learning rate stay as they are.
The weights from just before the turn show what a chip that cannot learn would score.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikeloop import SpikeloopError
from spikeloop.config.loading import load_config
from spikeloop.data.builtin import yinyang
from spikeloop.data.dataset import Dataset, Split
from spikeloop.report.figures import subplots
from spikeloop.report.page import png
from spikeloop.support.files import write_atomically
from spikeloop.training.engines import EngineName, engine_named
from spikeloop.training.evaluation import evaluate
from spikeloop.training.run import Run
from spikeloop.training.session import train_timed

SETTINGS = {
    "network.hidden": [32],
    "encoding.steps": 60,
    "learning.settle_steps": 12,
    "learning.schedule": "constant",
    "evaluation.curve_points": 0,
}
CHECKS = 4  # of the accuracy, before the turn and again after it


@dataclass(frozen=True)
class Point:
    samples: int
    learning: float  # accuracy of the core
    stopped: float | None  # and of its weights at the turn


def turned(dataset: Dataset) -> Dataset:
    """Every point a quarter turn further around the centre, with its label unchanged."""

    def turn(split: Split) -> Split:
        # (x, y, 1 - x, 1 - y) becomes (1 - y, x, y, 1 - x).
        return Split(np.roll(np.asarray(split.features), 1, axis=1), split.labels)

    return Dataset(*map(turn, (dataset.train, dataset.validation, dataset.test)), dataset.schema)


def stream(engine_name: EngineName, half: int, rows: int, seed: int) -> Iterator[Point]:
    """Show `half` samples, turn the figure, and show as many again."""
    dataset = yinyang()
    epochs = 2 * half / len(dataset.train)
    config = load_config("yinyang-hidden", {**SETTINGS, "learning.epochs": epochs, "seed": seed})
    engine, run = engine_named(engine_name, config), Run.start(config, dataset)

    def accuracy() -> float:
        return evaluate([run], [run.dataset.validation[:rows]], engine)[0].accuracy

    def learn(stopped: float | None) -> Iterator[Point]:
        start = run.presented
        for check in range(1, CHECKS + 1):
            train_timed([run], engine, stop_at=start + half * check // CHECKS)
            yield Point(run.presented, accuracy(), stopped)

    yield from learn(stopped=None)
    run.dataset = turned(dataset)
    stopped = accuracy()  # testing is deterministic, so fixed weights score this for ever
    yield Point(run.presented, stopped, stopped)
    yield from learn(stopped)


def plot(points: list[Point], half: int, path: Path) -> None:
    figure, axes = subplots(width=7)
    samples = [point.samples for point in points]
    axes.plot(samples, [point.learning for point in points], "o-", label="still learning")
    axes.plot(samples[CHECKS:], [point.stopped for point in points[CHECKS:]], label="stopped")
    axes.axvline(half, color="grey", linestyle=":", label="the figure turns")
    axes.set(xlabel="samples", ylabel="held-out accuracy", ylim=(0, 1))
    axes.legend()
    write_atomically(path, png(figure))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("rtl", "fixed"), default="rtl")
    parser.add_argument("--samples", type=int, default=4000, help="before the turn, and after it")
    parser.add_argument("--rows", type=int, default=500, help="held-out rows for each check")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, help="a PNG file to write")
    arguments = parser.parse_args()
    if arguments.samples < CHECKS or arguments.rows < 1:
        parser.error(f"--samples must be at least {CHECKS}, and --rows at least 1")

    points = []
    print("samples  learning  stopped")
    try:
        for point in stream(arguments.engine, arguments.samples, arguments.rows, arguments.seed):
            stopped = "" if point.stopped is None else f"{point.stopped:9.3f}"
            print(f"{point.samples:7}{point.learning:10.3f}{stopped}", flush=True)
            points.append(point)
    except SpikeloopError as error:
        parser.exit(2, f"error: {error}\n")
    if arguments.plot:
        plot(points, arguments.samples, arguments.plot)


if __name__ == "__main__":
    main()
