from collections import Counter
from itertools import product

import numpy as np

from spikeloop.golden_model import dynamics
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.core.controllers import ERROR_STAGE, WRITE_STAGE, Controllers


def test_a_pass_is_the_models_step_and_its_spikes_feed_back(simulate, draw):
    dice = draw(population=2)
    block = Controllers(dice.design, None)
    names = list(block.stored.signature.members)

    @simulate(block)
    async def _(bench):
        for enabled in (True,) * 7 + (False,):
            network = dice.wild_network(Network.zeros(dice.architecture))
            layer, targets = network.output, dice.random.randint(2, size=3)
            await bench.write_fields({n: (layer.parameters | layer.state)[n] for n in names})
            missing = 2 * targets - layer.state["s"].reshape(3, 2).sum(axis=1)
            errors, overflows = np.repeat(missing, 2) * dice.arithmetic.spike_share, Counter()
            bench["enabled"] = enabled
            async for held in bench.burst(6, WRITE_STAGE + 1):
                if ERROR_STAGE in held:
                    bench["error"] = errors[held[ERROR_STAGE]]
                overflows.update({name: bench[f"{name}_overflows"].bit_count() for name in "ju"})

            if enabled:
                dynamics.update_controllers(network, targets)
            else:
                dynamics.silence_controllers(network)
            expected = {name: (layer.parameters | layer.state)[name].tolist() for name in names}
            assert await bench.read_fields(names, range(6)) == expected
            assert overflows == Counter(network.saturations)

            for one_sided, label in product((False, True), range(3)):
                bench.set(one_sided=one_sided, label=label)
                await bench.tick()
                settings = Settings(1, 0, 0, one_sided=one_sided)
                for pair, control in enumerate(dynamics.control_signal(network, settings, label)):
                    bench["spike_index"] = pair
                    await bench.tick()
                    assert bench["positive"] - bench["negative"] == control
