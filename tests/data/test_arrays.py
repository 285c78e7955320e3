import gzip
import io
import json
import struct
import zipfile

import numpy as np
import pytest

from spikeloop.data.dataset import Schema
from spikeloop.data.load import (
    dataset_from_arrays,
    features_from_arrays,
    load_dataset,
    load_features,
)
from spikeloop.data.npz import read_npz
from spikeloop.support.errors import InputError

X = np.random.RandomState(0).normal(50, 10, (100, 3))
Y = np.repeat([3, 5, 9], [70, 20, 10])
IMAGES = np.random.RandomState(0).randint(0, 256, (60, 4, 4)).astype(np.uint8)
DIGITS = (np.arange(60) % 3).astype(np.uint8)


def idx(array):
    return bytes([0, 0, 8, array.ndim]) + np.array(array.shape, ">u4").tobytes() + array.tobytes()


def write_idx_folder(folder, suffix="", labels=DIGITS):
    pack = gzip.compress if suffix else bytes
    for part, rows in (("train", slice(48)), ("t10k", slice(48, None))):
        (folder / f"{part}-images-idx3-ubyte{suffix}").write_bytes(pack(idx(IMAGES[rows])))
        (folder / f"{part}-labels-idx1-ubyte{suffix}").write_bytes(pack(idx(labels[rows])))
    return folder


def test_splits_are_stratified_disjoint_and_complete():
    data = dataset_from_arrays(X, Y, validation_fraction=0.1)
    splits = data.train, data.validation, data.test
    assert [np.bincount(s.labels).tolist() for s in splits] == [[49, 14, 7], [7, 2, 1], [14, 4, 2]]
    found = {
        (row[0], data.schema.class_names[label])
        for split in splits
        for row, label in zip(split.features, split.labels, strict=True)
    }
    assert found == set(zip(X[:, 0], Y, strict=True))


def test_splits_follow_the_seed():
    first, again, other = (dataset_from_arrays(X, Y, seed=seed) for seed in (1, 1, 2))
    assert first.fingerprint() == again.fingerprint() != other.fingerprint()


def test_every_class_keeps_a_training_row():
    labels = np.array([0] * 97 + [1, 1, 2])
    data = dataset_from_arrays(X, labels, test_fraction=0.8)
    assert set(data.train.labels) == {0, 1, 2}


@pytest.mark.parametrize("scaling", ["standard", "range"])
def test_scaling_sees_only_the_training_rows_and_ignores_units(scaling):
    data = dataset_from_arrays(X, Y, scaling=scaling)
    spoiled = np.where(np.isin(X, data.train.features), X, 1e6)
    assert dataset_from_arrays(spoiled, Y, scaling=scaling).schema == data.schema
    other = dataset_from_arrays(X * [1e-6, 1, 1e6] - [0, 300, 0], Y, scaling=scaling)
    assert other.schema.scale(other.test.features) == pytest.approx(
        data.schema.scale(data.test.features)
    )
    far = data.schema.scale(np.array([[1e100] * 3, [-1e100] * 3]))
    assert (far.min(), far.max()) == (0, 1)


@pytest.mark.parametrize("labels", [Y, Y / 2, Y > 3, Y.astype(str)])
def test_a_schema_survives_json_with_its_label_type(labels):
    schema = dataset_from_arrays(X, labels).schema
    restored = Schema.from_json(json.loads(json.dumps(schema.to_json())))
    assert restored == schema
    assert repr(restored.class_names) == repr(tuple(sorted(set(labels.tolist()))))


def test_named_columns_are_matched_by_name():
    schema = dataset_from_arrays(X, Y, feature_names=["a", "b", "c"]).schema
    features, labels = features_from_arrays(np.rec.fromarrays(X.T[::-1], names="c,b,a"), schema, Y)
    assert np.array_equal(features, X)
    assert np.bincount(labels).tolist() == [70, 20, 10]
    with pytest.raises(InputError, match="2 features, but the network was trained on 3"):
        features_from_arrays(X[:, :2], schema)


@pytest.mark.parametrize(
    ("features", "labels", "cause"),
    [
        (np.where(X[4, 2] == X, np.inf, X), Y, "row 4, column 2 .* 'inf' is not a finite"),
        ([[[1, None]]] * 100, Y, "row 0, column 1 .* 'None'"),
        (np.where(X[4, 2] == X, np.nan, X)[:, None], Y, "row 4, column 2 .* 'nan' is not a finite"),
        (X + 1j, Y, "not a finite number"),
        ([[1, 2], [3]], [0, 1], "as many in each row"),
        (X[:, 0], Y, r"shape \(samples, features\)"),
        (X * 0, Y, "no feature varies"),
        (X, Y[1:], "100 samples but 99 labels"),
        (X, X, "one number or name for each sample"),
        (X[:, None], ["a", "b"] * 49 + ["a", np.nan], "row 99 .* 'nan' is not a label"),
        (X, ["a", 1] * 50, "mix text and numbers"),
        (X[:3], [0, 0, 1], "too few"),
    ],
)
def test_bad_arrays(features, labels, cause):
    with pytest.raises(InputError, match=cause):
        dataset_from_arrays(features, labels)


@pytest.mark.parametrize(
    "arrays",
    [
        {"features": X, "labels": Y},
        {"X": X, "y": Y[:, None].astype(float)},
        {"arr_0": X.astype(">f8"), "arr_1": Y},
        {"data": np.asfortranarray(X), "target": Y, "remark": np.array("hello")},
    ],
)
def test_npz_equals_the_arrays(tmp_path, arrays):
    np.savez_compressed(tmp_path / "set.npz", **arrays)
    assert (
        load_dataset(tmp_path / "set.npz").fingerprint() == dataset_from_arrays(X, Y).fingerprint()
    )


def test_npz_keeps_its_own_test_part_and_may_be_one_hot(tmp_path):
    hot = np.eye(3)[DIGITS]
    np.savez(tmp_path / "k.npz", x_train=X[:50], y_train=hot[:50], x_test=X[50:60], y_test=hot[50:])
    data = load_dataset(tmp_path / "k.npz")
    assert np.array_equal(data.test.features, X[50:60])
    assert np.array_equal(data.test.labels, DIGITS[50:])
    assert len(data.train) + len(data.validation) == 50


def test_npy_can_be_classified_but_not_trained_on(tmp_path):
    np.save(tmp_path / "x.npy", X)
    features, labels = load_features(tmp_path / "x.npy", dataset_from_arrays(X, Y).schema)
    assert np.array_equal(features, X) and labels is None
    with pytest.raises(InputError, match="no labels"):
        load_dataset(tmp_path / "x.npy")


def test_npz_refuses_pickles_bombs_and_false_sizes(tmp_path):
    path = tmp_path / "bad.npz"
    np.savez(path, x=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="pickled Python objects"):
        read_npz(path)
    np.savez_compressed(path, x=np.zeros(10**5))
    with pytest.raises(InputError, match="bytes when unpacked, above the limit"):
        read_npz(path, max_bytes=10**5)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    with pytest.raises(InputError, match="header declares 8,000,000,000,000 bytes"):
        read_npz(path)


def test_npz_cut_anywhere_is_refused(tmp_path):
    path = tmp_path / "cut.npz"
    np.savez_compressed(path, x=X, y=Y)
    whole = path.read_bytes()
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated, damaged or not an"):
            load_dataset(path)


@pytest.mark.parametrize("suffix", ["", ".gz"])
def test_idx_folder_keeps_its_test_part_and_validates_on_the_last_sixth(tmp_path, suffix):
    data = load_dataset(write_idx_folder(tmp_path, suffix))
    rows = IMAGES.reshape(60, 16)
    assert data.train.features.dtype == np.uint8
    assert np.array_equal(data.validation.features, rows[40:48])
    assert np.array_equal(data.test.labels, DIGITS[48:])
    assert np.array_equal(data.schema.scale(data.train.features), rows[:40] / 255)
    assert np.array_equal(load_features(tmp_path, data.schema)[0], rows[48:])


def test_idx_stored_class_by_class_is_still_validated_on_every_class(tmp_path):
    labels = np.concatenate([np.sort(DIGITS[:48]), DIGITS[48:]])
    assert set(load_dataset(write_idx_folder(tmp_path, labels=labels)).validation.labels) == {
        0,
        1,
        2,
    }


def test_resizing_averages_areas_in_training_and_prediction(tmp_path):
    data = load_dataset(write_idx_folder(tmp_path), image_size=2)
    means = np.rint(IMAGES.reshape(60, 2, 2, 2, 2).mean(axis=(2, 4))).reshape(60, 4)
    assert np.array_equal(data.train.features, means[:40])
    assert np.array_equal(features_from_arrays(IMAGES, data.schema)[0], means)
    corner = np.zeros((1, 3, 3))
    corner[0, 0, 1] = 9
    assert features_from_arrays(corner, data.schema)[0].tolist() == [[2, 2, 0, 0]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (idx(IMAGES)[:-1], "truncated: 959 of 960 bytes"),
        (gzip.compress(idx(IMAGES), mtime=0)[:-20], "truncated or damaged gzip"),
        (idx(IMAGES) + b"!", "more data than"),
        (b"\0\0\x08\x03" + struct.pack(">3I", 2**31, 999, 999), "above the limit"),
        (b"<html>", "not an IDX file"),
        (idx(IMAGES), "60 samples but 48 labels"),
    ],
    ids=range(6),
)
def test_bad_idx(tmp_path, content, cause):
    (write_idx_folder(tmp_path) / "train-images-idx3-ubyte").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_dataset(tmp_path)


def test_one_wild_value_does_not_flatten_its_feature():
    spoiled = np.where(dataset_from_arrays(X, Y).train.features[0, 0] == X, 1e9, X)
    schema = dataset_from_arrays(spoiled, Y).schema
    levels = schema.scale(np.array([[40.0, 50, 50], [60, 50, 50]]))
    assert np.abs(levels[0] - levels[1]).max() > 0.5
