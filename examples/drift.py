"""The classes move in mid-stream, and the core, still learning, recovers.

A simulated core learns Yin-Yang from random weights. Halfway through the stream the figure turns
by a quarter. Nothing tells the core: its weights and its learning rate stay as they are. The
weights from just before the turn show what a chip that cannot learn would score.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import spikeloop

SETTINGS = {
    "network.hidden": [32],
    "encoding.steps": 60,
    "learning.settle_steps": 12,
    "learning.epochs": 0,  # every sample comes from the stream
    "evaluation.curve_points": 0,
}
CHECKS = 4  # of the accuracy, before the turn and again after it


@dataclass(frozen=True)
class Point:
    samples: int
    learning: float  # accuracy of the core
    stopped: float | None  # and of its weights at the turn


def turned(points: np.ndarray) -> np.ndarray:
    """A quarter turn around the centre: (x, y, 1 - x, 1 - y) becomes (1 - y, x, y, 1 - x)."""
    return np.roll(points, 1, axis=1)


def stream(engine: Literal["rtl", "fixed"], half: int, rows: int, seed: int) -> Iterator[Point]:
    """Show `half` samples, turn the figure, and show as many again."""
    model = spikeloop.train("yinyang-hidden", overrides={**SETTINGS, "seed": seed}, progress=False)
    data = spikeloop.load_data(model.config)
    points, labels = data.train
    held_out, truth = (each[:rows] for each in data.validation)

    def learn(points: np.ndarray, held_out: np.ndarray, stopped: float | None) -> Iterator[Point]:
        marks = model.samples + half * np.arange(CHECKS + 1) // CHECKS
        for start, stop in pairwise(marks):
            chosen = np.arange(start, stop) % len(points)
            model.learn(
                points[chosen], labels[chosen], shuffle=False, engine=engine, progress=False
            )
            yield Point(model.samples, model.score(held_out, truth), stopped)

    yield from learn(points, held_out, stopped=None)
    stopped = model.score(turned(held_out), truth)  # fixed weights score this for ever
    yield Point(model.samples, stopped, stopped)
    yield from learn(turned(points), turned(held_out), stopped)


def plot(points: list[Point], half: int, path: Path) -> None:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    samples = [point.samples for point in points]
    axes.plot(samples, [point.learning for point in points], "o-", label="still learning")
    axes.plot(samples[CHECKS:], [point.stopped for point in points[CHECKS:]], label="stopped")
    axes.axvline(half, color="grey", linestyle=":", label="the figure turns")
    axes.set(xlabel="samples", ylabel="held-out accuracy", ylim=(0, 1))
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, format="png", dpi=150)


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
    except spikeloop.SpikeloopError as error:
        parser.exit(2, f"error: {error}\n")
    if arguments.plot:
        plot(points, arguments.samples, arguments.plot)


if __name__ == "__main__":
    main()
