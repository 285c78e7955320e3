"""The core as users meet it inside their own Amaranth designs."""

import numpy as np
import pytest
from amaranth.back import verilog

from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.fields import Nominal
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import ONLINE
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.core.axi import AxiCore
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.packets import parse_answer, sample_packet

STEPS = 12


async def read(bench, address):
    bench.set(s_axil_araddr=address, s_axil_arvalid=1, s_axil_rready=1)
    await bench.until("s_axil_arready")
    await bench.tick()
    bench["s_axil_arvalid"] = 0
    await bench.until("s_axil_rvalid")
    assert bench["s_axil_rresp"] == 0
    return bench["s_axil_rdata"]


async def exchange(bench, packet):
    for place, word in enumerate(packet, 1):
        bench.set(s_axis_tdata=word, s_axis_tlast=place == len(packet), s_axis_tvalid=1)
        await bench.until("s_axis_tready")
        await bench.tick()
    bench.set(s_axis_tvalid=0, m_axis_tready=1)
    words, last = [], False
    while not last:
        await bench.until("m_axis_tvalid")
        words.append(bench["m_axis_tdata"])
        last = bench["m_axis_tlast"]
        await bench.tick()
    return parse_answer(words)


@pytest.mark.parametrize(
    "shape",
    [{}, {"hidden": (3,), "population": 3, "encoder": "regular", "hardware": {"lanes": 2}}],
    ids=["plain", "layered"],
)
def test_it_learns_from_a_sample_as_the_model_does(simulate, draw, shape):
    dice = draw(3, 2, **shape)
    start = Network.zeros(dice.architecture)
    draw_parameters(start, Nominal(4, 2, 3, 4, 1), 0.2, dice.random)
    start.set_real_weights([dice.random.rand(*each.weights.shape) for each in start.layers])
    settings, samples = dice.lively(Settings(0, 0, 0), STEPS), dice.samples(1, STEPS, "rates")
    model, core = start.copy(), start.copy()
    (counts,) = ReferenceEngine().present([Job(model, settings, ONLINE, samples)])
    assert counts.any() and (model.output.weights != start.output.weights).any()

    @simulate(AxiCore(dice.design, image.Preload(start, settings)))
    async def _(bench):
        answer = await exchange(bench, sample_packet(samples, 0, ONLINE, STEPS))
        assert answer.counts == counts[0].tolist()
        for window in image.windows(dice.design, core, image.CHANGING):
            window.fill(np.array([await read(bench, at) for at in window.addresses.flat]))

    core.saturations = model.saturations
    assert [str(each) for each in differences(model, core)] == []


def test_amaranths_own_back_end_converts_it(draw):
    text = verilog.convert(AxiCore(draw(2, 2).design), name="mine")
    assert "module mine(" in text
    assert "spikeloop_ram" not in text  # a module that this file would lack
