"""Replay with automatic settings on recordings, beside two baselines and under mismatch.

    pip install scikit-learn
    python benchmarks/signals.py DATA... [--seeds 3] [--validation] [--set KEY=VALUE]

Each DATA is read as `train --data` reads it. A seed draws the weights, the mismatch and the order,
and the validation part out of the training part. The time is processor time, from reading the
data to the end of the training, once the engine is compiled.
"""

import argparse
import logging
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from logistic import Baseline
from markdown_table import header, row
from sklearn.exceptions import ConvergenceWarning

from spikeloop.config.loading import parse_overrides
from spikeloop.config.resolving import automatic_config
from spikeloop.data.dataset import Dataset, Split
from spikeloop.data.load import load_dataset
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.training.evaluation import evaluate
from spikeloop.training.loop import train
from spikeloop.training.run import Run

WINDOWS = (1, 2, 4, 8, 16)
MOST_COUNTS = 20_000  # of a recording, which keeps a wide sensor's fit to minutes
VARIANTS: dict[str, dict[str, Any]] = {
    "20% mismatch": {"mismatch.cv": 0.2},
    "Hidden layer frozen": {"learning.hidden_rate": 0},
}


def accuracy(dataset: Dataset, chosen: dict[str, Any], part: Split) -> float:
    run, engine = Run.start(automatic_config(dataset, chosen), dataset), CompiledEngine(threads=1)
    train([run], engine)
    return evaluate([run], [part], engine)[0].accuracy


def measure(path: Path, seed: int, chosen: dict[str, Any], validation: bool) -> list[float]:
    """Seconds, the numbers of recordings, and each accuracy."""
    start = time.process_time()
    dataset, chosen = load_dataset(path, seed=seed, strict=True), {"seed": seed, **chosen}
    part, reading = dataset.validation if validation else dataset.test, time.process_time() - start
    accuracy(dataset, chosen | {"learning.epochs": 0}, part)  # compiles the engine
    start = time.process_time()
    accuracies = [accuracy(dataset, chosen, part)]
    seconds = reading + time.process_time() - start
    accuracies += [accuracy(dataset, chosen | keys, part) for keys in VARIANTS.values()]
    windows = [count for count in WINDOWS if count * dataset.schema.inputs <= MOST_COUNTS]
    accuracies.append(Baseline.fitted(dataset, windows or [1]).accuracy(part))
    return [seconds, len(dataset.train), len(part), dataset.schema.classes, *accuracies]


def main() -> None:
    parser = argparse.ArgumentParser(description="Replay on recordings, beside baselines")
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--validation", action="store_true", help="score that part, to tune")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    logging.getLogger("spikeloop").setLevel(logging.ERROR)
    warnings.simplefilter("error", ConvergenceWarning)

    names = ("spikeloop", *VARIANTS, "Logistic regression")
    header("Data", "Trained on", "Tested on", "Classes", *names, "Seconds a seed")
    chosen = parse_overrides(arguments.set)
    for path in arguments.data:
        seeds = range(arguments.seeds)
        results = np.array([measure(path, seed, chosen, arguments.validation) for seed in seeds])
        seconds, sizes, accuracies = results[:, 0], results[0, 1:4], 100 * results[:, 4:]
        cells = (f"{each.mean():.1f} ± {each.std():.1f}" for each in accuracies.T)
        row(path.name, *(f"{size:,.0f}" for size in sizes), *cells, f"{seconds.mean():.0f}")


if __name__ == "__main__":
    main()
