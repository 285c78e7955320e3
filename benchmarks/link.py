"""How fast a board trains through its UART, counted in the simulated board's own clocks.

The simulated clock stops between requests, so USB latency is added afterwards, as if the core
stood still meanwhile.
"""

import argparse

import numpy as np

from spikeloop.commands.sources import Inputs
from spikeloop.config.derive import settings_of, training_mode_of
from spikeloop.config.resolving import design_for
from spikeloop.fpga.host.device import open_core
from spikeloop.fpga.host.simulated import PATIENT, SimulatedBoard
from spikeloop.golden_model.engine import Job
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.rtl.uart.serial import clocks_per_bit
from spikeloop.training.presenting import samples_of
from spikeloop.training.run import Run
from spikeloop.training.seeding import Purpose, sample_seeds

LATENCIES_MS = (0, 1, 16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default="yinyang")
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--clock-mhz", type=float, default=24)
    arguments = parser.parse_args()
    config, dataset = Inputs(arguments.config, {}).with_dataset()
    design, baud = design_for(config, dataset.schema), config.hardware.baud
    clock_hz, rows = arguments.clock_mhz * 1e6, dataset.train[: arguments.samples]
    seeds = sample_seeds(config.seed, Purpose.TRAINING_SPIKES, np.arange(len(rows)))
    samples = samples_of(config, dataset.schema, rows, seeds, config.encoding.steps)

    def job() -> Job:
        network = Run.start(config, dataset).network
        return Job(network, settings_of(config), training_mode_of(config), samples)

    core = VerilatedCore(design)
    expected = Device(design, core).present(job())
    print(f"without the UART: {len(rows) * clock_hz / core.clocks:.0f} samples a second")

    with (
        SimulatedBoard(design, baud=baud, clocks_per_bit=clocks_per_bit(clock_hz, baud)) as running,
        open_core(running.port, design, baud, PATIENT) as board,
    ):
        if not np.array_equal(board.present(job()), expected):
            raise SystemExit("the spike counts differ")
    seconds, requests = running.pins.clocks / clock_hz, board.link.session.requests
    print(f"{requests} requests for {len(rows)} samples, with loading and reading back")
    for latency in LATENCIES_MS:
        rate = len(rows) / (seconds + requests * latency / 1000)
        print(f"{latency:2} ms a round trip: {rate:.0f} samples a second")


if __name__ == "__main__":
    main()
