import numpy as np
import pytest

import spikeloop


def test_arrays_are_learned_saved_and_answered(tmp_path):
    labels = np.array(["low", "high"])[np.arange(120) % 2]
    rows = np.random.RandomState(0).normal(0, 1, (120, 5)) + 6 * (labels == "high")[:, None]
    model = spikeloop.train(data=rows, labels=labels)
    assert (model.test_accuracy, model.class_names) == (1, ("high", "low"))
    loaded = spikeloop.load(model.save(tmp_path / "model.npz"))
    np.testing.assert_equal(loaded.predict(rows), labels)
    np.testing.assert_equal(loaded.spike_counts(rows), model.spike_counts(rows))

    part = spikeloop.train(data=rows, labels=labels, stop_after=50)
    with pytest.raises(spikeloop.InputError, match="give the data again"):
        spikeloop.train(resume=part)
    np.testing.assert_equal(
        spikeloop.train(resume=part, data=rows, labels=labels).weights, model.weights
    )


def test_recorded_events_are_learned_and_losses_are_reported(caplog):
    labels, recordings = np.arange(60) % 2, []
    for label in labels:
        events = np.zeros(33, [("t", "i8"), ("x", "i8"), ("p", "i8")])
        events["x"], events["t"] = label, [*range(0, 60_000, 2000), 58_100, 58_200, 200_000]
        recordings.append(events)
    overrides = {"encoding.dt_ms": 1, "encoding.steps": 70, "data.time_unit": "us"}
    model = spikeloop.train(data=recordings, labels=labels, overrides=overrides)
    caplog.clear()
    np.testing.assert_equal(model.predict(recordings[:10]), labels[:10])
    assert "10 of 330 recorded events come after a sample's 70 ms" in caplog.text
    assert "20 of 330 recorded events share a step" in caplog.text


def test_the_api_and_the_command_line_agree(cli, small, trained, tmp_path):
    result = cli("train", small, "--json").json
    assert (tmp_path / result["checkpoint"]).read_bytes() == trained.read_bytes()
    files = spikeloop.generate(spikeloop.load_config(small), tmp_path / "core")
    assert files.keys() == cli("generate", small, "--json").json.keys() - {"top"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give a config"),
        ({"data": np.zeros((9, 2))}, "labels="),
        ({"config": np.zeros((9, 2))}, "give arrays as data="),
        ({"config": "binary", "engine": "analog"}, "unknown engine"),
        ({"config": "binary", "overrides": {"neuron.v_th": -1}}, "neuron.v_th"),
        ({"config": "binary", "weights": np.zeros((3, 3))}, "shape"),
    ],
)
def test_bad_arguments_raise_input_errors(arguments, cause):
    with pytest.raises(spikeloop.InputError, match=cause):
        spikeloop.train(**arguments)
