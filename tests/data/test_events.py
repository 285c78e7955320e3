import tracemalloc

import numpy as np
import pytest

import spikeloop
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Schema
from spikeloop.data.load import dataset_from_arrays, features_from_arrays, load_dataset
from spikeloop.support.errors import InputError
from spikeloop.training.session import binning_warnings

CAMERA = np.dtype([("x", np.int16), ("y", np.int16), ("t", np.int64), ("p", bool)])
COCHLEA = np.dtype([("t", int), ("x", int), ("p", int)])
EPOCH = 1_700_000_000_000_001
RECORDING = np.array([(2, 1, EPOCH + 5500, 1), (1, 0, EPOCH, 0), (0, 1, EPOCH + 250, 0)], CAMERA)
RECORDINGS = [RECORDING[: i % 4] for i in range(20)]
LABELS = ["up", "down"] * 10


def test_events_become_sorted_times_and_channels():
    schema = dataset_from_arrays(RECORDINGS, LABELS).schema
    assert schema.inputs == 2 * 2 * 3
    spikes, _ = features_from_arrays([RECORDING, RECORDING[:0], RECORDING[:1]], schema)
    assert spikes.offsets.tolist() == [0, 3, 3, 4]
    assert spikes.times_ms.tolist() == [0, 0.25, 5.5, 0]
    assert spikes.channels.tolist() == [1, 3, 11, 11]
    picked = spikes[np.array([2, 1, 0])]
    assert picked.offsets.tolist() == [0, 1, 1, 4]
    assert picked.channels.tolist() == [11, 1, 3, 11]
    assert len(spikes[1:]) == 2


def test_both_npz_forms_equal_the_api(tmp_path):
    offsets = np.cumsum([0, *map(len, RECORDINGS)])
    np.savez(tmp_path / "each.npz", *RECORDINGS, labels=LABELS)
    np.savez(tmp_path / "all.npz", events=np.concatenate(RECORDINGS), offsets=offsets, y=LABELS)
    expected = dataset_from_arrays(RECORDINGS, LABELS).fingerprint()
    assert load_dataset(tmp_path / "each.npz").fingerprint() == expected
    assert load_dataset(tmp_path / "all.npz").fingerprint() == expected
    np.savez(
        tmp_path / "all.npz", events=np.concatenate(RECORDINGS), offsets=offsets[1:-1], y=LABELS
    )
    with pytest.raises(InputError, match="offsets must be whole numbers that rise from 0 to 30"):
        load_dataset(tmp_path / "all.npz")


def test_a_constant_polarity_costs_no_inputs_and_new_addresses_are_reported(caplog):
    recording = np.array([(0, 699, 1), (9000, 4, 1)], COCHLEA)
    schema = dataset_from_arrays([recording] * 20, LABELS).schema
    assert schema.inputs == 700
    recording["x"][0] = 700
    assert features_from_arrays([recording], schema)[0].channels.tolist() == [4]
    assert "1 events outside the trained sensor" in caplog.text


def test_a_large_sensor_is_pooled():
    recording = np.array([(127, 127, 0, 1), (5, 9, 9000, 0)], CAMERA)
    data = dataset_from_arrays([recording] * 20, LABELS)
    assert data.schema.inputs == 2 * 32 * 32
    assert data.train.features[:1].channels.tolist() == [2047, 2 * 32 + 1]
    assert dataset_from_arrays([recording] * 20, LABELS, pool=16).schema.inputs == 2 * 8 * 8


def test_times_too_short_for_microseconds_need_a_unit():
    recordings = [np.array([(0.0, 0), (0.5, 1)], [("t", float), ("x", int)])] * 20
    with pytest.raises(InputError, match=r"set data\.time_unit"):
        dataset_from_arrays(recordings, LABELS)
    data = dataset_from_arrays(recordings, LABELS, time_unit="s")
    assert data.test.features[:1].times_ms.tolist() == [0, 500]


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (np.array([(0, 0, 0, 0), (-1, 0, 0, 0)], CAMERA), "recording 19, event 1: x = -1"),
        (np.array([(0, 0, 0)], COCHLEA), "recording 19: its fields differ"),
        (np.zeros((3, 4)), "recording 19: not a list of events"),
    ],
)
def test_bad_recordings(last, cause):
    with pytest.raises(InputError, match=cause):
        dataset_from_arrays([*RECORDINGS[:19], last], LABELS)


def test_rows_and_recordings_are_not_interchangeable():
    with pytest.raises(InputError, match="where recorded spikes are needed"):
        features_from_arrays(np.zeros((2, 12)), dataset_from_arrays(RECORDINGS, LABELS).schema)
    with pytest.raises(InputError, match="where rows of numbers are needed"):
        features_from_arrays(RECORDINGS, dataset_from_arrays(np.eye(20), LABELS).schema)


def test_windows_turn_recordings_into_rows_of_counts():
    schema = dataset_from_arrays(RECORDINGS, LABELS, windows=2).schema
    counts, _ = features_from_arrays([RECORDING, RECORDING[:0]], Schema.from_json(schema.to_json()))
    assert counts.shape == (2, 24)
    assert np.flatnonzero(counts).tolist() == [1, 3, 12 + 11]


class Tonic:
    """Has only what Tonic's data sets have, and no end."""

    def __len__(self):
        return len(LABELS)

    def __getitem__(self, index):
        return RECORDINGS[index % 20], np.array(LABELS)[index % 20]


def test_data_sets_and_generators_equal_lists():
    expected = dataset_from_arrays(RECORDINGS, LABELS).fingerprint()
    assert dataset_from_arrays(Tonic(), None).fingerprint() == expected
    assert dataset_from_arrays(iter(RECORDINGS), LABELS).fingerprint() == expected
    assert dataset_from_arrays(zip(RECORDINGS, LABELS, strict=True), None).fingerprint() == expected
    with pytest.raises(InputError, match="come with labels"):
        dataset_from_arrays(Tonic(), LABELS)


def test_the_api_takes_a_data_set_or_a_generator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"learning.epochs": 1}
    model = spikeloop.train(data=(Tonic()[i] for i in range(20)), overrides=keys, progress=False)
    assert model.score(Tonic()) == model.score(RECORDINGS, LABELS)
    answers = spikeloop.predict(model, iter(RECORDINGS), progress=False).predictions
    assert answers == model.predict(RECORDINGS).tolist()


def varied(count, events):
    """Later recordings need wider types, and every other one is out of order."""
    random = np.random.RandomState(0)
    for index in range(count):
        recording = np.zeros(events, [(name, np.int64) for name in "xytp"])
        for name, top in (("x", 34), ("y", 34), ("t", 2 ** min(index + 4, 19)), ("p", 2)):
            recording[name] = random.randint(top, size=events)
        recording["t"] = EPOCH + (recording["t"] if index % 2 else np.sort(recording["t"]))
        yield recording, index % 2


@pytest.mark.parametrize("chunk", [7, 100, 2**20])
@pytest.mark.parametrize(
    ("windows", "fingerprint"), [(None, "0533259133eb5ac6"), (3, "8c8a2daa6572ec38")]
)
def test_packing_keeps_the_fingerprints_that_checkpoints_hold(
    chunk, windows, fingerprint, monkeypatch
):
    for module in ("events", "recordings", "sensor"):
        monkeypatch.setattr(f"spikeloop.data.{module}.CHUNK_EVENTS", chunk)
    data = dataset_from_arrays(varied(30, 40), None, windows=windows)
    assert data.fingerprint()[:16] == fingerprint


def test_a_data_set_takes_far_less_memory_than_its_recordings(monkeypatch):
    for module in ("events", "recordings", "sensor"):
        monkeypatch.setattr(f"spikeloop.data.{module}.CHUNK_EVENTS", 4096)
    tracemalloc.start()
    data = dataset_from_arrays(varied(500, 2000), None)
    data.fingerprint()
    binning_warnings(Config(), data.train.features, 100)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept / 1e6 < 7.5
    assert peak / 1e6 < 12
