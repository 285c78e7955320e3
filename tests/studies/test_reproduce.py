import json
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spikeloop import load_config
from spikeloop.cli import main
from spikeloop.config.resolving import dataset_for
from spikeloop.studies.baselines import spike_influence
from spikeloop.studies.paper.experiments import mismatch_name, plan, run_experiments
from spikeloop.studies.paper.verdicts import judged
from spikeloop.studies.runner import runner_in
from spikeloop.studies.summaries import values_of
from spikeloop.studies.trials import over_seeds
from spikeloop.studies.working import run_batch

FIGURES = ("accuracy", "target_error_hz")
SILENT_HZ = (2 + 2 + 20) / 3


def test_the_plan_has_the_papers_counts():
    def counts(each):
        learning = each.config.learning
        samples = learning.epochs * len(each.dataset.train)
        return each.seeds, samples, each.config.encoding.steps

    experiments = plan({}, quick=False)
    assert {name: counts(each) for name, each in experiments.items() if each.detailed} == {
        "binary offline": (5, 30 * 5000, 5000),
        "binary online": (15, 2500, 4000),
        "Yin-Yang offline": (15, 100 * 5000, 1000),
        "Yin-Yang online": (15, 10_000, 1000),
        "readout": (15, 300 * 5000, 1000),
        "bptt": (15, 100 * 5000, 1000),
    }
    assert {counts(each) for each in experiments.values() if not each.detailed} == {
        (64, 10_000, 1000)
    }


def test_the_paper_preset_is_inside_the_derivations_assumptions():
    config = plan({}, quick=False)["Yin-Yang online"].config
    assert config.neuron.tau_c_ms > 1000 / config.encoding.target_hz[1]
    assert config.controller.tau_u_ms < config.neuron.tau_c_ms


def trained(preset, method, seeds, **overrides):
    config = load_config(preset, overrides)
    return run_batch(over_seeds(config, method, "", seeds), dataset_for(config))


def test_the_paper_preset_has_the_papers_accuracy_and_tolerance():
    def medians(method, **overrides):
        outcomes = trained("yinyang-paper", method, 64, **overrides)
        return [np.median(values_of(outcomes, "test", name)) for name in FIGURES]

    accuracy, error = medians("fixed")
    assert accuracy >= 0.61
    assert abs(accuracy - medians("float")[0]) <= 0.01
    assert accuracy - medians("fixed", mismatch={"cv": 0.1})[0] <= 0.015
    assert error <= 0.85 * min(SILENT_HZ, medians("fixed", learning={"epochs": 0})[1])


def test_the_yinyang_preset_reaches_the_papers_accuracy():
    def means(method, **overrides):
        outcomes = trained("yinyang", method, 15, **overrides)
        return [np.mean(values_of(outcomes, "test", name)) for name in FIGURES]

    (fixed, error), (floating, _) = means("fixed"), means("float")
    assert min(fixed, floating) >= 0.62
    assert fixed >= floating - 0.01
    assert error <= 0.9 * min(SILENT_HZ, means("fixed", learning={"epochs": 0})[1])


def test_spike_influence_is_the_gradient_of_a_simulated_integrator():
    inputs = np.random.RandomState(0).randn(50)
    current = potential = total = 0.0
    for value in inputs:
        current = (1 - 1 / 4) * current + value
        potential = (1 - 1 / 9) * potential + current
        total += potential
    assert spike_influence(50, tau_c=4, tau_m=9) @ inputs == pytest.approx(total / 50)


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """The folder of a quick reproduction."""
    folder = tmp_path_factory.mktemp("reproduce")
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "--quick", "--out", str(folder)])
    assert stop.value.code == 0
    return folder


def by_name(rows):
    return {(row["experiment"], row["claim"]): row for row in rows}


def test_verdicts_follow_the_results(quick):
    result = json.loads((quick / "results.json").read_text())
    rows = by_name(result["rows"])
    for name in ("binary offline", "binary online", "Yin-Yang online"):
        assert rows[name, "Test accuracy"]["holds"]
        assert rows[name, "Test target error"]["holds"]
    assert rows["binary online", "Rates reach their targets"]["holds"]
    assert rows["Yin-Yang online", "Validation target error"]["holds"]
    assert rows["Yin-Yang offline", "Test accuracy"]["fixed"]["value"] > 0.59
    for name in ("Linear readout's test accuracy", "BPTT's test accuracy"):
        assert rows["baselines", name]["float"]["value"] > 0.6
    assert not any(row["float"]["unlearned"] for row in rows.values())
    assert (quick / "report.html").read_text().count("<img") == 5

    fixed = {row["experiment"]: row for row in result["measurements"] if row["engine"] == "fixed"}
    assert fixed["Yin-Yang online"]["silent_target_error_hz"] == SILENT_HZ
    assert fixed["Yin-Yang online"]["untrained_accuracy"] < 0.45
    parts = ("neurons only", "controllers only", "p = 1", "u_th x 0.5")
    assert len({tuple(fixed[f"mismatch 20%, {part}"]["per_seed"]) for part in parts}) == len(parts)


def test_no_claim_holds_without_learning(cli):
    result = cli("reproduce", "--quick", "--set", "learning.rate=0", "--json").json
    assert len(result["rows"]) == 33
    for row in result["rows"]:
        findings = [row[name] for name in ("float", "fixed") if row[name]]
        assert not row["holds"]
        assert all(each["unlearned"] and not each["holds"] for each in findings), row["claim"]
    assert "learning.rate=0" in Path(result["report"]).read_text()


@pytest.fixture
def judge(quick):
    """The rows for the quick results, with some experiments' figures replaced."""
    experiments = plan({}, quick=True)
    with runner_in(quick, 1, None, lambda *_: nullcontext(lambda _: None)) as runner:
        results = run_experiments(experiments, runner)

    def altered(outcomes, split, figures):
        scores = getattr(outcomes[0], split).model_copy(update=figures)
        return [each.model_copy(update={split: scores}) for each in outcomes]

    def rows(changes, split="test"):
        changed = {
            method: replace(
                found,
                outcomes=found.outcomes
                | {n: altered(found[n], split, changes[n]) for n in changes},
            )
            for method, found in results.items()
        }
        return by_name(judged(changed, experiments["Yin-Yang offline"].dataset.test.labels))

    return rows


@pytest.mark.parametrize(("error", "holds"), [(6.7, True), (6.9, False), (SILENT_HZ, False)])
def test_a_target_error_must_beat_silence(judge, error, holds):
    rows = judge({"Yin-Yang online": {"target_error_hz": error, "accuracy": 0.63}})
    assert rows["Yin-Yang online", "Test target error"]["holds"] == holds


@pytest.mark.parametrize(("baseline", "holds"), [(0.62, True), (0.55, False), (0.34, False)])
def test_matching_a_baseline_counts_only_if_it_is_good(judge, baseline, holds):
    rows = judge({"Yin-Yang offline": {"accuracy": 0.62}, "readout": {"accuracy": baseline}})
    assert rows["Yin-Yang offline", "Accuracy against the linear readout"]["holds"] == holds


@pytest.mark.parametrize(("error", "holds"), [(6.5, True), (7.5, False)])
def test_matching_an_error_counts_only_if_it_is_low(judge, error, holds):
    figures = {"target_error_hz": error, "accuracy": 0.62}
    rows = judge({"Yin-Yang online": figures, "Yin-Yang offline": figures})
    assert rows["Yin-Yang online", "Target error against offline"]["holds"] == holds


@pytest.mark.parametrize(("loss", "holds"), [(1.05, True), (1.15, False)])
def test_a_falling_loss_must_end_below_silence_on_the_whole_split(judge, loss, holds):
    rows = judge({"Yin-Yang online": {"cross_entropy": loss}}, split="validation")
    assert rows["Yin-Yang online", "Validation cross-entropy"]["holds"] == holds


@pytest.mark.parametrize(
    ("ideal", "single", "pair", "holds"),
    [
        (0.62, 0.58, 0.61, True),
        (0.62, 0.58, 0.6, False),
        (0.62, 0.62, 0.62, False),
        (0.55, 0.5, 0.55, False),
    ],
)
def test_a_pair_restores_only_what_a_good_network_lost(judge, ideal, single, pair, holds):
    names = mismatch_name(0, 1), mismatch_name(0.2, 1), mismatch_name(0.2, 2)
    rows = judge({n: {"accuracy": x} for n, x in zip(names, (ideal, single, pair), strict=True)})
    assert rows["mismatch", "Median accuracy at 20% with p = 2, against none"]["holds"] == holds


def test_set_reaches_every_experiment():
    experiments = plan({"learning.rate": 1e-3, "encoding.steps": 77}, quick=True)
    configs = [each.config for each in experiments.values()]
    assert {(each.learning.rate, each.encoding.steps) for each in configs} == {(1e-3, 77)}


@pytest.mark.parametrize(
    "assignment",
    [
        "mismatch.cv=0.1",
        "mismatch.neuron_cv=0",
        "data={seed: 1}",
        "learning.epochs=0",
        "learning.mode=replay",
    ],
)
def test_keys_that_define_an_experiment_are_refused(cli, assignment):
    assert assignment[:4] in cli("reproduce", "--set", assignment).error
