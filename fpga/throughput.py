"""Clocks that the core takes, counted in simulation."""

from dataclasses import dataclass

from spikeloop.golden_model.engine import Job
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.interface.packets import parse_answer, sample_packet
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.support.errors import CheckFailed

UART_BITS_IN_A_WORD = 4 * 10


@dataclass(frozen=True)
class Throughput:
    """Means over samples, from the first word of each to the last word of its answer."""

    clocks_per_sample: float
    steps: int
    words_per_sample: float  # to the core and back

    @property
    def clocks_per_step(self) -> float:
        return self.clocks_per_sample / self.steps

    def samples_per_second(self, clock_mhz: float) -> float:
        return clock_mhz * 1e6 / self.clocks_per_sample

    def uart_limit(self, baud: int) -> float:
        """No more samples a second than this pass a line on which host and board take turns."""
        return baud / (UART_BITS_IN_A_WORD * self.words_per_sample)


def measure(design: Design, job: Job) -> Throughput:
    """The job's network is left as it was."""
    core, steps = VerilatedCore(design), job.settings.steps
    device = Device(design, core)
    device.load(job.network)
    device.configure(job.settings)
    packets = [
        sample_packet(job.samples, each, job.mode, steps) for each in range(len(job.samples))
    ]
    before, total_words = core.clocks, sum(map(len, packets))
    for words in core.exchange(packets, steps):
        total_words += len(words)
        if error := parse_answer(words).error:
            raise CheckFailed(f"the core refused a sample: {error.name}")
    count = len(packets)
    return Throughput((core.clocks - before) / count, steps, total_words / count)
