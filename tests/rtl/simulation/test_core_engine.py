import numpy as np
import pytest

from spikeloop.config.loading import load_config
from spikeloop.data.builtin import yinyang
from spikeloop.golden_model.comparison import differences
from spikeloop.rtl.interface.packets import PacketError, parse_answer
from spikeloop.support.errors import CheckFailed, InputError
from spikeloop.training.engines import engine_named
from spikeloop.training.loop import train, train_in_segments
from spikeloop.training.run import Run

SHORT = {"mismatch.cv": 0.2, "evaluation.curve_points": 2, "evaluation.curve_samples": 5}


def trained(config, engine):
    run = Run.start(config, yinyang())
    segments = train_in_segments([run], engine_named(engine, config))
    return run, np.vstack([segment.counts for (segment,) in segments])


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("yinyang", {"learning.epochs": 0.04}),
        (
            "yinyang-hidden",
            {"learning.epochs": 0.02, "network.hidden": [9, 6], "hardware.lanes": 4},
        ),
    ],
)
def test_a_training_is_identical_in_the_model_and_the_verilog(preset, overrides):
    config = load_config(preset, {**SHORT, **overrides})
    (model, model_counts), (core, core_counts) = trained(config, "fixed"), trained(config, "rtl")
    for before, after in zip(
        Run.start(config, yinyang()).network.layers, core.network.layers, strict=True
    ):
        assert (before.weights != after.weights).any()
    assert model_counts.sum() > 100
    assert np.array_equal(model_counts, core_counts)
    assert not list(differences(model.network, core.network))
    assert model.curve == core.curve


def test_the_core_refuses_offline_learning():
    config = load_config("yinyang", {**SHORT, "learning.mode": "offline"})
    with pytest.raises(InputError, match="online only"):
        train([Run.start(config, yinyang())], engine_named("rtl", config))


def test_answers_are_parsed():
    answer = parse_answer([0x10000002, 0x20000000, 0x20000000, 0x30000001, 0x30000001, 0x40010000])
    assert (answer.spikes, answer.counts, answer.decision, answer.tie) == (
        [[2], []],
        [1, 1],
        0,
        True,
    )
    assert parse_answer([0x50000002]).error == PacketError.BAD_LABEL


@pytest.mark.parametrize(
    "words",
    [[], [0x30000001], [0x40000000], [0x30000001, 0x10000000, 0x40000000], [0x50000009], [0]],
)
def test_a_disordered_answer_is_a_failure(words):
    with pytest.raises(CheckFailed):
        parse_answer(words)
