"""Warnings of an accuracy that promises too much, and of new data that may be misread."""

import numpy as np
import pandas as pd
import pytest

from spikeloop.data.load import (
    dataset_from_arrays,
    features_from_arrays,
    load_dataset,
    load_features,
)

N = 300
RANDOM = np.random.RandomState(0)
ROW = np.arange(N)
SORTED, MIXED = ROW // 100, RANDOM.randint(3, size=N)
NOISE = pd.DataFrame(RANDOM.normal([0, 10], size=(N, 2)).round(3), columns=["u", "v"])
FLAG = RANDOM.randint(2, size=N)
SITE = RANDOM.choice(["north", "south", "west"], N)


def said(frame, labels, **keys):
    return " ".join(dataset_from_arrays(frame, labels, strict=True, **keys).warnings)


def written(frame, path, **how):
    frame.to_csv(path, index=False, **how)
    return path


LEAKS = {
    "days that straddle the classes": (20240101 + ROW // 11, SORTED),
    "batches in no order": ([f"B{row * 7 % 30}" for row in ROW // 10], SORTED),
    "a few rows out of place": (
        np.cumsum(RANDOM.randint(1, 200, N)),
        np.where(ROW % 25 == 7, (SORTED + 1) % 3, SORTED),
    ),
    "a code of the label": (MIXED + 3 * RANDOM.randint(5, size=N), MIXED),
}


@pytest.mark.parametrize("case", LEAKS)
def test_a_column_that_predicts_the_label_is_named(case):
    values, labels = LEAKS[case]
    assert "'k' alone gives the label away" in said(NOISE.assign(k=values), labels)


def test_a_strong_measurement_and_a_rare_class_are_no_leak():
    assert not said(NOISE.assign(k=3 * MIXED + NOISE.u), MIXED)
    assert not said(NOISE.assign(k=FLAG), ROW % 14 == 0)


def test_rows_of_one_subject_are_warned_of_but_school_subjects_are_features():
    assert "data.group=3" in said(NOISE.assign(participant=ROW % 30), MIXED)
    school = dataset_from_arrays(NOISE.assign(subject=SITE), MIXED, strict=True)
    assert school.schema.features == 5 and not school.warnings


@pytest.mark.parametrize(
    ("columns", "rival"),
    [
        ({"survived": FLAG, "u": NOISE.u, "port": SITE}, "survived"),
        ({"u": NOISE.u, "broken": FLAG, "site": SITE, "v": NOISE.v}, "broken"),
        ({"u": NOISE.u, "Outcome": FLAG, "smokes": 1 - FLAG, "kids": MIXED}, "Outcome"),
        ({"class": MIXED, "u": NOISE.u, "alive": np.array(["no", "yes"])[FLAG]}, "alive"),
        ({"u": NOISE.u, "smokes": FLAG, "diagnosis": MIXED}, None),
        ({"u": NOISE.u, "sex": FLAG, "site": SITE}, None),
    ],
)
def test_a_rival_label_is_named_wherever_it_stands(tmp_path, columns, rival):
    warnings = load_dataset(written(pd.DataFrame(columns), tmp_path / "t.csv")).warnings
    assert [f"but {rival!r} could" in each for each in warnings] == ([True] if rival else [])


def test_a_split_by_order_is_advised_only_where_it_tests_every_class():
    log = NOISE.assign(date=pd.date_range("2024", periods=N))
    assert "in the order of 'date'" in said(log, MIXED) and "data.split=order" in said(log, MIXED)
    halves = ROW // 150
    assert "data.test" in said(log, halves) and "data.split=order" not in said(log, halves)
    assert "test part has only 1 of the 2 classes" in said(log, halves, split="order")
    assert not said(log, MIXED, split="order")


def test_copies_in_the_test_part_are_warned_of_unless_chance_explains_them(tmp_path):
    assert "copies of training rows" in said(pd.concat([NOISE] * 2), np.tile(MIXED, 2))
    grades = pd.DataFrame({"flag": FLAG, "site": SITE, "age": 20 + ROW * 7 % 12})
    assert not said(grades, MIXED)
    first, second = (written(grades.assign(label=MIXED), tmp_path / name) for name in "ab")
    assert "is a copy of the training file" in load_dataset(first, test=str(second)).warnings[0]


def test_a_test_file_may_have_a_comment_dots_and_another_class(tmp_path, caplog):
    train = written(NOISE.assign(k=np.array(["<=5", ">5"])[FLAG]), tmp_path / "a", header=False)
    (tmp_path / "b").write_text("|1x3 Cross validator\n1, 9, >5.\n2, 8, <=5.\n3, 7, other\n")
    data = load_dataset(train, test=str(tmp_path / "b"))
    assert [data.schema.class_names[i] for i in data.test.labels] == [">5", "<=5", "other"]
    assert "1 of 3 labels of data.test" in caplog.text


def test_the_values_tell_which_column_a_table_without_a_header_lacks(tmp_path, caplog):
    whole = NOISE.assign(k=ROW, label=FLAG)[["k", "u", "v", "label"]]
    schema = load_dataset(written(whole, tmp_path / "t", header=False), strict=True).schema
    for lacking, assumed in (("k", "column 3 is the label"), ("label", "column 1 is left out")):
        path = written(whole.drop(columns=lacking), tmp_path / "new", header=False)
        features, labels = load_features(path, schema)
        assert np.array_equal(features, NOISE) and f"assumed that {assumed}" in caplog.text
        assert labels is None if lacking == "label" else np.array_equal(labels, FLAG)


def test_one_feature_in_smaller_units_is_named_but_a_long_tail_is_not(caplog):
    frame = NOISE.assign(tail=np.where(ROW % 30 == 29, 1e5, 50 + ROW % 7))
    schema = dataset_from_arrays(frame, MIXED).schema
    features_from_arrays(frame[:20], schema)
    assert not caplog.text
    for name, rows in (("u", 20), ("v", 1)):
        features_from_arrays(frame.assign(**{name: frame[name] / 1000})[:rows], schema)
        assert f"are the units the same? See {name!r}" in caplog.text
