"""Every `data` key takes effect or is refused, is resolved, and leaves stored files alone."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeloop
from spikeloop.config.naming import naming_text
from spikeloop.data.keys import KEYS
from spikeloop.data.load import dataset_from_arrays, load_dataset
from spikeloop.data.options import DataOptions
from spikeloop.support.errors import InputError

STORED = Path(__file__).parent.parent / "stored" / "row-numbers"
RANDOM = np.random.RandomState(0)
Y = np.arange(90) % 3
FRAME = pd.DataFrame(
    {
        "serial": np.arange(90),
        "a": np.where(np.arange(90) == 5, np.nan, RANDOM.normal(Y).round(2)),
        "b": RANDOM.normal(size=90).round(2),
        "batch": RANDOM.randint(9, size=90),
    }
)
IMAGES = RANDOM.uniform(size=(90, 4, 4))
QUICK = {"learning.epochs": 1, "evaluation.curve_points": 0}
VALUES = {
    "label": "batch",
    "ignore": "b",
    "keep": "serial",
    "missing": "drop",
    "split": "order",
    "group": "batch",
    "seed": 1,
    "validation_fraction": 0.3,
    "test_fraction": 0.3,
    "scaling": "range",
    "image_size": 2,
    "encoding": "cp1251",
    "decimal": ",",
    "header": False,
    "sheet": 2,
    "time_unit": "s",
    "pool": 2,
    "windows": 2,
}


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def train(*config, overrides=None, **given):
    return spikeloop.train(*config, overrides=QUICK | (overrides or {}), progress=False, **given)


@pytest.fixture
def readers(tmp_path):
    np.savez(tmp_path / "t.npz", x=FRAME.to_numpy(), y=Y, feature_names=list(FRAME))
    return {
        "built-in": lambda **keys: load_dataset("binary", **keys),
        "frame": lambda **keys: dataset_from_arrays(FRAME, Y, **keys),
        "npz": lambda **keys: load_dataset(tmp_path / "t.npz", **keys),
        "images": lambda **keys: dataset_from_arrays(IMAGES, Y, **keys),
    }


def test_every_key_belongs_to_a_kind():
    always = {"strict", "test", "kind", "guessed"}
    assert set().union(*KEYS.values()) | always == set(DataOptions.model_fields)


@pytest.mark.parametrize("source", ["built-in", "frame", "npz", "images"])
def test_a_key_changes_the_data_or_is_refused(readers, source):
    plain = readers[source](strict=True).fingerprint()
    for key, value in VALUES.items():
        try:
            changed = readers[source](strict=True, **{key: value})
        except InputError as error:
            assert key in str(error)
        else:
            assert changed.fingerprint() != plain, key


@pytest.mark.parametrize("key", ["ignore", "keep", "group"])
@pytest.mark.parametrize("source", ["frame", "npz"])
def test_a_name_that_does_not_exist_is_refused(readers, source, key):
    with pytest.raises(InputError, match=f"no column 'nosuch' for data.{key}"):
        readers[source](**{key: "nosuch"})


@pytest.mark.parametrize("source", ["built-in", "frame", "npz", "images"])
def test_a_second_source_is_the_test_part(readers, tmp_path, source):
    rows = {"built-in": np.eye(2), "images": IMAGES[:2]}.get(source, FRAME.to_numpy()[:2])
    np.savez(tmp_path / "test.npz", x=rows, y=[0, 1])
    whole = readers[source](strict=True)
    data = readers[source](strict=True, test=str(tmp_path / "test.npz"))
    assert np.array_equal(data.test.features, rows.reshape(2, -1)[:, -data.schema.features :])
    assert len(data.train) == len(whole.train) + (source != "built-in") * len(whole.test)
    with pytest.raises(InputError, match=r"data\.test_fraction has no effect"):
        readers[source](test=str(tmp_path / "test.npz"), test_fraction=0.5)
    np.savez(tmp_path / "test.npz", x=rows, y=[6, 7])
    with pytest.raises(InputError, match=r"2 of 2 labels of data\.test"):
        readers[source](test=str(tmp_path / "test.npz"))


def test_the_training_file_is_no_test_part():
    with pytest.raises(InputError, match="the training data itself"):
        load_dataset(STORED / "noise.csv", test=str(STORED / "noise.csv"))


def test_the_resolved_config_holds_every_choice_and_repeats_the_bits(cli, tmp_path):
    frame = FRAME.assign(site=["n", "s"] * 45, fault=Y)
    frame[:70].to_csv("t.csv", index=False)
    frame[70:].iloc[:, ::-1].to_csv("u.csv", index=False)
    keys = {"data.test": "u.csv", "data.group": "batch"}
    first = train(data="t.csv", overrides=keys, out="m")
    data = spikeloop.load_config("m/resolved-config.yaml").data
    assert (data.label, data.ignore, data.split) == ("site", ("serial",), "group")
    assert (data.strict, data.test) == (True, str(tmp_path / "u.csv"))
    again = train("m/resolved-config.yaml")
    assert np.array_equal(again.weights, first.weights) and again.config == first.config
    (tmp_path / "m" / "c.yaml").write_text("data: {source: ../t.csv, test: ../u.csv}")
    assert len(spikeloop.load_data("m/c.yaml").test.labels) == 20
    said = cli("predict", "m", "--data", "u.csv", "--set", "data.scaling=range").error
    assert "data.scaling has no effect once the network is trained" in said


def test_a_frame_takes_its_label_from_the_key_and_its_config_serves_again():
    frame = FRAME.assign(fault=Y)
    model = train(data=frame, overrides={"data.label": "fault"})
    assert model.config == train(data=frame, label=5).config
    assert np.array_equal(train(model.config, data=frame).weights, model.weights)
    assert np.array_equal(train(model.config, data=FRAME, labels=Y).weights, model.weights)


def test_a_files_column_numbers_are_not_applied_to_the_rows_made_from_it():
    config = train(data=STORED / "noise.csv").config
    assert config.data.ignore == ("1",)
    rows = spikeloop.load_data(config).train
    assert spikeloop.load_data(config, data=rows.data, labels=rows.labels).train.data.shape[1] == 2


def test_a_preset_leaves_out_row_numbers_and_refuses_idle_keys():
    assert spikeloop.load_data("yinyang", data=STORED / "noise.csv").train.data.shape[1] == 2
    with pytest.raises(InputError, match=r"data\.seed has no effect.*can be removed"):
        spikeloop.load_data("binary", overrides={"data.seed": 1})


@pytest.mark.parametrize(
    ("kind", "weights", "said"),
    [
        ("csv", "8e5e47bd02138e85", "leave it out with --set data.strict=true"),
        ("npz", "62d6862b2e7848be", "the config's data.ignore has no effect"),
    ],
)
def test_what_was_stored_gives_the_bits_it_gave(caplog, kind, weights, said):
    config, data = STORED / f"{kind}.yaml", STORED / f"noise.{kind}"
    stopped = STORED / f"{kind}-stopped.npz"
    for source, given in (
        (config, {}),
        (config, {"data": data}),
        (config, {"resume": stopped}),
        (None, {"resume": stopped, "data": data}),
    ):
        model = spikeloop.train(source, **given, progress=False)
        assert digest(model.weights[0].tobytes()) == weights
    assert said in caplog.text
    assert digest(spikeloop.train(model.config, progress=False).weights[0].tobytes()) == weights


def test_a_key_given_on_top_of_a_stored_config_takes_effect_and_is_repeated():
    model = train(STORED / "npz.yaml", overrides={"data.ignore": "a"})
    assert (model.config.data.ignore, model.config.data.keep) == (("a",), ("serial",))
    assert np.array_equal(train(model.config).weights, model.weights)


def test_added_keys_do_not_rename_the_folder_of_a_stored_sweep():
    assert digest(naming_text(spikeloop.load_config("yinyang")).encode()) == "d505035bae2ca5a3"


def test_what_was_guessed_is_chosen_anew_for_other_data(tmp_path, caplog):
    FRAME.assign(label=Y).to_csv(tmp_path / "t.csv", index=False)
    other = FRAME.assign(serial=FRAME.b**2)
    other.assign(target=Y).to_csv(tmp_path / "u.csv", index=False)
    np.savez(tmp_path / "u.npz", x=other.to_numpy(), y=Y)
    config = train(data=tmp_path / "t.csv").config
    assert config.data.guessed == ("label", "serial")
    for name, label in (("u.csv", "target"), ("u.npz", None)):
        data = train(config, data=tmp_path / name).config.data
        assert (data.label, data.ignore) == (label, ())
    assert "guessed 'label', 'serial' in other data" in caplog.text
    own = train(data=tmp_path / "t.csv", label="label").config
    with pytest.raises(InputError, match="no column 'label'"):
        train(own, data=tmp_path / "u.csv")
    framed = train(data=FRAME.assign(fault=Y), label="fault").config
    np.savez(tmp_path / "t.npz", x=FRAME.to_numpy(), y=Y)
    assert train(framed, data=tmp_path / "t.npz").config.data.label is None


def test_a_trained_network_takes_the_keys_of_its_training_and_notes_those_of_splits(
    tmp_path, caplog
):
    FRAME.assign(fault=Y).to_csv(tmp_path / "t.csv", index=False)
    keys = {"data.ignore": ["b"], "data.label": "fault", "data.header": True}
    model = train(data=tmp_path / "t.csv", overrides=keys)
    rows = FRAME[["a", "batch"]]
    rows.to_csv(tmp_path / "new.csv", index=False)
    np.savez(tmp_path / "new.npz", x=rows.to_numpy())
    how = {"out": tmp_path / "p", "progress": False}
    for name in ("new.csv", "new.npz"):
        found = spikeloop.predict(model, tmp_path / name, overrides=keys | {"data.seed": 3}, **how)
        assert found.predictions == model.predict(rows).tolist()
    assert "data.seed has no effect" in caplog.text
    with pytest.raises(InputError, match="no column 'nosuch'"):
        spikeloop.predict(model, rows, overrides={"data.ignore": "nosuch"}, **how)
    assert model.learn(rows, Y, overrides={"data.seed": 3}, progress=False).test_accuracy is None


def test_the_flags_of_a_stored_training_resume_it():
    given = {"data": STORED / "noise.npz", "resume": STORED / "npz-stopped.npz"}
    model = spikeloop.train(**given, overrides={"data.ignore": "serial"}, progress=False)
    assert digest(model.weights[0].tobytes()) == "62d6862b2e7848be"


def test_keys_that_others_overrule_do_not_pass_in_silence(tmp_path, caplog):
    FRAME.assign(label=Y).to_csv(tmp_path / "t.csv", index=False)
    for key in ("ignore", "keep"):
        load_dataset(tmp_path / "t.csv", label="label", **{key: "label"})
        assert f"data.{key} has no effect on the label" in caplog.text
    with pytest.raises(InputError, match=r"data\.split=random has no effect"):
        train(data=FRAME, labels=Y, overrides={"data.group": "batch", "data.split": "random"})


def test_an_array_keeps_a_ramp_and_the_classifier_every_column(caplog):
    rows = np.c_[np.linspace(-1, 1, 90), np.arange(90), FRAME.b]
    assert dataset_from_arrays(rows, Y, strict=True).choices["ignore"] == ("2",)
    assert "column 1 looks like a timestamp but is used" in caplog.text
    fitted = spikeloop.SpikingClassifier(epochs=1, overrides={"data.seed": 1}).fit(rows, Y)
    assert spikeloop.load_data(fitted.model_.config, data=rows, labels=Y).train.data.shape[1] == 3
    assert "column 2 looks like a row number but is used" in caplog.text


def test_the_classifier_takes_text_and_gaps():
    frame = FRAME[["a"]].assign(site=np.array(["n", "s", "w"])[Y])
    fitted = spikeloop.SpikingClassifier(epochs=5).fit(frame, Y).partial_fit(frame, Y)
    assert fitted.score(frame, Y) > 0.9
    assert fitted.predict(pd.DataFrame({"a": [np.nan], "site": ["w"]})).tolist() == [2]


def test_a_model_says_once_that_equal_rows_may_differ(caplog):
    keys = {"encoding.kind": "poisson", "evaluation.same_seed": False}
    model = train(data=IMAGES, labels=Y, overrides=keys)
    model.predict(IMAGES[:2])
    model.predict(IMAGES[:2])
    assert caplog.text.count("equal rows may get different answers") == 1
