"""The core inside a design of your own, in Amaranth's simulator.

A sensor node queues its samples in a FIFO and lights an LED for the class that the core chooses.
It learns to tell which of two sensors is the more active, and ends with the weights that Python
computes from the same samples.
"""

import argparse
from pathlib import Path

import numpy as np
from amaranth import Module
from amaranth.back import verilog
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

import spikeloop

SETTINGS = {
    "encoding": {"steps": 20, "input_hz": [100, 900], "target_hz": [50, 600]},
    "neuron": {"tau_m_ms": 8, "tau_c_ms": 4, "v_th": 4},
    "controller": {"tau_u_ms": 4, "u_th": 1},
    "learning": {"rate": 0.01, "epochs": 0},
}


class SensorNode(wiring.Component):
    def __init__(self, core: spikeloop.Core) -> None:
        self.core = core
        super().__init__(
            {
                "cpu": In(core.bus_signature),
                "sensor": In(core.stream_signature),
                "result": Out(core.stream_signature),
                "leds": Out(len(core.class_names)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        m.submodules.queue = queue = fifo.SyncFIFOBuffered(width=33, depth=8)
        wiring.connect(m, wiring.flipped(self.cpu), core.bus)
        wiring.connect(m, wiring.flipped(self.sensor), queue.w_stream)
        wiring.connect(m, queue.r_stream, core.samples)
        wiring.connect(m, core.answers, wiring.flipped(self.result))

        # The top four bits say what a word is, and 4 is a decision: see docs/registers.md.
        word = core.answers.payload.data
        with m.If(core.answers.valid & core.answers.ready & (word[28:] == 4)):
            m.d.sync += self.leds.eq(1 << word[: len(self.leds)])
        return m


def simulate(
    node: SensorNode, rows: np.ndarray, labels: np.ndarray
) -> tuple[list[np.ndarray], list[int]]:
    """Learn from the rows. Returns the weights, and the LEDs when each sensor is the active one."""
    weights: list[np.ndarray] = []
    leds: list[int] = []

    async def testbench(ctx: SimulatorContext) -> None:
        host = spikeloop.CoreHost(
            ctx, node.core, bus=node.cpu, samples=node.sensor, answers=node.result
        )
        await host.load()
        await host.learn(rows, labels)
        weights.extend(await host.weights())
        for row in ([1, 0], [0, 1]):
            await host.classify([row])
            leds.append(ctx.get(node.leds))

    simulator = Simulator(node)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()
    return weights, leds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--verilog", type=Path, help="write the node here, with its core trained")
    arguments = parser.parse_args()

    config = spikeloop.load_config("binary", SETTINGS)
    rows, labels = (each[:12] for each in spikeloop.load_data(config).train)
    weights, leds = simulate(SensorNode(spikeloop.core(config)), rows, labels)
    model = spikeloop.train(config, progress=False)  # for no epochs, so these are the same start
    model.learn(rows, labels, shuffle=False, progress=False)

    print(f"weights in the core:\n{weights[0]}\nweights in Python:\n{model.weights[0]}")
    print(f"LEDs for sensor a: {leds[0]:02b}, for sensor b: {leds[1]:02b}")
    if not all(map(np.array_equal, weights, model.weights)):
        parser.exit(1, "the weights differ\n")
    if arguments.verilog:
        node = SensorNode(spikeloop.core(model))
        arguments.verilog.write_text(verilog.convert(node, name="sensor_node"))


if __name__ == "__main__":
    main()
