"""The figures reported for a set of presented samples."""

from dataclasses import dataclass

import numpy as np

from spikeloop.config.schema import Config
from spikeloop.golden_model import readout


@dataclass(frozen=True)
class Scores:
    accuracy: float  # a tie among k classes that include the label counts 1 / k
    target_error_hz: float
    cross_entropy: float
    silent_fraction: float  # of samples without any output spike
    class_rates_hz: list[list[float]]  # [label][output class]; 0 for a label not shown


def rates_hz(config: Config, counts: np.ndarray, steps: int) -> np.ndarray:
    """The mean rate of each class's neurons. With replay they fire only while judging."""
    steps = config.learning.judge_steps if config.replays else steps
    return counts * 1000 / (steps * config.encoding.dt_ms * config.network.population)


def score(config: Config, counts: np.ndarray, labels: np.ndarray, steps: int) -> Scores:
    rates = rates_hz(config, counts, steps)
    classes = counts.shape[1]
    totals = np.zeros((classes, classes))
    np.add.at(totals, labels, rates)
    shown = np.maximum(np.bincount(labels, minlength=classes), 1)
    error = readout.target_error_hz(rates, labels, config.encoding.target_hz)
    return Scores(
        accuracy=float(readout.credit(counts, labels).mean()),
        target_error_hz=float(error.mean()),
        cross_entropy=float(readout.cross_entropy(rates, labels).mean()),
        silent_fraction=float((counts.sum(axis=1) == 0).mean()),
        class_rates_hz=(totals / shown[:, None]).tolist(),
    )
