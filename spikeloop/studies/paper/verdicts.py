"""A claim's verdict: its own rule, and that every network which it rests on has learned."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spikeloop.studies.paper.claims import Claim, all_claims
from spikeloop.studies.paper.experiments import Results
from spikeloop.studies.summaries import values_of
from spikeloop.studies.trials import Method, Outcome

LEARNED_GAIN = 0.1  # of mean test accuracy, over the untrained and the silent network


@dataclass(frozen=True)
class _Evidence(Results):
    """Notes which experiments a rule reads, so that no claim can leave one out."""

    read: list[str] = field(default_factory=list)

    def __getitem__(self, experiment: str) -> list[Outcome]:
        self.read.append(experiment)
        return super().__getitem__(experiment)


def has_learned(results: Results, experiment: str) -> bool:
    accuracy = values_of(results[experiment], "test", "accuracy").mean()
    return accuracy >= max(results.without_learning(experiment, "test", "accuracy")) + LEARNED_GAIN


def judged(results: Mapping[Method, Results], test_labels: np.ndarray) -> list[dict[str, Any]]:
    """A row for each claim. It holds if it does in both arithmetics."""
    rows = []
    for claim in all_claims(test_labels):
        row = {name: getattr(claim, name) for name in ("experiment", "claim", "paper", "rule")}
        for method, each in results.items():
            is_measured = method == "float" or not claim.is_baseline
            row[method] = _verdict(claim, each) if is_measured else None
        rows.append(row | {"holds": all(row[name]["holds"] for name in results if row[name])})
    return rows


def _verdict(claim: Claim, results: Results) -> dict[str, Any]:
    evidence = _Evidence(results.outcomes, results.untrained, results.silent)
    found = claim.measure(evidence)
    unlearned = [name for name in dict.fromkeys(evidence.read) if not has_learned(results, name)]
    return {
        "value": float(found.value),
        "text": found.text + "; has not learned" * bool(unlearned),
        "holds": bool(found.holds) and not unlearned,
        "unlearned": unlearned,
    }
