import numpy as np
import pytest

import spikeloop
from spikeloop.data.builtin import yinyang
from spikeloop.golden_model.compiled import CompiledEngine

POINTS, LABELS = yinyang().train.features[:40], yinyang().train.labels[:40]


def test_a_model_follows_a_change_of_its_labels():
    labels = np.array(["low", "high"])[np.arange(300) % 2]
    rows = np.random.RandomState(0).normal(0, 1, (300, 3)) + 6 * (labels == "high")[:, None]
    model, swapped = spikeloop.train(data=rows, labels=labels), np.roll(labels, 1)
    before, by_class = model.samples, np.argsort(swapped[:200])
    model.learn(rows[:200], swapped[:200], overrides={"learning.rate": 0})
    assert model.score(rows[200:], swapped[200:]) < 0.05
    assert model.learn(rows[by_class], swapped[by_class], epochs=10) is model
    assert model.score(rows[200:], swapped[200:]) > 0.95
    assert (model.samples, model.test_accuracy) == (before + 11 * 200, None)


def test_a_stream_gives_the_same_bits_in_any_pieces_and_through_a_file(trained, tmp_path):
    whole = spikeloop.load(trained).learn(POINTS, LABELS, shuffle=False)
    assert not np.array_equal(whole.weights[-1], spikeloop.load(trained).weights[-1])
    part = spikeloop.load(trained).learn(POINTS[:7], LABELS[:7], shuffle=False)
    rest = spikeloop.load(part.save(tmp_path / "part.npz"))
    np.testing.assert_equal(
        rest.learn(POINTS[7:], LABELS[7:], shuffle=False).weights, whole.weights
    )
    with pytest.raises(spikeloop.InputError, match="since learned from other samples"):
        spikeloop.train(resume=rest)


def test_the_verilog_learns_on_as_the_model_does(trained):
    model, core = (spikeloop.load(trained).learn(POINTS, LABELS, engine=e) for e in (None, "rtl"))
    np.testing.assert_equal(core.weights, model.weights)


def test_of_a_split_source_it_takes_the_training_part(trained):
    assert spikeloop.load(trained).learn("yinyang").samples == 200 + 5000


def test_an_interrupted_call_leaves_the_model_as_it_was(trained, monkeypatch):
    def interrupted(engine, jobs, present=CompiledEngine.present):
        present(engine, jobs)
        raise KeyboardInterrupt

    model = spikeloop.load(trained)
    monkeypatch.setattr(CompiledEngine, "present", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.learn(POINTS, LABELS)
    np.testing.assert_equal(model.weights, spikeloop.load(trained).weights)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"labels": None}, "needs labels"),
        ({"labels": LABELS + 1}, "none of the classes"),
        ({"labels": LABELS[1:]}, "40 samples but 39 labels"),
        ({"data": POINTS[:, :3]}, "3 features"),
        ({"epochs": 0}, "epochs is 0"),
        ({"epochs": None}, "a whole number"),
        ({"overrides": {"learning.epochs": 5}}, "takes epochs="),
        ({"overrides": ["a"]}, "overrides must map"),
        ({"engine": "float"}, "trained with the fixed engine"),
        ({"overrides": {"neuron.v_th": 3}}, "built into the trained network"),
    ],
)
def test_bad_input_is_named(trained, arguments, cause):
    with pytest.raises(spikeloop.InputError, match=cause):
        spikeloop.load(trained).learn(**{"data": POINTS, "labels": LABELS} | arguments)


def test_scoring_on_unknown_labels_warns(trained, caplog):
    assert spikeloop.load(trained).score(POINTS, LABELS + 7) == 0
    assert "40 of 40 labels are none of the network's classes" in caplog.text
