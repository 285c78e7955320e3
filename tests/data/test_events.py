import gzip
import tracemalloc

import numpy as np
import pytest

import spikeloop
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Schema
from spikeloop.data.load import (
    dataset_from_arrays,
    features_from_arrays,
    load_dataset,
    load_features,
)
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


def plain(columns="xytp", lengths=(40, 31, 35)):
    """The same recordings with field names, and as plain arrays."""
    named = [
        np.sort(one, order="t")[: lengths[i % len(lengths)]]
        for i, (one, _) in enumerate(varied(20, 40))
    ]
    for one in named:
        one["t"] -= EPOCH
    return named, [np.column_stack([one[name] for name in columns]) for one in named]


def spikes_of(data):
    spikes = data.train.features
    return spikes.offsets.tolist(), spikes.times_ms.tolist(), spikes.channels.tolist()


@pytest.mark.parametrize("columns", ["xytp", "txyp", "pxyt"])
@pytest.mark.parametrize("padding", [None, 0, -1, np.nan])
def test_plain_arrays_are_events_in_any_order_and_padding(columns, padding, tmp_path):
    named, arrays = plain(columns)
    if padding is not None:
        arrays = [np.vstack([one, np.full((40 - len(one), 4), padding)]) for one in arrays]
    expected = spikes_of(dataset_from_arrays(named, LABELS))
    data = dataset_from_arrays(arrays, LABELS, strict=True)
    assert spikes_of(data) == expected
    assert data.choices == {"kind": "events", "event_columns": columns}
    np.savez(tmp_path / "plain.npz", *arrays, labels=LABELS)
    assert spikes_of(load_dataset(tmp_path / "plain.npz", strict=True)) == expected
    # One event cannot tell its columns, so the network remembers them.
    np.save(tmp_path / "one.npy", [arrays[0][:1]])
    found, _ = load_features(tmp_path / "one.npy", Schema.from_json(data.schema.to_json()))
    assert found.channels == features_from_arrays(named, data.schema)[0].channels[0]


def test_events_end_to_end_or_field_by_field(tmp_path):
    named, arrays = plain()
    offsets, path = np.cumsum([0, *map(len, named)]), tmp_path / "events.npz"
    fields = {name: np.concatenate(named)[name] for name in "xytp"}
    for stored in (fields, {"events": np.concatenate(arrays)}):
        np.savez(path, offsets=offsets, labels=LABELS, **stored)
        assert spikes_of(load_dataset(path)) == spikes_of(dataset_from_arrays(named, LABELS))


def test_a_stored_config_keeps_its_images_with_a_warning(caplog):
    _, arrays = plain(lengths=[40])
    assert dataset_from_arrays(np.array(arrays), LABELS).schema.features == 160
    assert "image of 40 x 4; if its rows are events" in caplog.text


def test_columns_that_the_values_do_not_tell_must_be_named():
    named, arrays = plain()
    backwards = [one[::-1] for one in arrays]
    with pytest.raises(InputError, match=r"data\.event_columns=xytp"):
        dataset_from_arrays(backwards, LABELS, kind="events")
    data = dataset_from_arrays(backwards, LABELS, event_columns="x, y, t, p")
    assert spikes_of(data)[1] == spikes_of(dataset_from_arrays(named, LABELS))[1]
    with pytest.raises(InputError, match="could be events of t, x, or time points"):
        dataset_from_arrays(plain("tx")[1], LABELS)


def test_the_heidelberg_layout(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "shd_train.h5", "w") as file:
        times = file.create_dataset("spikes/times", (20,), h5py.vlen_dtype(np.float16))
        units = file.create_dataset("spikes/units", (20,), h5py.vlen_dtype(np.uint16))
        for index in range(19):
            times[index], units[index] = [0.125, 0.25, 1], [index, 699, 3]
        file["labels"] = np.arange(20, dtype=np.uint16) % 2
    content = (tmp_path / "shd_train.h5").read_bytes()
    (tmp_path / "shd_test.h5.gz").write_bytes(gzip.compress(content))
    data = load_dataset(tmp_path)
    assert (data.schema.inputs, len(data.test)) == (700, 20)
    assert data.test.features[18:].times_ms.tolist() == [0, 125, 875]
    assert data.test.features[18:].channels.tolist() == [18, 699, 3]
    (tmp_path / "cut.h5").write_bytes(content[:900])
    with pytest.raises(InputError, match="truncated or damaged HDF5"):
        load_dataset(tmp_path / "cut.h5")
    h5py.File(tmp_path / "other.h5", "w").close()
    with pytest.raises(InputError, match="without spikes/times"):
        load_dataset(tmp_path / "other.h5")
