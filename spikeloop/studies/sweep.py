"""Trains points over seeds, and sums each up as a row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from spikeloop.studies.grid import ENGINE, Point
from spikeloop.studies.runner import Runner
from spikeloop.studies.summaries import Summary, values_of
from spikeloop.studies.trials import Outcome, over_seeds

Row = dict[str, Any]

# column: split and figure
_FIGURES = {
    "validation_accuracy": ("validation", "accuracy"),
    "validation_target_error_hz": ("validation", "target_error_hz"),
    "test_accuracy": ("test", "accuracy"),
    "target_error_hz": ("test", "target_error_hz"),
    "cross_entropy": ("test", "cross_entropy"),
}


@dataclass(frozen=True, eq=False)
class Measured:
    point: Point
    outcomes: list[Outcome]  # one for each seed
    row: Row


def measure(points: Sequence[Point], seeds: int, runner: Runner) -> list[Measured]:
    groups = {
        point: over_seeds(point.config, point.method, runner.add(point.dataset), seeds)
        for point in points
    }
    return [
        Measured(point, outcomes, _row(point, outcomes))
        for point, outcomes in runner.outcomes(groups).items()
    ]


def best_of(rows: Sequence[Row]) -> Row:
    """By validation data alone, so that its test figures stay unbiased."""
    return max(
        rows, key=lambda row: (row["validation_accuracy"], -row["validation_target_error_hz"])
    )


def _row(point: Point, outcomes: Sequence[Outcome]) -> Row:
    row = {**point.values, ENGINE: point.method, "seeds": len(outcomes)}
    columns = {name: values_of(outcomes, *where).tolist() for name, where in _FIGURES.items()}
    for name, values in columns.items():
        summary = Summary.of(values)
        row |= {name: summary.mean, f"{name}_sd": summary.sd, f"{name}_ci95": summary.ci95}
    saturations = [sum(outcome.saturations.values()) for outcome in outcomes]
    row["saturations"] = Summary.of(saturations).mean if point.method == "fixed" else None
    warnings = Counter(warning for outcome in outcomes for warning in outcome.warnings)
    row["warnings"] = list(point.dataset.warnings) + [
        text if count == len(outcomes) else f"in some seeds, {text}"
        for text, count in warnings.items()
    ]
    row["per_seed"] = [
        {"seed": point.config.seed + index} | {name: each[index] for name, each in columns.items()}
        for index in range(len(outcomes))
    ]
    return row
