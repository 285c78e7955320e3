from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spikeloop import Config
from spikeloop.commands.sources import Inputs
from spikeloop.config.derive import settings_of, training_mode_of
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.random_bits import ROUNDING_STREAM, draws, stream_states
from spikeloop.training.presenting import samples_of
from spikeloop.training.run import Run
from spikeloop.training.seeding import Purpose, sample_seeds
from spikeloop.training.tracing import seed_with_first_draw


@pytest.fixture
def trace(cli):
    return lambda *arguments: dict(np.load(cli("trace", *arguments, "--json").json["trace"]))


def spikes(steps, inputs, classes):
    random = np.random.RandomState(1)
    return {
        "inputs": random.rand(steps, inputs) < 0.3,
        "targets": random.rand(steps, classes) < 0.2,
        "weights": random.uniform(0, 1.5, (classes, inputs)) * np.arange(classes)[:, None],
    }


def test_the_float_trace_follows_the_papers_equations(trace):
    given = spikes(300, 7, 2)
    np.savez("given.npz", **given)
    Path("defaults.yaml").touch()
    traced = trace("defaults.yaml", "--spikes", "given.npz", "--engine", "float")

    config = Config()
    a, b, g = (1 - 1 / tau for tau in config.time_constants_ms.values())
    v_th, u_th, weights = config.neuron.v_th, config.controller.u_th, given["weights"]
    i_ff = i_fb = v = s = j_ff = j_fb = u_p = u_n = s_p = s_n = np.zeros(2)
    for step, (s_in, target) in enumerate(zip(given["inputs"], given["targets"], strict=True)):
        i_ff, i_fb = b * i_ff + weights @ s_in, b * i_fb + s_p - s_n
        v = a * v - v_th * s + i_ff + i_fb
        s = v > v_th
        j_ff, j_fb = b * j_ff + s, b * j_fb + target
        u_p, u_n = g * u_p - u_th * s_p + j_fb - j_ff, g * u_n - u_th * s_n - j_fb + j_ff
        s_p, s_n = u_p > u_th, u_n > u_th
        weights = weights + config.learning.rate * np.outer(i_fb, s_in)
        for name, value in {"spikes": s, "v": v, "u_n": u_n, "weight_history": weights}.items():
            np.testing.assert_allclose(traced[name][step], value, atol=1e-9)
    np.testing.assert_allclose(traced["weights"], weights, atol=1e-12)
    assert traced["spikes"].any() and traced["s_p"].any() and traced["s_n"].any()


def test_the_rtl_trace_equals_the_fixed_one_in_real_units(trace, small):
    given = spikes(60, 4, 3) | {"weights": np.full((3, 5), 2.0)}
    np.savez("given.npz", **given, hidden0_weights=np.full((5, 4), 6.0))
    fixed, rtl, floating = (
        trace(small, "--spikes", "given.npz", "--engine", name)
        for name in ("fixed", "rtl", "float")
    )
    np.testing.assert_equal(rtl, fixed)
    assert fixed["hidden0_spikes"].any() and fixed["spikes"].any()
    assert np.ptp(fixed["weight_history"], axis=0).max() > 0
    np.testing.assert_allclose(fixed["hidden0_i_ff"][:5], floating["hidden0_i_ff"][:5], atol=0.05)
    assert Path("runs/small/trace/trace.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("mode", ["online", "offline"])
def test_a_traced_row_ends_as_the_whole_sample_does(trace, small, mode):
    traced = trace(small, "--sample", 3, "--set", f"learning.mode={mode}")
    config, dataset = Inputs(small, {"learning.mode": mode}).with_dataset()
    network, settings = Run.start(config, dataset).network, settings_of(config)
    before = network.real_weights()
    seeds = sample_seeds(config.seed, Purpose.TRAINING_SPIKES, np.arange(1))
    samples = samples_of(config, dataset.schema, dataset.test[3:4], seeds, settings.steps)
    job = Job(network, settings, replace(training_mode_of(config), reset=True), samples)
    (counts,) = CompiledEngine(threads=1).present([job])
    np.testing.assert_equal([traced["hidden0_weights"], traced["weights"]], network.real_weights())
    np.testing.assert_equal(traced["spikes"].sum(axis=0), counts[0])
    assert not np.array_equal(traced["weights"], before[1])


def test_without_learning_a_checkpoints_weights_stay(trace, trained):
    traced = trace("--checkpoint", trained, "--no-learn")
    np.testing.assert_equal(traced["weights"] * 2**6, np.load(trained)["layer1.weights"])
    assert not traced["i_fb"].any()


def test_any_rounding_draw_can_be_a_samples_first():
    for draw in range(0, 2**16, 257):
        assert draws(stream_states(seed_with_first_draw(draw))[ROUNDING_STREAM], 1) == [draw]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"targets": np.zeros((9, 2))}, "inputs has 10 steps, but targets has 9"),
        ({"inputs": np.full((10, 3), 0.5)}, "inputs[0, 0] is 0.5"),
        ({"inputs": np.zeros((0, 3))}, "a row for each step"),
        ({"weights": np.zeros((3, 2))}, "transpose"),
        ({"weight": np.zeros((2, 3))}, "'weight'"),
        ({"label": np.array(2)}, "below 2"),
    ],
)
def test_unusable_spikes_are_refused(cli, change, cause):
    np.savez("given.npz", **spikes(10, 3, 2) | change)
    assert cause in cli("trace", "yinyang", "--spikes", "given.npz").error


def test_a_replayed_row_has_three_phases_and_ends_as_the_whole_sample_does(cli, replaying):
    result = cli("trace", replaying, "--sample", 3, "--json").json
    traced = dict(np.load(result["trace"]))
    config, dataset = Inputs(replaying, None).with_dataset()
    network, settings = Run.start(config, dataset).network, settings_of(config)
    seeds = sample_seeds(config.seed, Purpose.TRAINING_SPIKES, np.arange(1))
    samples = samples_of(config, dataset.schema, dataset.test[3:4], seeds, settings.steps)
    CompiledEngine(threads=1).present([Job(network, settings, training_mode_of(config), samples)])
    np.testing.assert_equal([traced["hidden0_weights"], traced["weights"]], network.real_weights())

    (length,) = samples.lengths(0)
    assert result["phases"] == {"listen": length, "judge": 12, "replay": length}
    assert traced["phase"].tolist() == [0] * length + [1] * 12 + [2] * length
    listen, judge, replay = (traced["phase"] == number for number in range(3))
    np.testing.assert_equal(traced["inputs"][listen], traced["inputs"][replay])
    assert traced["targets"][judge].any() and not traced["targets"][~judge].any()
    assert traced["inputs"][listen].any() and not traced["inputs"][judge].any()
    moved = np.any(traced["weight_history"] != traced["weight_history"][0], axis=(1, 2))
    assert moved[replay].any() and not moved[~replay].any()


@pytest.mark.parametrize("learn", ["--learn", "--no-learn"])
def test_the_rtl_trace_equals_the_fixed_one_in_every_phase(trace, replaying, learn):
    fixed, rtl = (trace(replaying, learn, "--engine", name) for name in ("fixed", "rtl"))
    np.testing.assert_equal(rtl, fixed)
    assert rtl["hidden0_spikes"].any() and rtl["phase"].max() == 1 + (learn == "--learn")


@pytest.mark.parametrize(("label", "replayed"), [({}, 0), ({"label": 1}, 9)])
def test_given_spikes_are_replayed_if_they_have_a_label(cli, replaying, label, replayed):
    np.savez("given.npz", inputs=spikes(9, 5, 2)["inputs"], **label)
    arguments = ("--spikes", "given.npz", "--set", "network.classes=2", "--json")
    result = cli("trace", replaying, *arguments).json
    assert result["phases"] == {"listen": 9, "judge": 12, "replay": replayed}
    assert len(np.load(result["trace"])["v"]) == result["steps"] == 21 + replayed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"targets": np.zeros((9, 2))}, "a label in place of targets"),
        ({"inputs": np.zeros((25, 5))}, "25 steps, and the replay buffer holds 24"),
        ({"hidden0_weights": np.zeros((6, 5))}, "5 inputs for each of 3 taps"),
        ({"label": 2}, "below 2"),
    ],
)
def test_spikes_that_cannot_be_replayed_are_refused(cli, replaying, change, cause):
    shapes = {"inputs": (9, 5), "hidden0_weights": (6, 15), "weights": (2, 6)}
    np.savez("given.npz", **{name: np.zeros(shape) for name, shape in shapes.items()} | change)
    assert cause in cli("trace", replaying, "--spikes", "given.npz").error
