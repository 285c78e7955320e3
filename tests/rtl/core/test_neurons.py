from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from spikeloop.golden_model import dynamics
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.fixed_point import saturate
from spikeloop.golden_model.network import Network
from spikeloop.rtl.core.neurons import CURRENT_STAGE, INPUT_STAGE, SPIKE_STAGE, Neurons


def listed(arrays):
    return {name: values.tolist() for name, values in arrays.items()}


def with_gates_on_currents(network, settings, spikes, control, index):
    """The lowest and the highest current of the neurons that could learn become the gates."""
    ahead = network.copy()
    dynamics.update_neurons(ahead, ahead.layers[index], spikes, control, settings)
    state, unit = ahead.layers[index].state, arithmetic_of(network.architecture).state_unit
    currents = (state["i_ff"] + state["i_fb"])[state["v"] > 0] * unit
    return replace(settings, gate=min(currents, default=0), gate_high=max(currents, default=1))


async def run_pass(bench, forward, feedback, commit):
    bench["commit"] = commit
    await bench.tick()
    shown, overflows = {"i_fb": [], "was_active": [], "spike": [], "index": []}, Counter()
    async for held in bench.burst(len(forward), SPIKE_STAGE + 1):
        if INPUT_STAGE in held:
            bench.set(forward=forward[held[INPUT_STAGE]], feedback=feedback[held[INPUT_STAGE]])
        for name, values in shown.items():
            if (SPIKE_STAGE if name in ("spike", "index") else CURRENT_STAGE) in held:
                values.append(bench[name])
        overflows.update(name for name in ("i_ff", "i_fb", "v") if bench[f"{name}_overflow"])
    return shown, overflows


@pytest.mark.parametrize("index", [0, 1], ids=["hidden", "output"])
def test_a_pass_is_the_models_step(simulate, draw, index):
    dice = draw(classes=6, hidden=(7,))
    block, arithmetic = Neurons(dice.design, None), dice.arithmetic

    @simulate(block)
    async def _(bench):
        for turn in range(16):
            network = dice.wild_network(Network.zeros(dice.architecture))
            settings, layer = dice.wild_settings(1), network.layers[index]
            shape = layer.shape
            names = [name for name in layer.state if name in block.stored.signature.members]
            indices = list(range(shape.first_neuron, shape.first_neuron + shape.neurons))
            before = {name: layer.state[name] for name in names}
            parameters = {name: layer.parameters[name] for name in ("leak_i", "leak_v", "v_th")}
            await bench.write_fields(parameters | before, indices[0])
            spikes, control = dice.random.rand(shape.inputs) < 0.7, dice.random.randint(-1, 2, 6)
            if turn % 2:
                settings = with_gates_on_currents(network, settings, spikes, control, index)
            low, high = arithmetic.raw_state([settings.gate, settings.gate_high])
            bench.set(first_neuron=indices[0], is_hidden=index == 0, gate=low, gate_high=high)

            forward = arithmetic.to_current(layer.weights[:, spikes].sum(axis=1), shape.is_output)
            gains = [
                saturate(each, len(block.forward))
                for each in (forward, dynamics.feedback_input(network, layer, control))
            ]
            dynamics.update_neurons(network, layer, spikes, control, settings)

            shown, overflows = await run_pass(bench, *gains, commit=False)
            assert shown["i_fb"] == layer.state["i_fb"].tolist()
            assert shown["was_active"] == before.get("active", np.ones(6)).tolist()
            assert not overflows
            assert await bench.read_fields(names, indices) == listed(before)

            shown, overflows = await run_pass(bench, *gains, commit=True)
            assert (shown["spike"], shown["index"]) == (layer.state["s"].tolist(), indices)
            assert overflows == Counter(network.saturations)
            after = {name: layer.state[name] for name in names}
            assert await bench.read_fields(names, indices) == listed(after)
