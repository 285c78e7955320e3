import numpy as np
import pytest

from spikeloop import InputError, load_config
from spikeloop.config.derive import architecture_of
from spikeloop.golden_model.network import CONTROLLER_PARAMETERS, NEURON_PARAMETERS
from spikeloop.training.initial import initial_network


def parameters(**mismatch):
    config = load_config("yinyang-hidden", {"mismatch": mismatch})
    layers = initial_network(config, architecture_of(config, 4, 3)).layers
    return {
        name: np.concatenate([each.parameters[name] for each in layers if name in each.parameters])
        for name in layers[-1].parameters
    }


@pytest.mark.parametrize(
    ("mismatch", "perturbed"),
    [
        ({"neuron_cv": 0.2}, NEURON_PARAMETERS),
        ({"controller_cv": 0.2}, CONTROLLER_PARAMETERS),
        ({"cv": 0.2, "controller_cv": 0}, NEURON_PARAMETERS),
        ({"cv": 0.2, "neuron_cv": 0}, CONTROLLER_PARAMETERS),
    ],
)
def test_neurons_and_controllers_take_their_own_part_of_the_same_draw(mismatch, perturbed):
    ideal, whole = parameters(), parameters(cv=0.2)
    for name, values in parameters(**mismatch).items():
        assert not np.array_equal(ideal[name], whole[name])
        assert np.array_equal(values, (whole if name in perturbed else ideal)[name])


@pytest.mark.parametrize("name", ["cv", "neuron_cv", "controller_cv"])
def test_a_spread_is_checked(name):
    for value in (-0.1, 1.5):
        with pytest.raises(InputError, match=f"mismatch.{name} is {value}"):
            load_config("yinyang", {f"mismatch.{name}": value})
    with pytest.raises(InputError, match=f"mismatch.{name} above 0 needs"):
        load_config("yinyang", {f"mismatch.{name}": 0.1, "hardware.parameters": "constant"})
