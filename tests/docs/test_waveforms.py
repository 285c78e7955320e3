"""The manual's waveforms are recorded from the RTL. Run this file to draw them again."""

import json
from operator import itemgetter
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.golden_model.fields import Nominal
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.samples import TEST, Samples, spike_odds
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.core.axi import AxiCore
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import Preload
from spikeloop.rtl.interface.packets import sample_packet

wavedrom = pytest.importorskip("wavedrom", reason="needs pip install '.[docs]'")

FIGURES = Path(__file__).parents[2] / "docs" / "figures"


def record(block, drive):
    """Each port's value in each clock. `drive(seen)` yields each clock's inputs."""
    seen = []

    async def bench(context):
        ports = {name: getattr(block, name) for name in block.signature.members}
        for inputs in drive(seen):
            for name, value in inputs.items():
                context.set(ports[name], value)
            seen.append({name: context.get(port) for name, port in ports.items()})
            assert len(seen) < 2000, "the block hangs"
            await context.tick()

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def lane(clocks, port, text=None, matters=lambda clock: True):
    """A port in WaveJSON: one bit, or with the format `text` a bus."""
    wave, data, last = "", [], None
    for clock in clocks:
        value = clock[port] if matters(clock) else "x"
        if value == last:
            wave += "."
        elif text and value != "x":
            wave += "="
            data.append(format(value, text))
        else:
            wave += str(value)
        last = value
    return {"name": port, "wave": wave, "data": data}


def svg(lanes, first_clock=0):
    clock = {"name": "clk", "wave": "p".ljust(len(lanes[0]["wave"]), ".")}
    source = {"signal": [clock, *lanes], "head": {"tock": first_clock}, "config": {"hscale": 2}}
    drawing = wavedrom.render(json.dumps(source))
    # WaveDrom draws in black on nothing, which a dark page would hide.
    drawing.elements.insert(0, drawing.rect(size=("100%", "100%"), fill="white"))
    return drawing.tostring() + "\n"


def packet_exchange():
    """A core with 4 inputs and 2 classes classifies a sample of rates."""
    network = Network.zeros(Architecture(4, 2, precision=Precision()))
    draw_parameters(network, Nominal(4, 2, 3, 4, 1), 0, np.random.RandomState(0))
    network.set_real_weights([np.array([[0.2, 0.2, 0.2, 0.2], [1, 1, 0, 0]])])
    settings = Settings(steps=10, target_low=0, target_high=0)
    rates = spike_odds([[750, 500, 250, 125]], dt_ms=1)
    sample = Samples(rates, np.array([0]), np.array([0x12345678], dtype=np.uint32))
    packet = sample_packet(sample, 0, TEST, settings.steps).tolist()

    def host(seen):
        yield {}
        for place, word in enumerate(packet, 1):
            yield {"s_axis_tdata": word, "s_axis_tlast": place == len(packet), "s_axis_tvalid": 1}
            while not seen[-1]["s_axis_tready"]:
                yield {}
        yield {"s_axis_tvalid": 0, "s_axis_tlast": 0}
        while not seen[-1]["m_axis_tvalid"]:
            yield {}
        yield {"m_axis_tready": 1}
        while not (seen[-1]["m_axis_tvalid"] and seen[-1]["m_axis_tlast"]):
            yield {}
        yield {}

    seen = record(AxiCore(Design(network.architecture), Preload(network, settings)), host)

    def stream(prefix):
        valid = f"{prefix}_tvalid"
        busy = [at for at, clock in enumerate(seen) if clock[valid]]
        clocks = seen[busy[0] - 1 : busy[-1] + 2]
        lanes = [
            lane(clocks, valid),
            lane(clocks, f"{prefix}_tready"),
            lane(clocks, f"{prefix}_tdata", "08X", itemgetter(valid)),
            lane(clocks, f"{prefix}_tlast", None, itemgetter(valid)),
        ]
        return svg(lanes, first_clock=busy[0] - 1)

    return {"sample-packet.svg": stream("s_axis"), "answer-packet.svg": stream("m_axis")}


def ram_accesses():
    """Words of two bytes, each with its own enable."""

    def access(read=None, write=0, parts=0b00, data=0):
        reading = {"read_enable": read is not None, "read_address": read or 0}
        return {**reading, "write_address": write, "write_enable": parts, "write_data": data}

    accesses = [
        access(write=1, parts=0b11, data=0xAAAA),
        access(read=1, write=2, parts=0b11, data=0xBBBB),
        access(read=2),
        access(write=2, parts=0b01, data=0x00CC),
        access(),
        access(read=2),
        access(read=1, write=1, parts=0b11, data=0xDDDD),
        access(read=1),
        access(),
    ]
    clocks = record(Ram(4, [8, 8]), lambda seen: accesses)
    is_used = False
    for clock in clocks:
        clock["is_used"] = is_used
        if clock["read_enable"]:
            is_used = not clock["write_enable"] or clock["write_address"] != clock["read_address"]
    writes = itemgetter("write_enable")
    lanes = [
        lane(clocks, "write_enable", "02b"),
        lane(clocks, "write_address", "d", writes),
        lane(clocks, "write_data", "04X", writes),
        lane(clocks, "read_enable"),
        lane(clocks, "read_address", "d", itemgetter("read_enable")),
        lane(clocks, "read_data", "04X", itemgetter("is_used")),
    ]
    return {"ram.svg": svg(lanes)}


RECORDINGS = [packet_exchange, ram_accesses]


@pytest.mark.parametrize("recording", RECORDINGS)
def test_a_waveform_shows_what_the_rtl_does(recording):
    stale = [name for name, text in recording().items() if (FIGURES / name).read_text() != text]
    assert not stale, f"run `python {__file__}`, and check the text around each figure"


if __name__ == "__main__":
    for recording in RECORDINGS:
        for name, text in recording().items():
            (FIGURES / name).write_text(text)
