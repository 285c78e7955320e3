"""The presets' recipe learns, and the feedback to hidden layers is what earns the accuracy."""

import numpy as np
import pytest

from spikeloop.config.derive import achieved_values, architecture_of
from spikeloop.config.loading import load_config
from spikeloop.config.resolving import sizes_of
from spikeloop.data.builtin import yinyang
from spikeloop.data.load import dataset_from_arrays
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import evaluate
from spikeloop.training.loop import train
from spikeloop.training.session import start_runs

FROZEN = {"learning.hidden_rate": 0}


@pytest.fixture(scope="module")
def disc():
    return yinyang()


@pytest.fixture(scope="module")
def pictures():
    """MNIST's shape and share of lit pixels: ten patterns, each with half its pixels dropped."""
    random = np.random.default_rng(0)
    patterns, labels = random.random((10, 28, 28)) < 0.25, np.arange(1500) % 10
    lit = patterns[labels] & (random.random((len(labels), 28, 28)) < 0.5)
    return dataset_from_arrays((lit * 255).astype(np.uint8), labels)


def untrained(preset, dataset, overrides, seeds=1):
    config = load_config(preset, {**overrides, "evaluation.curve_points": 0})
    return start_runs(config, dataset, "fixed", seeds)


def accuracy_after_training(runs):
    engine = engine_named("fixed", runs[0].config)
    train(runs, engine)
    scores = evaluate(runs, [run.dataset.validation for run in runs], engine)
    return np.mean([each.accuracy for each in scores])


@pytest.mark.parametrize(("cv", "least"), [(0.0, 0.97), (0.2, 0.96)])
def test_yinyang_hidden_reaches_its_goal(disc, cv, least):
    runs = untrained("yinyang-hidden", disc, {"mismatch.cv": cv})
    assert accuracy_after_training(runs) >= least


def test_a_learning_hidden_layer_beats_a_frozen_one(disc):
    small = {"network.hidden": [16], "learning.epochs": 4}
    learning = accuracy_after_training(untrained("yinyang-hidden", disc, small, seeds=3))
    frozen = accuracy_after_training(untrained("yinyang-hidden", disc, small | FROZEN, seeds=3))
    assert learning > frozen + 0.04


def test_random_feedback_helps_the_earlier_of_two_hidden_layers(disc):
    deep = {"network.hidden": [16, 16], "learning.epochs": 4}
    with_feedback = untrained("yinyang-hidden", disc, deep, seeds=3)
    without = untrained("yinyang-hidden", disc, deep | {"weights.feedback_sd": 0}, seeds=3)
    assert accuracy_after_training(with_feedback) > accuracy_after_training(without) + 0.02


@pytest.mark.parametrize(
    ("overrides", "changes"), [({}, [True, True, True]), (FROZEN, [False, False, True])]
)
def test_only_a_zero_hidden_rate_keeps_hidden_weights(disc, overrides, changes):
    brief = {"network.hidden": [16, 16], "learning.epochs": 0.02}
    (run,) = untrained("yinyang-hidden", disc, brief | overrides)
    before = run.network.real_weights()
    train([run], engine_named("fixed", run.config))
    after = run.network.real_weights()
    assert [bool(np.any(a != b)) for a, b in zip(before, after, strict=True)] == changes


@pytest.mark.parametrize("preset", ["mnist", "mnist-hidden"])
def test_mnist_presets_learn_pictures_of_that_size(pictures, preset):
    assert accuracy_after_training(untrained(preset, pictures, {"learning.epochs": 1})) > 0.95


@pytest.mark.parametrize("preset", ["yinyang-hidden", "mnist", "mnist-hidden"])
def test_presets_fit_16_bit_weights_with_the_values_they_state(preset):
    config = load_config(preset)
    architecture = architecture_of(config, *sizes_of(config))
    assert architecture.precision.weight_bits <= 16
    for name, (asked, achieved) in achieved_values(config, architecture).items():
        assert achieved == pytest.approx(asked, rel=0.01), name
