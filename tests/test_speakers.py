"""The measurement in docs/adapting.md, on two made-up speakers."""

import importlib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spikeloop


@pytest.fixture
def speakers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("speakers")


def test_no_reported_recording_is_adapted_or_tuned_on(speakers):
    parts = speakers.UNUSED, speakers.TRAINING[: max(speakers.AMOUNTS)], speakers.VALIDATION
    assert sorted(take for part in parts for take in part) == list(range(50))
    assert not {*speakers.TEST, *speakers.VALIDATION} & {*speakers.TRAINING}


def test_a_core_that_learns_otherwise_stops_the_benchmark(speakers, tmp_path, monkeypatch):
    for name, digit, take in np.ndindex(2, 2, 7):
        tone = 0.5 * np.sin((0.2 + digit + 0.1 * name) * np.arange(800))
        soundfile.write(tmp_path / f"{digit}_voice{name}_{take}.wav", tone, 8000)
    recordings = speakers.find_recordings(tmp_path)
    own, others = ([r for r in recordings if r.speaker == f"voice{name}"] for name in (0, 1))
    paths, labels = speakers.chosen(others, range(7))
    small = {"network.hidden": [4], "learning.epochs": 0}
    model = spikeloop.train(data=paths, labels=labels, overrides=small)
    speaker = speakers.Newcomer("voice0", own, others, model.save(tmp_path / "model.npz"))
    before, *_, learning_off = speakers.measure(speaker, "fixed")
    assert before == learning_off

    learn = spikeloop.Model.learn
    monkeypatch.setattr(
        spikeloop.Model,
        "learn",
        lambda model, *data, engine, **more: (
            model if engine == "rtl" else learn(model, *data, **more)
        ),
    )
    with pytest.raises(SystemExit, match="voice0, 1 takes: the weights differ"):
        speakers.measure(speaker, "rtl")
