import numpy as np
import pytest

from spikeloop.golden_model.replay import tapped
from spikeloop.rtl.core.interfaces import TokenKind
from spikeloop.rtl.core.raster import Raster

TAPS, BUFFER = 3, 8


async def record(bench, raster):
    await bench.pulse("record")
    for step, spiking in enumerate(raster, 1):
        for index in np.flatnonzero(spiking).tolist():
            await bench.put("tokens", {"kind": TokenKind.SPIKE, "index": index})
        assert not bench["recorded"]
        end = TokenKind.SAMPLE_END if step == len(raster) else TokenKind.STEP_END
        await bench.put("tokens", {"kind": end})
    await bench.until("recorded")


async def play(bench, stall=lambda: 0):
    await bench.pulse("play")
    steps = [[]]
    while (token := await bench.take("rows")).kind != TokenKind.SAMPLE_END:
        if token.kind == TokenKind.SPIKE:
            steps[-1].append(token.index)
        else:
            steps.append([])
        await bench.tick(stall())
    return steps


@pytest.mark.parametrize("inputs", [1, 16, 37])
def test_it_plays_the_latest_sample_through_the_taps(simulate, draw, inputs):
    dice = draw(inputs, buffer_steps=BUFFER, taps=TAPS)

    @simulate(Raster(dice.design))
    async def _(bench):
        for length, density, tap_steps in (
            (BUFFER, 0.9, 3),
            (5, 0.2, 0),
            (1, 0.5, 1),
            (6, 0.3, 64),
        ):
            raster = dice.random.rand(length, inputs) < density
            rows = [np.flatnonzero(each).tolist() for each in tapped(raster, TAPS, tap_steps)]
            bench["tap_steps"] = tap_steps
            await bench.put("tokens", {"index": inputs - 1})  # left by a refused packet
            await record(bench, raster)
            assert await play(bench) == rows
            assert await play(bench, lambda: dice.number(0, 2)) == rows


def test_an_empty_word_takes_one_clock_and_a_tap_before_the_start_none(simulate, draw):
    @simulate(Raster(draw(37, buffer_steps=BUFFER, taps=TAPS).design))
    async def _(bench):
        bench["tap_steps"] = 2
        await record(bench, np.zeros((BUFFER, 37)))
        start = bench.clocks
        assert await play(bench) == [[]] * BUFFER
        taps_read = sum(min(TAPS, step // 2 + 1) for step in range(BUFFER))
        assert bench.clocks - start == 3 * taps_read + 5
