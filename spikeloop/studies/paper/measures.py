"""Arrays from experiments' outcomes. The first axis is always the seed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spikeloop.studies.paper.experiments import Experiment, Results
from spikeloop.studies.summaries import Summary, values_of
from spikeloop.studies.trials import Details, Method, Outcome


def details_of(outcomes: Sequence[Outcome]) -> list[Details]:
    return [outcome.details for outcome in outcomes if outcome.details]


def curve_of(outcomes: Sequence[Outcome], split: str, figure: str) -> tuple[np.ndarray, np.ndarray]:
    """The samples seen at each point, and a `training` or `validation` figure there."""
    curves = [
        [point for point in details.curve if getattr(point, split)]
        for details in details_of(outcomes)
    ]
    values = [[getattr(getattr(point, split), figure) for point in curve] for curve in curves]
    return np.array([point.samples for point in curves[0]]), np.array(values)


def predictions_of(outcomes: Sequence[Outcome]) -> np.ndarray:
    return np.array([details.predictions for details in details_of(outcomes)])


def errors_of(outcomes: Sequence[Outcome]) -> np.ndarray:
    return np.array([details.errors_hz for details in details_of(outcomes)])


def quartiles(values: np.ndarray) -> np.ndarray:
    """The lower quartile, the median and the upper quartile."""
    return np.percentile(values, (25, 50, 75), axis=0)


def measurements(
    experiments: Mapping[str, Experiment], results: Mapping[Method, Results]
) -> list[dict[str, Any]]:
    """A row for each experiment in each arithmetic."""
    rows = []
    for name, experiment in experiments.items():
        for method in experiment.methods:
            found = results.get(method, results["float"])
            outcomes, has_rates = found[name], method in results
            accuracies = values_of(outcomes, "test", "accuracy")
            summary, (low, median, high) = Summary.of(accuracies), quartiles(accuracies).tolist()
            errors = values_of(outcomes, "test", "target_error_hz")
            untrained, silent = found.without_learning(name, "test", "target_error_hz")
            rows.append(
                {
                    "experiment": name,
                    "engine": "fixed" if method == "fixed" else "float",
                    "seeds": len(outcomes),
                    "test_accuracy": summary.mean,
                    "test_accuracy_sd": summary.sd,
                    "test_accuracy_q1": low,
                    "test_accuracy_median": median,
                    "test_accuracy_q3": high,
                    "target_error_hz": float(errors.mean()) if has_rates else None,
                    "cross_entropy": float(values_of(outcomes, "test", "cross_entropy").mean()),
                    "target_error_hz_median": float(np.median(errors)) if has_rates else None,
                    "untrained_accuracy": found.without_learning(name, "test", "accuracy")[0],
                    "untrained_target_error_hz": untrained if has_rates else None,
                    "silent_target_error_hz": silent if has_rates else None,
                    "per_seed": accuracies.tolist(),
                }
            )
    return rows
