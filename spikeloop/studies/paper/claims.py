"""What the paper says, what we measure, and the rule that decides whether they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spikeloop.studies.paper.experiments import MISMATCH_LEVELS, POPULATIONS, Results
from spikeloop.studies.paper.measures import curve_of, errors_of, predictions_of, quartiles
from spikeloop.studies.summaries import Summary, plus_minus, values_of
from spikeloop.studies.trials import Outcome

SAME_ACCURACY = 0.015  # half of the paper's spread over seeds
SAME_ERROR_HZ = 1.5
ZERO_LOSS = 0.01
MEDIAN_ERROR = math.sqrt(math.pi / 2)  # a median's standard error, over a mean's
BINARY_ERROR_HZ = 5
LEAST_ACCURACY = 0.6  # the paper's 0.63, less its spread
ERROR_GAIN = 0.15  # the share of the untrained and the silent network's error that must go
BINARY_HZ, YINYANG_HZ = (20, 100), (2, 20)
WORST = MISMATCH_LEVELS[-1]
_BEATS = f"{ERROR_GAIN:.0%} below the untrained and the silent network's"
_FALLS = "ends below its start and the silent network's"


@dataclass(frozen=True)
class Finding:
    value: float
    text: str
    holds: bool


@dataclass(frozen=True)
class Claim:
    experiment: str
    claim: str
    paper: str
    rule: str
    measure: Callable[[Results], Finding]
    is_baseline: bool = False


def _mean(
    experiment: str, figure: str, accept: Callable[[float], bool], results: Results
) -> Finding:
    summary = Summary.of(values_of(results[experiment], "test", figure))
    is_rate = figure.endswith("_hz")
    text = plus_minus(summary.mean, summary.sd, 2 if is_rate else 4) + " Hz" * is_rate
    return Finding(summary.mean, text, accept(summary.mean))


def _difference(first: str, second: str, figure: str, results: Results) -> Finding:
    """Matching a poor result confirms nothing, so the second must be good itself."""
    ours, other = (values_of(results[name], "test", figure).mean() for name in (first, second))
    if figure == "accuracy":
        holds = other - ours <= SAME_ACCURACY and other >= LEAST_ACCURACY
        return Finding(ours - other, f"{ours:.3f} vs {other:.3f}", holds)
    holds = ours - other <= SAME_ERROR_HZ and _target_error(second, results).holds
    return Finding(ours - other, f"{ours:.1f} vs {other:.1f} Hz", holds)


def _target_error(experiment: str, results: Results) -> Finding:
    most_hz = BINARY_ERROR_HZ if experiment.startswith("binary") else math.inf
    untrained, silent = results.without_learning(experiment, "test", "target_error_hz")
    limit = min(most_hz, (1 - ERROR_GAIN) * min(untrained, silent))
    found = _mean(experiment, "target_error_hz", lambda mean: mean < limit, results)
    return replace(found, text=f"{found.text}; untrained {untrained:.1f}, silent {silent:.1f}")


def _falls(experiment: str, figure: str, results: Results) -> Finding:
    """On the whole validation split: the learning curve sees only a part of it."""
    last = values_of(results[experiment], "validation", figure).mean()
    first, silent = results.without_learning(experiment, "validation", figure)
    text = f"{first:.2f} to {last:.2f}{' Hz' * figure.endswith('_hz')}; silent {silent:.2f}"
    return Finding(last, text, last < min(first, silent))


def _binary_rates(experiment: str, results: Results) -> Finding:
    rates = values_of(results[experiment], "test", "class_rates_hz").mean(axis=0)
    high, low = np.diag(rates), np.diag(rates[::-1])
    miss = max(np.abs(low - BINARY_HZ[0]).max(), np.abs(high - BINARY_HZ[1]).max())
    return Finding(miss, f"{high.mean():.1f} and {low.mean():.1f} Hz", miss <= 5)


def _loss_after_500(results: Results) -> Finding:
    samples, losses = curve_of(results["binary online"], "validation", "cross_entropy")
    worst = losses.mean(axis=0)[samples >= min(500, samples[-1])].max()
    return Finding(worst, f"at most {worst:.3f}", worst < ZERO_LOSS)


def _yinyang_rates(results: Results) -> np.ndarray:
    return values_of(results["Yin-Yang offline"], "validation", "class_rates_hz").mean(axis=0)


def _own_and_opposite(results: Results) -> Finding:
    rates, middle = _yinyang_rates(results)[:2, :2], np.mean(YINYANG_HZ)
    own, opposite = np.diag(rates), np.diag(rates[::-1])
    text = f"{own.mean():.1f} and {opposite.mean():.1f} Hz"
    return Finding(own.mean(), text, opposite.max() < middle < own.min())


def _dot_neuron(results: Results) -> Finding:
    rates = _yinyang_rates(results)[:, 2]
    text = f"{rates.min():.1f} to {rates.max():.1f} Hz"
    return Finding(np.ptp(rates), text, np.ptp(rates) < np.ptp(YINYANG_HZ) / 4)


def _control_helps(results: Results) -> Finding:
    low, high = YINYANG_HZ
    on, off = (
        np.abs(rates[:, -1].mean(axis=0) - (low + (high - low) * np.eye(3))).mean()
        for _, rates in (
            curve_of(results["Yin-Yang offline"], split, "class_rates_hz")
            for split in ("training", "validation")
        )
    )
    return Finding(on - off, f"{on:.1f} vs {off:.1f} Hz", on < off)


def _error_where_wrong(labels: np.ndarray, results: Results) -> Finding:
    outcomes = results["Yin-Yang offline"]
    is_right = predictions_of(outcomes) == labels
    wrong, right = (
        (errors_of(outcomes) * chosen).sum() / max(chosen.sum(), 1)
        for chosen in (~is_right, is_right)
    )
    return Finding(wrong - right, f"{wrong:.1f} vs {right:.1f} Hz", wrong > right)


def _median(outcomes: list[Outcome], split: str = "test", figure: str = "accuracy") -> float:
    return float(np.median(values_of(outcomes, split, figure)))


def _kept(cv: float, population: int, expected: bool, results: Results) -> Finding:
    """A poor network has little to lose, so its tolerance confirms nothing."""
    ours, ideal = _median(results.mismatched(cv, population)), _median(results.mismatched(0))
    is_kept = ideal - ours <= SAME_ACCURACY
    return Finding(
        ours, f"{ours:.3f} vs {ideal:.3f}", is_kept == expected and ideal >= LEAST_ACCURACY
    )


def _restored(results: Results) -> Finding:
    """Only what a single neuron loses can be restored."""
    single, pair = _kept(WORST, 1, False, results), _kept(WORST, 2, True, results)
    return Finding(
        pair.value, f"{pair.text}; p = 1: {single.value:.3f}", single.holds and pair.holds
    )


def _stable(results: Results) -> Finding:
    findings = [_kept(cv, 1, True, results) for cv in MISMATCH_LEVELS if 0 < cv <= 0.1]
    return min(findings, key=lambda finding: finding.value)


def _steadier(results: Results) -> Finding:
    pair, single = (
        np.mean(
            [
                np.ptp(
                    quartiles(values_of(results.mismatched(cv, size), "test", "target_error_hz"))
                )
                for cv in MISMATCH_LEVELS[1:]
            ]
        )
        for size in (2, 1)
    )
    return Finding(float(pair - single), f"{pair:.2f} vs {single:.2f} Hz", bool(pair < single))


def _level_loss(results: Results) -> Finding:
    losses = [
        _median(results.mismatched(cv, 2), "validation", "cross_entropy") for cv in MISMATCH_LEVELS
    ]
    text = f"{min(losses):.2f} to {max(losses):.2f}"
    return Finding(
        max(losses), text, max(abs(each - losses[0]) for each in losses) <= losses[0] / 5
    )


def _larger_populations(results: Results) -> Finding:
    """The best of several medians is higher by chance more often than not, hence the margin."""
    pair, *larger = (
        values_of(results.mismatched(WORST, size), "test", "accuracy") for size in POPULATIONS[1:]
    )
    best = max(larger, key=np.median)
    margin = MEDIAN_ERROR * math.sqrt(pair.var() / len(pair) + best.var() / len(best))
    ours, other = float(np.median(best)), float(np.median(pair))
    return Finding(ours, f"{ours:.3f} vs {other:.3f}", ours - other > margin)


def _binary_claims(name: str) -> list[Claim]:
    accuracy = partial(_mean, name, "accuracy", lambda mean: mean == 1)
    loss = partial(_mean, name, "cross_entropy", lambda mean: mean < ZERO_LOSS)
    error = partial(_target_error, name)
    rates = partial(_binary_rates, name)
    return [
        Claim(name, "Test accuracy", "100%", "every answer right", accuracy),
        Claim(name, "Cross-entropy", "0", f"under {ZERO_LOSS}", loss),
        Claim(name, "Rates reach their targets", "100 and 20 Hz", "each within 5 Hz", rates),
        Claim(
            name,
            "Test target error",
            "no figure",
            f"under {BINARY_ERROR_HZ} Hz, and {_BEATS}",
            error,
        ),
    ]


def _yinyang_claims(name: str) -> list[Claim]:
    accuracy = partial(_mean, name, "accuracy", lambda mean: mean >= LEAST_ACCURACY)
    error = partial(_target_error, name)
    loss = partial(_falls, name, "cross_entropy")
    return [
        Claim(name, "Test accuracy", "0.63 ± 0.03", "at least 0.60", accuracy),
        Claim(name, "Test target error", "no figure", _BEATS, error),
        Claim(name, "Validation cross-entropy", "falls", _FALLS, loss),
    ]


def _as_good(claim: str, experiment: str, other: str, figure: str) -> Claim:
    measure = partial(_difference, experiment, other, figure)
    rule = f"at most {SAME_ERROR_HZ} Hz worse than an error that passes its own rule"
    if figure == "accuracy":
        rule = f"at most {SAME_ACCURACY} worse, from at least {LEAST_ACCURACY:.2f}"
    return Claim(experiment, claim, "comparable", rule, measure)


def all_claims(test_labels: np.ndarray) -> list[Claim]:
    """`test_labels` are Yin-Yang's."""
    offline, online = "Yin-Yang offline", "Yin-Yang online"
    worse = f"{SAME_ACCURACY} worse, from at least {LEAST_ACCURACY:.2f}"
    readout = partial(_mean, "readout", "accuracy", lambda mean: mean >= 0.66 - 0.02)
    bptt = partial(_mean, "bptt", "accuracy", lambda mean: mean >= LEAST_ACCURACY)
    where_wrong = partial(_error_where_wrong, test_labels)
    # fmt: off
    return [
        *_binary_claims("binary offline"),
        *_binary_claims("binary online"),
        Claim("binary online", "Validation loss after 500 samples", "0", f"stays under {ZERO_LOSS}",
              _loss_after_500),
        _as_good("Target error against offline", "binary online", "binary offline",
                 "target_error_hz"),
        *_yinyang_claims(offline),
        Claim(offline, "Yin and Yang neurons, for their own and the opposite class",
              "near 20 and 2 Hz", "each nearer its own target", _own_and_opposite),
        Claim(offline, "Dot neuron, over the three classes", "similar rates", "within 4.5 Hz",
              _dot_neuron),
        Claim(offline, "Class rates' distance from the targets, control on against off",
              "smaller", "smaller", _control_helps),
        Claim(offline, "Target error, wrong answers against right ones", "larger", "larger",
              where_wrong),
        _as_good("Accuracy against the linear readout", offline, "readout", "accuracy"),
        _as_good("Accuracy against BPTT", offline, "bptt", "accuracy"),
        *_yinyang_claims(online),
        Claim(online, "Validation target error", "falls", _FALLS,
              partial(_falls, online, "target_error_hz")),
        _as_good("Accuracy against offline", online, offline, "accuracy"),
        _as_good("Target error against offline", online, offline, "target_error_hz"),
        Claim("baselines", "Linear readout's test accuracy", "0.66 ± 0.02", "at least 0.64",
              readout, is_baseline=True),
        Claim("baselines", "BPTT's test accuracy", "comparable to 0.63", "at least 0.60", bptt,
              is_baseline=True),
        Claim("mismatch", "Median accuracy up to 10%, against none", "stable",
              f"at most {worse}", _stable),
        Claim("mismatch", "Median accuracy at 20%, against none", "degrades",
              f"over {worse}", partial(_kept, WORST, 1, False)),
        Claim("mismatch", "Median accuracy at 20% with p = 2, against none", "restored",
              f"at most {worse}, where p = 1 degrades", _restored),
        Claim("mismatch", "Target error's interquartile range, p = 2 against p = 1", "smaller",
              "smaller, averaged over 5 to 20%", _steadier),
        Claim("mismatch", "Median validation loss with p = 2, from 0 to 20%", "nearly constant",
              "within a fifth of that at 0%", _level_loss),
        Claim("mismatch", "Median accuracy at 20%, best p above 2 against p = 2",
              "recovers further", "higher by a standard error", _larger_populations),
    ]
    # fmt: on
