import numpy as np
import pytest

from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.core.encoder import Encoder
from spikeloop.rtl.core.interfaces import TokenKind

STEPS = 8


@pytest.mark.parametrize("kind", ["poisson", "regular"])
@pytest.mark.parametrize("inputs", [3, 11])
def test_its_tokens_are_the_models_spikes(simulate, draw, kind, inputs):
    dice = draw(inputs, encoder=kind)
    samples = dice.samples(2, STEPS, "rates")

    @simulate(Encoder(dice.design))
    async def _(bench):
        for index, stalls in enumerate((False, True)):
            odds = [*samples.inputs[index].tolist(), 0xFFFF]  # the spare half must be ignored
            for pair in range((inputs + 1) // 2):
                both = odds[2 * pair] | odds[2 * pair + 1] << 16
                bench["load"] = {"valid": 1, "pair": pair, "odds": both}
                await bench.tick()
            bench.set(load={}, steps=STEPS)
            await bench.seed(samples.seeds[index])
            await bench.pulse("start")
            raster = encode(dice.architecture, Settings(STEPS, 0, 0), samples, index).inputs
            for step, spiking in enumerate(raster):
                start, spikes = bench.clocks, []
                while (token := await bench.take("tokens")).kind == TokenKind.SPIKE:
                    spikes.append(token.index)
                    await bench.tick(stalls * dice.number(0, 3))
                assert spikes == np.flatnonzero(spiking).tolist()
                assert (token.kind == TokenKind.SAMPLE_END) == (step == STEPS - 1)
                if not stalls:
                    words = -(-inputs // dice.design.encoder_lanes)
                    assert bench.clocks - start == words + len(spikes) + 4
