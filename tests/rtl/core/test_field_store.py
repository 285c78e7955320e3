"""Through the neurons and the controllers, which each have one."""

import pytest

from spikeloop.golden_model.network import Network
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.core.controllers import Controllers
from spikeloop.rtl.core.neurons import Neurons
from spikeloop.rtl.interface.image import Preload


def test_a_host_write_changes_one_field_of_one_neuron(simulate, draw):
    dice = draw()
    first, second = (dice.wild_network(Network.zeros(dice.architecture)).output for _ in "12")
    block = Controllers(dice.design, None)
    names = list(block.stored.signature.members)
    held, new = ({name: (x.parameters | x.state)[name] for name in names} for x in (first, second))

    @simulate(block)
    async def _(bench):
        await bench.write_fields(held)
        for name in names:
            held[name][1] = new[name][1]
            await bench.write_fields({name: new[name][1:2]}, first=1)
            stored = await bench.read_fields(names, range(3))
            assert stored == {name: values.tolist() for name, values in held.items()}


@pytest.mark.parametrize("unit, name", [(Neurons, "v_th"), (Controllers, "leak_u_n")])
def test_preloaded_parameters_are_there_at_power_up(simulate, draw, unit, name):
    dice = draw(hidden=(2,))
    network = dice.wild_network(Network.zeros(dice.architecture))
    expected = [value for layer in network.layers for value in layer.parameters.get(name, [])]

    @simulate(unit(dice.design, Preload(network, Settings(1, 0, 0))))
    async def _(bench):
        assert await bench.read_fields([name], range(len(expected))) == {name: expected}
