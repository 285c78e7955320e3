"""Which columns of a table are used, and how text and gaps become numbers."""

import logging

import numpy as np
import pandas as pd
import pytest

from spikeloop.data.dataset import Schema
from spikeloop.data.load import (
    dataset_from_arrays,
    features_from_arrays,
    load_dataset,
    load_features,
)
from spikeloop.support.errors import InputError

N = 120
RANDOM = np.random.RandomState(0)
NOISE = pd.DataFrame(RANDOM.normal(size=(N, 2)).round(3), columns=["a", "b"])
Y = np.arange(N) // 40
MIXED = NOISE.assign(site=RANDOM.choice(["north", "south", "west"], N), label=Y)


@pytest.fixture
def csv(tmp_path):
    def write(frame, name="t.csv", **how):
        frame.to_csv(tmp_path / name, index=False, **how)
        return tmp_path / name

    return write


def all_rows(data):
    return np.concatenate([part.features for part in (data.train, data.validation, data.test)])


NO_FEATURES = {
    "counter": ("k", np.arange(N) + 7),
    "falling counter": ("k", -np.arange(N)),
    "shuffled counter": ("k", RANDOM.permutation(N)),
    "counter with holes": ("k", np.sort(RANDOM.permutation(2 * N)[:N])),
    "uneven clock": ("k", np.cumsum(RANDOM.uniform(0.015, 0.017, N))),
    "epoch times": ("k", 1.7e9 + np.cumsum(RANDOM.exponential(50, N))),
    "named time": ("Time (s)", np.cumsum(RANDOM.exponential(1, N))),
    "named start": ("start_time", np.cumsum(np.random.RandomState(1).exponential(1, N))),
    "named counter that starts again": ("frame", np.arange(N) % 12),
    "named timestamp": ("timestamp", RANDOM.uniform(0, 1e4, N)),
    "named identifier": ("PassengerId", RANDOM.randint(10**7, size=N)),
    "named number": ("Sample code number", RANDOM.randint(10**7, size=N)),
    "names": ("k", [f"P{i:03}" for i in range(N)]),
    "dates": ("k", [f"{1 + i % 28}/02/2024" for i in range(N)]),
    "subject": ("subject", np.arange(N) // 30),
    "text patient": ("patient_nbr", [f"P{i % 12}" for i in range(N)]),
    "shuffled epoch times": ("k", 1.7e9 + np.random.RandomState(1).uniform(0, 1e7, N)),
    "shuffled clock": ("time", np.random.RandomState(1).permutation(N) * 0.02),
    "shuffled ticks": ("k", np.random.RandomState(1).permutation(N) * 50),
    "times of day": ("Time", [f"{i * 7 % 24}:{i % 60:02}" for i in range(N)]),
    "empty": ("k", np.full(N, np.nan)),
}
FEATURES = {
    "sorted measurement": np.sort(RANDOM.normal(size=N)),
    "sorted age": np.sort(RANDOM.randint(18, 80, N)),
    "sorted price": np.sort(RANDOM.randint(10**6, size=N)),
    "grid axis": np.arange(N) % 20,
    "duration": np.sort(RANDOM.exponential(200, N)),
    "time_in_hospital": np.sort(RANDOM.randint(1, 15, N)),
    "time": RANDOM.exponential(200, N),
    "T": np.sort(RANDOM.normal(300, 5, N)),
    "refractive index": RANDOM.normal(1.5, 0.1, N),
    "Reynolds number": RANDOM.randint(10**7, size=N),
    "days since date": RANDOM.randint(300, size=N),
    "level": np.random.RandomState(1).randint(10**5, size=N),
    "ID": RANDOM.uniform(4, 5, N),
    "education_id": RANDOM.randint(4, size=N),
    "Id_mA": RANDOM.randint(500, size=N),
    "ID (mm)": RANDOM.randint(10, 50, N),
    "patient age": RANDOM.randint(18, 60, N),
    "revenue": RANDOM.uniform(1e9, 2e9, N).round(),
}


@pytest.mark.parametrize("case", NO_FEATURES)
def test_what_names_a_row_is_left_out_wherever_it_stands(csv, caplog, case):
    name, values = NO_FEATURES[case]
    frame = NOISE.assign(**{name: values})[["a", name, "b"]]
    for data in (
        dataset_from_arrays(frame, Y, strict=True),
        load_dataset(csv(frame.assign(label=Y)), strict=True),
    ):
        assert data.schema.feature_names == ("a", "b")
        assert data.choices["ignore"] == (name,)
        assert np.array_equal(features_from_arrays(frame, data.schema)[0], NOISE)
    assert f"left out {name!r}" in caplog.text


@pytest.mark.parametrize("name", FEATURES)
def test_a_measurement_stays(name):
    data = dataset_from_arrays(NOISE.assign(**{name: FEATURES[name]}), Y, strict=True)
    assert data.schema.feature_names == ("a", "b", name)


def test_a_counter_in_plain_arrays_is_left_out_and_can_be_put_back(tmp_path):
    rows = np.c_[NOISE.a, np.arange(N), NOISE.b]
    np.savez(tmp_path / "t.npz", x=rows, y=Y)
    for data in (
        dataset_from_arrays(rows, Y, strict=True),
        load_dataset(tmp_path / "t.npz", strict=True),
    ):
        for given in (rows, NOISE.to_numpy()):
            assert np.array_equal(features_from_arrays(given, data.schema)[0], NOISE)
    kept = dataset_from_arrays(rows, Y, strict=True, ignore=2, keep=2)
    assert kept.schema.features == 3
    assert "column 2 alone gives the label away" in kept.warnings[0]
    assert not dataset_from_arrays(NOISE, Y).warnings


def test_a_log_is_recognised_and_can_be_split_by_order():
    walk = np.cumsum(np.random.RandomState(1).normal(size=(N, 3)), axis=0)
    labels = np.arange(N) // 10 % 2
    assert "data.split=order" in dataset_from_arrays(walk, labels).warnings[0]
    data = dataset_from_arrays(walk, labels, split="order")
    assert not data.warnings
    assert set(data.test.features[:, 0]) == set(walk[-24:, 0])
    assert set(data.validation.features[:, 0]) == set(walk[-42:-24, 0])
    with pytest.raises(InputError, match="leaves a class without training rows"):
        dataset_from_arrays(walk, Y, split="order")


def test_a_group_stays_in_one_part():
    subject = np.arange(N) // 8
    frame = NOISE.assign(trait=np.sin(subject), subject_id=subject)
    assert "data.group=4" in dataset_from_arrays(frame, Y, strict=True).warnings[0]
    data = dataset_from_arrays(frame, Y, group="subject_id")
    parts = [set(part.features[:, 2]) for part in (data.train, data.validation, data.test)]
    assert [len(part) for part in parts] == [10, 2, 3] and len(set.union(*parts)) == 15
    assert set(data.test.labels) == {0, 1, 2}
    assert (data.schema.features, data.choices["split"]) == (3, "group")


def test_the_label_and_columns_are_said_and_so_is_a_rival(csv, caplog):
    caplog.set_level(logging.INFO, "spikeloop")
    frame = MIXED.rename(columns={"label": "fault"})
    data = load_dataset(csv(frame))
    assert "'site', but 'fault' could hold the classes" in data.warnings[0]
    assert "label: 'site'; 3 classes: 'north', 'south', 'west'" in caplog.text
    assert "features: 'a', 'b', 'fault'" in caplog.text
    with pytest.raises(InputError, match="any of the columns 'site', 'fault', 'shift';"):
        load_dataset(csv(frame.assign(shift=["day", "night"] * 60)))


@pytest.mark.parametrize(
    ("names", "alike"),
    [
        (("-1", "1", "x"), False),
        (("A", "A-", "B"), False),
        (("v1.5", "v15", "B"), False),
        (("red-pine", "Red pine", "B"), True),
    ],
)
def test_a_sign_is_not_a_spelling(caplog, names, alike):
    dataset_from_arrays(NOISE, np.array(names)[Y])
    assert ("look alike" in caplog.text) == alike


def test_text_gets_an_input_for_each_value_and_a_new_value_none(csv, caplog):
    data = load_dataset(csv(MIXED))
    schema = Schema.from_json(data.schema.to_json())
    assert schema.feature_names == ("a", "b", "site=north", "site=south", "site=west")
    frame = dataset_from_arrays(MIXED.astype({"site": "category"}), None, label="label")
    assert np.array_equal(all_rows(frame), all_rows(data))
    new = pd.DataFrame({"site": ["west", "east", None], "b": 0.5, "a": 0.25})
    expected = [[0.25, 0.5, 0, 0, 1], [0.25, 0.5, 0, 0, 0], [0.25, 0.5, 0, 0, 0]]
    assert features_from_arrays(new, schema)[0].tolist() == expected
    assert "in 1 of 3 rows, 'site' has a value not seen in training" in caplog.text
    assert load_features(csv(new[["a", "b", "site"]], header=False), schema)[0].tolist() == expected
    assert features_from_arrays(expected, schema)[0].tolist() == expected
    assert schema.scale(np.array(expected))[0, -3:].tolist() == [0, 0, 1]


def test_a_value_that_only_the_test_part_has_gets_no_input():
    frame = MIXED.assign(site=[*MIXED.site[:-5], *["east"] * 5], label=np.arange(N) % 3)
    data = dataset_from_arrays(frame, None, label="label", split="order")
    assert data.schema.text_columns[0].values == ("north", "south", "west")


@pytest.mark.parametrize(
    "values",
    [
        ["0", "1", "2"] * 8 + ["3+"],
        [*"23456789", "10", *"JQKA"],
        ["True", "False"] * 15 + ["unknown"],
    ],
)
def test_a_few_numbers_and_words_are_text_and_no_label(csv, caplog, values):
    data = load_dataset(csv(NOISE.assign(z=np.resize(values, N), kind=Y)))
    assert set(data.schema.text_columns[0].values) == set(values)
    assert data.schema.label_name == "kind" and "'z' mixes numbers and words" in caplog.text


def test_a_category_named_id_and_lap_times_are_features():
    laps = [f"{1 + i % 2}:{i * 7 % 60:02}" for i in range(N)]
    frame = pd.DataFrame({"lap": laps, "region_id": MIXED.site})
    schema = dataset_from_arrays(frame, Y, strict=True).schema
    new = pd.DataFrame({"lap": ["1:23.5"], "region_id": ["south"]})
    assert features_from_arrays(new, schema)[0].tolist() == [[83.5, 0, 1, 0]]


def test_a_column_number_may_have_a_point(csv):
    path = csv(MIXED.rename(columns={"a": "40"}))
    schema = load_dataset(path, label=4.0, ignore=2.0).schema
    assert (schema.label_name, schema.column_names) == ("label", ("40", "site"))
    assert dataset_from_arrays(MIXED, None, label=4.0).schema.column_names == ("a", "b", "site")
    named = load_dataset(csv(MIXED.rename(columns={"a": "2.0"})), ignore=2.0)
    assert named.schema.column_names == ("b", "site")


def test_a_table_of_words_keeps_its_first_row(csv):
    words = pd.DataFrame({"doors": ["2", "3", "more"] * 40, "site": MIXED.site, "ok": MIXED.site})
    for header in (True, False):
        data = load_dataset(csv(words[::-1], header=header), label=3)
        assert all_rows(data).shape == (N, 6)


@pytest.mark.parametrize("mark", ["", "?", "NA", "NaN"])
@pytest.mark.parametrize(("rule", "average"), [("median", np.median), ("mean", np.mean)])
def test_gaps_are_filled_from_the_training_part_alone(csv, caplog, mark, rule, average):
    frame = NOISE.assign(a=NOISE.a.mask(np.arange(N) % 10 == 0), label=Y)
    data = load_dataset(csv(frame, na_rep=mark, header=False), missing=rule)
    trained = data.train.features[:, 0]
    fill = data.schema.summary.fill[0]
    assert fill == pytest.approx(average(trained[trained != fill]), abs=0.02)
    assert fill != pytest.approx(average(frame.a.dropna()), abs=1e-6)
    assert np.sum(all_rows(data)[:, 0] == fill) >= 12
    assert f"12 gaps are filled with the training part's {rule}" in caplog.text
    assert features_from_arrays([[np.nan, 1]], data.schema)[0].tolist() == [[fill, 1]]


def test_rows_with_gaps_may_be_dropped_or_refused_but_new_ones_get_an_answer(csv, caplog):
    frame = MIXED.copy()
    frame.loc[3, "a"] = frame.loc[4, "site"] = frame.loc[5, "label"] = None
    assert len(all_rows(load_dataset(csv(frame)))) == N - 1
    data = dataset_from_arrays(frame, None, label="label", missing="drop")
    assert len(all_rows(data)) == N - 3
    assert "2 of 120 rows have gaps" in caplog.text and "missing in 1 of 120" in caplog.text
    assert np.isfinite(load_features(csv(frame), data.schema)[0]).all(axis=1).sum() == N
    with pytest.raises(InputError, match=r"row 5, column 1 \('a'\).*row 6, column 3 \('site'\)"):
        load_dataset(csv(frame), missing="refuse")


def test_one_refusal_lists_every_spoiled_column(csv):
    frame = MIXED.astype(object)
    frame.loc[3, "a"], frame.loc[110, "b"] = "1.2.3", "<0.1"
    with pytest.raises(InputError, match=r"row 5.*'1\.2\.3'.*row 112.*'<0\.1'.*ignore=\[1, 2\]"):
        load_dataset(csv(frame))


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize(("factor", "said"), [(1.5, ""), (1000, "far outside"), (0.001, "smaller")])
def test_other_units_are_warned_of(caplog, stored, factor, said):
    schema = dataset_from_arrays(NOISE, Y).schema
    schema = schema if stored else schema.model_copy(update={"summary": None})
    features_from_arrays(NOISE * factor, schema)
    assert said in caplog.text and bool(said) == bool(caplog.text)


@pytest.mark.parametrize(("suffix", "library"), [("xlsx", "openpyxl"), ("parquet", "pyarrow")])
def test_workbooks_and_parquet_read_as_the_csv_does(csv, tmp_path, suffix, library):
    pytest.importorskip(library)
    frame = MIXED.assign(when=pd.date_range("2024-01-01", periods=N, freq="h"))
    frame.loc[3, "a"] = frame.loc[4, "site"] = None
    frame, path = frame.astype({"site": "category"}), tmp_path / f"t.{suffix}"
    (frame.to_excel if suffix == "xlsx" else frame.to_parquet)(path, index=False)
    assert load_dataset(path).fingerprint() == load_dataset(csv(frame)).fingerprint()
    assert load_dataset(path, keep="when").train.features[:, -1].min() >= 1704067200
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="truncated, damaged or not a"):
        load_dataset(path)


def test_a_sparse_arff_row_has_zeros_and_first_values(tmp_path):
    head = "@relation r\n@attribute a real\n@attribute s {x,y}\n@attribute z {no,'o k'}\n@data\n"
    (tmp_path / "dense").write_text(head + "0,y,no\n2,x,'o k'\n" * 6)
    (tmp_path / "sparse").write_text(head + "{1 y}\n{0 2, 2 'o k'}\n" * 6)
    dense, sparse = (load_dataset(tmp_path / name) for name in ("dense", "sparse"))
    assert dense.fingerprint() == sparse.fingerprint()
    assert dense.schema.class_names == ("no", "o k")


def test_measurements_that_are_mostly_below_a_limit_are_not_taken_for_text(csv):
    censored = MIXED.a.astype(object).mask(MIXED.a < 0.5, "<0.5")
    with pytest.raises(InputError, match=r"'<0\.5' is not a finite number"):
        load_dataset(csv(MIXED.assign(a=censored)))


def test_a_constant_remark_is_no_label_and_spellings_of_a_value_are_noted(csv, caplog):
    assert load_dataset(csv(NOISE.assign(remark="ok", fault=Y))).schema.label_name == "fault"
    load_dataset(csv(MIXED.assign(site=["North", "north", "west"] * 40)))
    assert "look alike but are kept apart: 'North', 'north'" in caplog.text
