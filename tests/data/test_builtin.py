import hashlib

import numpy as np
import pytest

from spikeloop.data.builtin import binary, yinyang
from spikeloop.data.dataset import Schema
from spikeloop.data.load import load_features
from spikeloop.support.errors import InputError

# SHA-256 of the published files' samples (float64) followed by their labels (int64).
PUBLISHED = {
    "train": "3dcfbb1895fd5f75",
    "validation": "03d1c9e01d7b2ab9",
    "test": "01e8a4f15d4b0d4d",
}


@pytest.mark.parametrize("part", PUBLISHED)
def test_yinyang_equals_the_published_split(part):
    split = getattr(yinyang(), part)
    content = split.features.astype("<f8").tobytes() + split.labels.astype("<i8").tobytes()
    assert hashlib.sha256(content).hexdigest().startswith(PUBLISHED[part])


def test_binary_is_balanced_and_its_active_input_names_the_class():
    data = binary()
    assert [len(data.train), len(data.validation), len(data.test)] == [5000, 1000, 1000]
    assert data.train.labels.sum() == 2500
    assert np.array_equal(data.train.features, np.eye(2)[data.train.labels])


def test_built_in_features_are_not_rescaled():
    data = yinyang()
    assert np.array_equal(data.schema.scale(data.test.features), data.test.features)
    features, labels = load_features("yinyang", data.schema)
    assert np.array_equal(features, data.test.features)
    assert np.array_equal(labels, data.test.labels)


def test_fingerprint_follows_the_contents():
    data = yinyang()
    before = data.fingerprint()
    assert before == yinyang().fingerprint()
    data.test.features[-1, -1] += 1e-9
    assert data.fingerprint() != before


@pytest.mark.parametrize(
    "damage",
    [
        {"format": 2},
        {"class_names": [1, 1]},
        {"feature_names": ["x"]},
        {"label_position": 9},
        {"scaling": None},
        {"scaling": {"features": 4, "column": [4], "zero": [0], "one": [1]}},
        {"scaling": {"features": 4, "column": [0], "zero": [1], "one": [1]}},
    ],
)
def test_a_damaged_schema_is_refused(damage):
    with pytest.raises(InputError, match="data description is damaged"):
        Schema.from_json(yinyang().schema.to_json() | damage)
