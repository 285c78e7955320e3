from dataclasses import replace

import pytest

from spikeloop.golden_model import random_bits
from spikeloop.golden_model.fixed_point import Gain, saturate, weight_step
from spikeloop.rtl.core.plasticity import STEP_STAGE, Plasticity


@pytest.mark.parametrize("rounding", ["floor", "nearest", "stochastic"])
def test_its_steps_are_the_models(simulate, draw, rounding):
    dice = draw(hidden=(6,), precision=replace(draw().precision, rounding=rounding))
    block, seed = Plasticity(dice.design), 5
    state = random_bits.stream_states(seed)[random_bits.ROUNDING_STREAM]

    @simulate(block)
    async def _(bench):
        await bench.seed(seed)
        for drawn in random_bits.draws(state, 12):
            gains = [Gain(dice.number(1, 255), dice.number(4, 14)) for _ in range(2)]
            for name, gain in zip(("hidden_rate", "rate"), gains, strict=True):
                bench[f"settings.{name}"] = gain.shift << 8 | gain.mantissa
            for index, shape in enumerate(dice.architecture.layers):
                bench.set(layer=index, is_hidden=not shape.is_output)
                await bench.tick(2)
                currents = dice.signed(len(block.current), shape.neurons)
                active, steps = dice.random.rand(shape.neurons) < 0.8, []
                async for held in bench.burst(shape.neurons, STEP_STAGE + 1):
                    if 0 in held:
                        bench.set(current=currents[held[0]], active=active[held[0]])
                    if STEP_STAGE in held:
                        steps.append(bench["step"])
                dither = random_bits.stagger(drawn, 9)[shape.first_neuron :][: shape.neurons]
                expected = weight_step(currents, gains[index], rounding, dither) * active
                assert steps == saturate(expected, len(block.step)).tolist()
            await bench.pulse("step_done")
