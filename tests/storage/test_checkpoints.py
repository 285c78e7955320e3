import json
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.golden_model.comparison import differences
from spikeloop.storage.checkpoint import DESCRIPTION, load_checkpoint, save_checkpoint

STORED = Path(__file__).parent.parent / "stored"


def rewritten(source, target, describe=lambda description: None, **replaced):
    arrays = dict(np.load(source))
    description = json.loads(arrays[DESCRIPTION].tobytes())
    describe(description)
    arrays[DESCRIPTION] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    arrays |= {name.replace("__", "."): array for name, array in replaced.items()}
    np.savez(target, **{name: array for name, array in arrays.items() if array is not None})
    return target


def test_saving_what_was_loaded_gives_the_same_bytes(trained, tmp_path):
    checkpoint = load_checkpoint(trained)
    copy = save_checkpoint(checkpoint, tmp_path / "copy.npz")
    assert copy.read_bytes() == trained.read_bytes()
    assert not list(differences(checkpoint.network, load_checkpoint(copy).network))
    assert checkpoint.network.output.state["v"].any()
    assert [point.samples for point in checkpoint.curve] == [0, 50, 100, 150, 200]


def test_a_cut_or_flipped_checkpoint_is_refused_or_unchanged(trained, tmp_path):
    content, path = trained.read_bytes(), tmp_path / "damaged.npz"
    for length in range(0, len(content), 211):
        path.write_bytes(content[:length])
        with pytest.raises(spikeloop.InputError, match=r"damaged\.npz"):
            load_checkpoint(path)
    for at in range(0, len(content), 97):
        path.write_bytes(content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :])
        try:
            loaded = load_checkpoint(path)
        except spikeloop.InputError:
            continue
        assert save_checkpoint(loaded, path).read_bytes() == content


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"describe": lambda stored: stored.update(format=2)}, "format 2 is from a newer"),
        ({"describe": lambda stored: stored.update(presented=-1)}, "presented"),
        ({"describe": lambda stored: stored["config"].update(seed="x")}, "seed"),
        ({"describe": lambda stored: stored["data"].clear()}, "class_names"),
        ({"describe": lambda stored: stored["saturations"].clear()}, "missing"),
        ({"layer1__v": None}, "layer1.v"),
        ({"layer1__weights": np.zeros((5, 3), int)}, "wrong shape"),
        ({"layer1__weights": np.full((3, 5), 2048)}, "outside its format"),
        ({"layer1__s": np.full(3, 2)}, "outside its format"),
        ({"layer0__leak_v": np.zeros(5, int)}, "outside its format"),
    ],
)
def test_a_checkpoint_that_does_not_add_up_is_refused(trained, tmp_path, change, cause):
    with pytest.raises(spikeloop.InputError, match=cause):
        load_checkpoint(rewritten(trained, tmp_path / "edited.npz", **change))


def test_foreign_files_are_named_as_such(cli, small):
    np.savez("other.npz", weights=np.zeros(3))
    for path in ("other.npz", small):
        assert "not a spikeloop checkpoint" in cli("export", path).error


# The files in tests/stored were written by release 0.1. They must open in every later release,
# so they are never regenerated.


def _assert_holds(actual, stored):
    for name, value in stored.items():
        if isinstance(value, dict):
            _assert_holds(actual[name], value)
        else:
            assert actual[name] == value, name


def test_a_format_1_checkpoint_opens_whole():
    arrays = dict(np.load(STORED / "checkpoint-format-1.npz"))
    stored = json.loads(arrays.pop(DESCRIPTION).tobytes())
    checkpoint = load_checkpoint(STORED / "checkpoint-format-1.npz")
    _assert_holds(checkpoint.config.model_dump(mode="json"), stored["config"])
    _assert_holds(checkpoint.schema.to_json(), stored["data"])
    assert (checkpoint.presented, checkpoint.total) == (250, stored["total"])
    assert [vars(point.validation) for point in checkpoint.curve] == [
        point["validation"] for point in stored["curve"]
    ]
    assert checkpoint.network.saturations == stored["saturations"]
    for name, array in arrays.items():
        prefix, variable = name.split(".")
        layer = checkpoint.network.layers[int(prefix.removeprefix("layer"))]
        np.testing.assert_array_equal(
            (vars(layer) | layer.parameters | layer.state)[variable], array
        )


def test_a_format_1_checkpoint_answers_and_resumes_as_its_config_trains():
    model = spikeloop.load(STORED / "checkpoint-format-1.npz")
    assert model.predict([[0, 0], [10, 0], [0, 10]]).tolist() == ["apple", "pear", "plum"]
    resumed = spikeloop.train(resume=model, data=STORED / "fruit.csv")
    np.testing.assert_equal(
        resumed.weights, spikeloop.train(STORED / "config-format-1.yaml").weights
    )


def test_a_format_1_config_opens_whole():
    config = spikeloop.load_config(STORED / "config-format-1.yaml", {"data.source": "fruit.csv"})
    assert config == spikeloop.load(STORED / "checkpoint-format-1.npz").config
