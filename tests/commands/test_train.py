import csv
import shlex
import statistics
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.storage.checkpoint import load_checkpoint


def sets(*assignments):
    return [word for each in assignments for word in ("--set", each)]


@pytest.fixture
def train(cli):
    """Returns the bytes of the first seed's checkpoint."""

    def run(*arguments):
        return Path(cli("train", *arguments, "--json").json["checkpoint"]).read_bytes()

    return run


def test_seeds_side_by_side_equal_seeds_alone(cli, train, small):
    result = cli("train", small, "--seeds", 3, "--set", "seed=4", "--json").json
    accuracies = [each["test_accuracy"] for each in result["per_seed"]]
    assert [each["seed"] for each in result["per_seed"]] == [4, 5, 6]
    assert result["test_accuracy"] == pytest.approx(statistics.mean(accuracies))
    assert result["test_accuracy_sd"] == pytest.approx(statistics.stdev(accuracies))
    assert result["steps_per_second"] > 0
    assert result["achieved"]["neuron.tau_c_ms"] == {"asked": 6, "achieved": 2**14 / 2731}
    assert Path(result["per_seed"][2]["checkpoint"]).read_bytes() == train(small, *sets("seed=6"))


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--engine", "float"],
        sets("learning.schedule=linear"),
        sets("learning.mode=offline", "learning.batch=10"),
    ],
)
def test_a_resumed_training_is_identical(train, small, options):
    unbroken = train(small, *options)
    assert train(small, *options, "--stop-after", 73, "--out", "part") != unbroken
    assert train("--resume", "part/checkpoint.npz") == unbroken


@pytest.mark.slow
def test_the_rtl_goes_on_where_the_model_stopped(train, small, trained):
    train(small, "--stop-after", 150, "--out", "part")
    assert train("--resume", "part", "--engine", "rtl") == trained.read_bytes()


def test_a_checkpoint_finds_its_data_from_another_folder(cli, train, fruit, monkeypatch):
    Path("mine.yaml").write_text(f"data: {{source: {fruit()[0].name}, label: kind}}")
    unbroken = train("mine.yaml")
    train("mine.yaml", "--stop-after", 9, "--out", "part")
    monkeypatch.chdir("part")
    assert train("--resume", "checkpoint.npz") == unbroken


def test_resuming_with_more_epochs(cli, small, trained):
    longer = sets("learning.epochs=0.06")
    resumed = cli("train", "--resume", trained, *longer, "--json").json
    unbroken = cli("train", small, *longer, "--json").json
    assert (resumed["samples"], resumed["test_accuracy"]) == (300, unbroken["test_accuracy"])
    weights = [spikeloop.load(each["checkpoint"]).weights for each in (resumed, unbroken)]
    np.testing.assert_equal(*weights)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ([], sets("learning.rate=0.01"), "learning.rate is 0.0015 in the checkpoint"),
        ([], sets("seed=1"), "seed is 0"),
        ([], ["--engine", "float"], "fixed or rtl"),
        ([], ["--data", "binary"], "not what this checkpoint was trained on"),
        ([], sets("learning.epochs=0.01"), "already seen 200"),
        (sets("learning.schedule=linear"), sets("learning.epochs=1"), "learning.schedule"),
        (sets("learning.mode=offline", "learning.batch=7"), sets("learning.epochs=1"), "batch"),
    ],
)
def test_a_resume_that_would_differ_is_refused(cli, train, small, first, second, cause):
    train(small, *first, "--out", "part")
    assert cause in cli("train", "--resume", "part/checkpoint.npz", *second).error


@pytest.mark.parametrize("at_call", [4, 5])  # while learning, and while validating
def test_ctrl_c_saves_what_resumes_and_replaces_nothing(cli, small, monkeypatch, at_call):
    unbroken = cli("train", small, "--seeds", 2, "--out", "out", "--json").json["per_seed"]
    saved = [Path(each["checkpoint"]).read_bytes() for each in unbroken]
    present, calls = CompiledEngine.present, iter(range(1, 1000))

    def interrupted(engine, jobs):
        counts = present(engine, jobs)
        if next(calls) == at_call:
            raise KeyboardInterrupt
        return counts

    monkeypatch.setattr(CompiledEngine, "present", interrupted)
    outcome = cli("train", small, "--seeds", 2, "--out", "out")
    assert outcome.status == 130
    assert [Path(each["checkpoint"]).read_bytes() for each in unbroken] == saved
    assert load_checkpoint("out/interrupted-seed1.npz").presented == 50
    command = shlex.split(outcome.stderr.split("go on with: spikeloop ")[1].splitlines()[0])
    resumed = cli(*command, "--out", "again", "--json").json["per_seed"]
    assert [Path(each["checkpoint"]).read_bytes() for each in resumed] == saved


def test_the_resume_line_stops_where_the_command_would_have(cli, small, monkeypatch):
    present, calls = CompiledEngine.present, iter(range(1, 1000))

    def interrupted(engine, jobs):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return present(engine, jobs)

    monkeypatch.setattr(CompiledEngine, "present", interrupted)
    outcome = cli("train", small, "--stop-after", 170)
    command = shlex.split(outcome.stderr.split("go on with: spikeloop ")[1].splitlines()[0])
    assert cli(*command, "--json").json["samples"] == 170


def test_own_weights_are_rounded_and_clipping_is_reported(cli, small):
    hidden, output = np.full((5, 4), 1.5), np.arange(15.0).reshape(3, 5)
    output[2, 4] = -100
    np.savez("mine.npz", hidden, output)
    result = cli("train", small, "--weights", "mine.npz", "--stop-after", 0, "--json").json
    output[2, 4] = -32
    np.testing.assert_equal(spikeloop.load(result["checkpoint"]).weights, [hidden, output])
    assert "1 of 15 weights were clipped" in result["warnings"][0]
    assert "precision.weight_range" in result["warnings"][0]


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (np.zeros((4, 3)), "transpose it"),
        (np.zeros(12), "shape (12,)"),
        (np.full((3, 4), np.nan), "weights[0, 0] is nan"),
        (np.zeros((3, 4), complex), "real numbers"),
        (np.zeros((3, 4), object), "never loaded"),
    ],
)
def test_unusable_weights_are_refused(cli, weights, cause):
    np.save("mine.npy", weights)
    assert cause in cli("train", "yinyang", "--weights", "mine.npy").error


def test_a_silent_network_gets_a_warning(cli, small):
    outcome = cli("train", small, *sets("weights.sd=0", "learning.rate=0"), "--json")
    assert outcome.json["test_accuracy"] == pytest.approx(1 / 3)
    assert any("silent" in warning or "spike" in warning for warning in outcome.json["warnings"])
    assert "warning: " in outcome.stderr


def test_a_table_is_learned_and_answered_in_its_own_labels(cli, fruit):
    path, labels = fruit(("=1+1", "[bold]pêche", "plum"))
    result = cli("train", "--data", path, "--label", "kind", "--json").json
    assert result["test_accuracy"] == 1
    answered = cli("predict", result["checkpoint"], "--data", path, "--json").json
    assert (answered["predictions"], answered["accuracy"], answered["ties"]) == (labels, 1, [])

    Path("new.csv").write_text("height;width\n0,1;9,8\n0,2;0,1\n")
    shown = cli("predict", result["checkpoint"], "--data", "new.csv", "--out", "new")
    assert "[bold]pêche" in shown.stdout
    with Path("new/predictions.csv").open(encoding="utf-8") as file:
        assert [row["prediction"] for row in csv.DictReader(file)] == ["[bold]pêche", "'=1+1"]

    Path("odd.csv").write_text("width,kind,height\n0,quince,10\n0,plum,10\n")
    assert (
        cli("predict", result["checkpoint"], "--data", "odd.csv", "--json").json["accuracy"] == 0.5
    )


def test_predict_marks_ties(cli, train, small):
    train(small, *sets("weights.sd=0"), "--stop-after", 0, "--out", "zero")
    outcome = cli("predict", "zero", "--data", "yinyang", "--json")
    assert outcome.json["ties"] == list(range(1000))
    assert outcome.json["accuracy"] == pytest.approx(1 / 3)
    assert "1,000 of 1,000 rows are ties" in outcome.stderr


@pytest.mark.slow
def test_predict_repeats_the_test_on_every_engine(cli, small):
    result = cli("train", small, "--json").json
    fixed, rtl, floating = (
        cli("predict", result["checkpoint"], "--data", "yinyang", "--engine", name, "--json").json
        for name in ("fixed", "rtl", "float")
    )
    assert fixed["accuracy"] == result["test_accuracy"]
    assert rtl == fixed
    assert np.mean(np.equal(floating["predictions"], fixed["predictions"])) > 0.95


def test_predict_refuses_a_key_that_could_have_no_effect(cli, trained):
    outcome = cli("predict", trained, "--data", "yinyang", *sets("neuron.v_th=3"))
    assert "built into the trained network" in outcome.error
