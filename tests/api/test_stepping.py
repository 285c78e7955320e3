import numpy as np
import pandas as pd
import pytest

import spikeloop
from spikeloop import InputError, Stepper
from spikeloop.commands.model import checkpoint_of
from spikeloop.golden_model.comparison import differences
from spikeloop.training.seeding import epoch_order

DEEP = {"network.hidden": [5, 4], "network.population": 2}


@pytest.fixture(scope="module")
def data(small):
    return spikeloop.load_data(small)


def finish(steps):
    *_, last = steps
    return last


def differing(one, other):
    return [str(each) for each in differences(*(checkpoint_of(m).network for m in (one, other)))]


def assert_follows(stepper, steps, trace):
    prefixes = [*(f"hidden{index}_" for index in range(len(stepper.layers) - 1)), ""]
    layers, compared = list(zip(prefixes, stepper.layers, strict=True)), set()
    for step in steps:
        now = {"inputs": step.inputs, "targets": step.targets}
        now["phase"] = step.phase and ("listen", "judge", "replay").index(step.phase)
        now["weight_history"] = stepper.output["weights"]
        for prefix, layer in layers:
            now |= {prefix + ("spikes" if name == "s" else name): layer[name] for name in layer}
        for name in now.keys() & trace.keys():
            if not name.endswith("weights"):
                assert np.array_equal(now[name], trace[name][step.number]), (name, step.number)
                compared.add(name)
    for prefix, layer in layers:
        assert np.array_equal(layer["weights"], trace[f"{prefix}weights"])
        compared.add(f"{prefix}weights")
    assert step.number == len(trace["inputs"]) - 1
    assert trace.keys() - compared == {"format", "dt_ms"}
    assert not np.array_equal(trace["weight_history"][0], trace["weights"])


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_a_row_gives_every_value_of_its_trace(small, data, tmp_path, engine):
    spikeloop.trace(small, sample=3, overrides=DEEP, engine=engine, out=tmp_path)
    stepper = Stepper(small, DEEP, engine=engine)
    steps = stepper.present(data.test.data[3], data.test.labels[3])
    assert_follows(stepper, steps, dict(np.load(tmp_path / "trace.npz")))


def test_given_spikes_give_every_value_of_their_trace(small, tmp_path):
    random = np.random.RandomState(0)
    inputs, targets = random.rand(50, 4) < 0.6, random.rand(50, 3) < [0.05, 0.05, 0.6]
    np.savez(tmp_path / "given.npz", inputs=inputs, targets=targets)
    spikeloop.trace(small, spikes=tmp_path / "given.npz", out=tmp_path)
    stepper = Stepper(small)
    steps = stepper.present_spikes(inputs, targets)
    assert_follows(stepper, steps, dict(np.load(tmp_path / "trace.npz")))


@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize(
    "learning", [{}, {"reset": True}, {"mode": "offline", "batch": 3}], ids=str
)
def test_samples_in_steps_equal_a_training(small, data, engine, learning):
    keys = {**DEEP, "learning": learning, "evaluation.curve_points": 0}
    model = spikeloop.train(small, overrides=keys, engine=engine, stop_after=6)
    stepper = Stepper(small, keys, engine=engine)
    assert differing(stepper.to_model(), model)
    for row in epoch_order(0, 0, len(data.train.data))[:6]:
        finish(stepper.present(data.train.data[row], data.train.labels[row]))
    assert differing(stepper.to_model(), model) == []


def test_a_model_is_copied_and_goes_on_as_it_would(trained, data, tmp_path):
    model, (rows, labels) = spikeloop.load(trained), data.validation
    stepper = Stepper(model)
    for row, label in zip(rows[:3], labels[:3], strict=True):
        finish(stepper.present(row, label))
    assert differing(model, spikeloop.load(trained)) == []
    stepped = spikeloop.load(stepper.to_model().save(tmp_path / "stepped.npz"))
    assert differing(stepped, model.learn(rows[:3], labels[:3], shuffle=False)) == []
    assert stepped.samples == model.samples


def test_without_a_label_it_predicts(trained, data):
    model, row = spikeloop.load(trained), data.test.data[0]
    stepper = Stepper(model)
    steps = list(stepper.present(row))
    assert steps[-1].counts.any()
    assert steps[-1].counts.tolist() == model.spike_counts([row])[0].tolist()
    assert not any(step.control.any() or step.targets.any() for step in steps)


def test_the_controllers_can_run_without_learning(small, data):
    stepper = Stepper(small)
    before = stepper.output["weights"]
    steps = stepper.present(data.test.data[0], data.test.labels[0], learn=False)
    assert any(step.control.any() for step in steps)
    assert np.array_equal(stepper.output["weights"], before)


def test_the_step_shows_the_control_that_moved_the_feedback_current(small, data):
    stepper = Stepper(small, engine="float")
    output, seen = stepper.output, set()
    before = output["i_fb"]
    for step in stepper.present(data.test.data[0], data.test.labels[0]):
        assert np.array_equal(output["i_fb"], before * (1 - output["leak_i"]) + step.control)
        before = output["i_fb"]
        seen |= set(step.control.tolist())
    assert len(seen) > 1


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_a_change_takes_effect_in_the_next_step(small, engine):
    stepper = Stepper(small, {"network.hidden": []}, engine=engine)
    output, steps = stepper.output, stepper.present_spikes([[0, 0, 0, 0], [0, 1, 0, 0]])
    output["v"] = [0, 240, 0]
    next(steps)
    assert output["s"].tolist() == [0, 1, 0]
    output["weights"] = np.arange(12).reshape(3, 4)
    next(steps)
    assert output["i_ff"].tolist() == [1, 5, 9]


def test_raw_values_are_the_cores_integers(small):
    hidden, _, output = Stepper(small, DEEP).layers
    for layer in (hidden, output):
        for name, real in layer.items():
            assert layer.raw[name].dtype == np.int64
            assert np.array_equal(layer.raw[name] * layer.unit(name), real)
    assert "feedback" in hidden and "feedback" not in output
    output.raw["v"], output["i_ff"], output["weights"] = 3, 0.499, -32
    assert output["v"].tolist() == [3 / 256] * 6
    assert output.raw["i_ff"].tolist() == [128] * 6
    assert (output.raw["weights"] == -2048).all()


@pytest.mark.parametrize(
    "name, value, message",
    [
        ("weights", 32, "from -32 to 31.98"),
        ("v", np.nan, "not nan"),
        ("v", [1, 2], r"shape \(3,\)"),
        ("v", "high", "takes numbers"),
        ("s", 0.5, "whole numbers"),
        ("leak_v", 2, "to 1, not 2"),
        ("v_th", -1, "not -1"),
    ],
)
def test_a_value_that_does_not_fit_changes_nothing(small, name, value, message):
    output = Stepper(small).output
    before = output[name]
    with pytest.raises(InputError, match=message):
        output[name] = value
    assert np.array_equal(output[name], before)


def test_misuse_is_named(small):
    stepper, row = Stepper(small), [0.5] * 4
    with pytest.raises(ValueError, match="read-only"):
        stepper.output["v"][0] = 1
    with pytest.raises(KeyError, match="it has i_ff"):
        stepper.output["voltage"] = 1
    with pytest.raises(InputError, match="none of the classes"):
        stepper.present(row, 7)
    with pytest.raises(InputError, match="levels from 0 to 1"):
        stepper.present([0, 0, 0, 255])
    with pytest.raises(InputError, match=r"needs \(2, 4\)"):
        stepper.present_spikes(np.zeros((2, 5)))
    with pytest.raises(InputError, match=r"needs \(2, 3\)"):
        stepper.present_spikes(np.zeros((2, 4)), np.zeros((3, 3)))
    with pytest.raises(InputError, match="unknown engine"):
        Stepper(small, engine="rtl")
    with pytest.raises(InputError, match="none of the classes"):
        stepper.present_spikes(np.zeros((2, 4)), label=np.arange(2))
    assert stepper.samples == 0
    assert stepper.layers.index(stepper.output) == 1
    first, _ = stepper.present(row, 0), stepper.present(row, 1)
    with pytest.raises(InputError, match="a later one has begun"):
        next(first)


def test_a_table_brings_its_scaling_and_class_names(fruit):
    path, _ = fruit()
    model = spikeloop.train(data=path, label="kind", stop_after=0)
    rows, labels = spikeloop.load_data(model.config).train
    stepper = Stepper(model.config)
    finish(stepper.present(rows[0], labels[0]))
    assert stepper.class_names == ("apple", "pear", "plum")
    assert differing(stepper.to_model(), model.learn(rows[:1], labels[:1])) == []


def test_a_data_frames_row_is_matched_by_name(small, data):
    def drive(row):
        return np.sum([step.inputs for step in Stepper(small).present(row)], axis=0).tolist()

    frame = pd.DataFrame(data.test.data[:2], columns=["x", "y", "1-x", "1-y"]).iloc[:, ::-1]
    assert drive(frame[:1]) == drive(frame.iloc[0]) == drive(data.test.data[0])
    assert drive(frame[:1].to_numpy()[0]) != drive(data.test.data[0])
    with pytest.raises(InputError, match="this data frame has 2"):
        drive(frame)


def test_a_replayed_row_gives_every_value_of_its_trace(replaying, tmp_path):
    plain = {"augmentation": {"stretch": 0, "drop": 0}}
    stored = np.load(replaying.with_name("sweeps.npz"))
    row, label = stored["arr_3"], stored["labels"][3]
    stepper = Stepper(replaying, plain)
    spikeloop.trace(stepper.to_model(), data=[row], labels=[label], out=tmp_path)
    steps = stepper.present(row, label)
    assert_follows(stepper, steps, dict(np.load(tmp_path / "trace.npz")))


def test_a_step_with_replay_shows_what_the_rule_used(replaying):
    stepper, feedback = Stepper(replaying, engine="float"), 0
    hidden, output = stepper.layers
    before, active = hidden["weights"], hidden["active"]
    for step in stepper.present_spikes(np.random.RandomState(0).rand(15, 5) < 0.5, label=1):
        rate = stepper.config.learning.hidden_rate * (step.phase == "replay")
        change = rate * np.outer(active * hidden["i_fb"], step.taps)
        np.testing.assert_allclose(hidden["weights"] - before, change, atol=1e-12)
        before, active, feedback = hidden["weights"], hidden["active"], feedback + step.control
        np.testing.assert_equal(output["i_fb"], feedback)
    assert step.number == 15 + 12 + 15 - 1 and change.any()


def test_what_replay_cannot_take_is_refused_before_anything_changes(replaying):
    stepper = Stepper(replaying)
    with pytest.raises(InputError, match="buffer holds 24"):
        stepper.present_spikes(np.ones((25, 5)), label=0)
    with pytest.raises(InputError, match="targets follow from the label"):
        stepper.present_spikes(np.ones((9, 5)), np.ones((9, 2)))
    assert stepper.samples == 0
    steps = stepper.present_spikes(np.ones((9, 5)))
    stepper.output["v"] = 1
    with pytest.raises(InputError, match="starts at rest"):
        next(steps)
