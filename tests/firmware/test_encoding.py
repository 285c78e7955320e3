"""The driver's arithmetic against Python's, without a core."""

import csv
import ctypes

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import spikeloop
from spikeloop.commands.model import checkpoint_of, rows_for
from spikeloop.data.dataset import Split
from spikeloop.firmware.columns import as_columns
from spikeloop.training.presenting import samples_of
from spikeloop.training.seeding import epoch_order

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
WORDS = st.integers(0, 2**32 - 1)
CLASSES = ['say "hi" \\', "??/ */ /* ??=", "größe 日本7", "spikeloop_x {{ 1 }} %s"]
HEADER = ["a */ b", "colour??(", "never", "µ", "label"]
COLOURS = ["red", "re", "grün"]
KEYS = {"encoding": {"input_hz": [3.3, 1428], "dt_ms": 0.7, "bias_inputs": 2}, "learning.epochs": 0}


def write_table(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([HEADER, *rows])
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    random = np.random.RandomState(0)
    rows = [
        [random.normal(5, 2), COLOURS[row % 3], 7, random.exponential(1e-3), CLASSES[row % 4]]
        for row in range(80)
    ]
    rows[3][0] = rows[4][1] = ""
    path = write_table(tmp_path_factory.mktemp("data") / "odd.csv", rows)
    return spikeloop.train(data=path, label="label", overrides=KEYS, progress=False)


@pytest.fixture(scope="module")
def driver(firmware, model):
    return firmware(model)


def python_rates(model, features):
    rows = Split(features, np.zeros(len(features), np.int64))
    return samples_of(model.config, checkpoint_of(model).schema, rows, rows.labels, 1).inputs


@SEEDED
@given(WORDS, WORDS, st.integers(0, 3000))
@example(0, 0, 70_000)
@example(2**32 - 1, 1, 1024)
@example(1, 2, 1025)
def test_an_epoch_has_numpys_order(driver, seed, epoch, rows):
    order = np.zeros(rows + 625, np.uint32)
    driver.c.spikeloop_epoch_order(*map(ctypes.c_uint32, (seed, epoch, rows)), order.ctypes)
    assert np.array_equal(order[:rows], epoch_order(seed, epoch, rows))
    assert order[-1] == 0


def test_a_tables_text_gaps_and_outliers_give_pythons_rates(model, driver, tmp_path):
    random, schema = np.random.RandomState(1), checkpoint_of(model).schema
    rows = [
        [
            random.choice(
                [random.normal(5, 4), np.nan, 1.7e308, -1.7e308, 5e-324], p=[0.6] + [0.1] * 4
            ),
            random.choice([*COLOURS, "", "reds", "r"]),
            7,
            random.exponential(2e-3),
            CLASSES[0],
        ]
        for _ in range(2000)
    ]
    features, _ = rows_for(checkpoint_of(model), write_table(tmp_path / "new.csv", rows))
    expected = python_rates(model, features).tolist()
    used = [HEADER.index(name) for name in schema.column_names]
    for row in rows:
        row[1] = driver.c.spikeloop_text_value(driver.network, 1, row[1].encode())
    assert [driver.rates([row[column] for column in used]) for row in rows] == expected
    assert [driver.rates(row) for row in as_columns(schema, features)] == expected
    assert driver.rates([np.inf] * len(used)) == "ARGUMENT"


@SEEDED
@given(st.data())
def test_a_rate_rounds_as_pythons_on_either_side_of_a_half(model, driver, data):
    schema = checkpoint_of(model).schema
    zero, one = schema.scaling.zero[0], schema.scaling.one[0]
    (low, high), dt = model.config.encoding.input_hz, model.config.encoding.dt_ms
    hz = (data.draw(st.integers(152, 65_500)) + 0.5) / (dt / 1000 * 65_536)
    middle = zero + (one - zero) * (hz - low) / (high - low)
    features = np.zeros((17, schema.features))
    features[:, 0] = middle + np.spacing(middle) * np.arange(-8, 9)
    expected = python_rates(model, features)
    assert np.ptp(expected[:, 0]) == 1
    assert [driver.rates(row) for row in as_columns(schema, features)] == expected.tolist()


def test_a_half_goes_to_the_even_rate_and_the_top_rate_is_capped(firmware):
    features = np.array([[0.5, 1.5], [2.5, 3.5], [65_534.5, 65_535.5], [0, 65_536]] * 10) / 65_536
    keys = {"data.scaling": "none", "encoding": {"input_hz": [0, 1000], "bias_inputs": 0}}
    driver = firmware(data=features, labels=np.arange(40) % 2, overrides=keys)
    rates = [driver.rates(row) for row in features[:4]]
    assert rates == [[0, 2], [2, 4], [65_534, 65_535], [0, 65_535]]


def test_users_names_reach_c_unchanged(model, driver):
    assert [driver.c.rig_class_name(index).decode() for index in range(4)] == sorted(CLASSES)
    assert [driver.c.rig_column_name(index).decode() for index in range(2)] == HEADER[:2]
    assert driver.files.network.read_text().isascii()


def test_a_column_of_numbers_takes_true_and_false_and_no_other_text(driver):
    texts = b"true", b"FALSE", b"True", b"truer", b"fals", b"", b"3"
    values = [driver.c.spikeloop_text_value(driver.network, 0, text) for text in texts]
    assert values == [1, 0, 1, *[np.inf] * 4]
