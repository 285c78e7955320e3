from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.studies.grid import checked_axes, parse_axes

TENS = [np.int64(10), np.uint8(10), np.array(10), np.float32(10), 1e1]


@pytest.mark.parametrize("ten", TENS, ids=repr)
def test_keys_and_keywords_take_any_spelling(small, ten):
    keys = ["seed", "precision.weight_bits", "evaluation.steps", "data.seed", "data.pool"]
    given, plain = (dict.fromkeys(keys, each) | {"network.hidden": [each]} for each in (ten, 10))
    dumps = [spikeloop.load_config(small, each).model_dump_json() for each in (given, plain)]
    assert dumps[0] == dumps[1]
    assert spikeloop.Config(seed=ten).seed == 10
    model = spikeloop.train(small, stop_after=ten, seeds=ten / 10).models[0]
    assert model.learn([[0, 0, 1, 1]], [0], epochs=ten).samples == 20


@pytest.mark.parametrize(
    "value", [True, np.True_, "3", 2.5, np.nan, np.inf, np.array([3])], ids=repr
)
def test_nothing_else_is_a_whole_number(small, value):
    with pytest.raises(spikeloop.InputError, match="integer"):
        spikeloop.load_config(small, {"encoding.steps": value})
    with pytest.raises(spikeloop.InputError, match="whole number"):
        spikeloop.train(small, stop_after=value)


def test_files_and_options_take_them_too(cli, small):
    Path("c.yaml").write_text(small.read_text().replace("steps: 40", "steps: 4e1"))
    result = cli("train", "c.yaml", "--set", "seed=1.0", "--stop-after", "1e1", "--json").json
    assert (result["samples"], result["per_seed"][0]["seed"]) == (10, 1)
    assert "not a whole number" in cli("train", small, "--seeds", "2.5").error


def test_a_sweep_lists_them_as_integers():
    texts = ["encoding.steps=1e2", "network.hidden=[8.0]", "network.inputs=4.0", "neuron.v_th=8.0"]
    axes = checked_axes(parse_axes(texts), {})
    assert repr(list(axes.values())) == "[[100], [[8]], [4], [8.0]]"


def test_the_classifier_takes_them():
    pytest.importorskip("sklearn")
    fitted = spikeloop.SpikingClassifier(4.0, steps=1e1, epochs=1).fit([[0], [1]], [0, 1])
    assert fitted.model_.config.network.hidden == (4,)
