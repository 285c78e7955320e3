"""Clocks that the core takes, counted in simulation."""

from dataclasses import dataclass, replace

from spikeloop.golden_model.engine import Job
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.interface.packets import parse_answer, sample_packet
from spikeloop.rtl.naming import DEFAULT_NAME
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.rtl.timing import most_steps

UART_BITS_IN_A_WORD = 4 * 10


@dataclass(frozen=True)
class Throughput:
    """Means over samples, from the first word of each to the last word of its answer.

    With replay, the clocks include recording, judging and replaying, and `steps` is the samples'
    own length.
    """

    clocks_per_sample: float
    steps: float
    words_per_sample: float  # to the core and back
    replayed: float | None = None  # the share of the samples; None for a core that never does

    @property
    def clocks_per_step(self) -> float:
        return self.clocks_per_sample / self.steps

    def samples_per_second(self, clock_mhz: float) -> float:
        return clock_mhz * 1e6 / self.clocks_per_sample

    def seconds_per_sample(self, dt_ms: float) -> float:
        """Of the signal, not of the core's work."""
        return self.steps * dt_ms / 1000

    def uart_limit(self, baud: int) -> float:
        """No more samples a second than this pass a line on which host and board take turns."""
        return baud / (UART_BITS_IN_A_WORD * self.words_per_sample)


def measure(design: Design, job: Job) -> Throughput:
    """Of the core itself, with its streams kept full. The job's network is left as it was."""
    job.check()
    design = replace(design, ports="axi", name=DEFAULT_NAME)
    core, settings = VerilatedCore(design), job.settings
    device = Device(design, core)
    device.load(job.network)
    device.configure(settings)
    lengths = job.samples.lengths(settings.steps).tolist()
    clocks = words = replayed = 0
    for index, length in enumerate(lengths):
        packet = sample_packet(job.samples, index, job.mode, settings.steps)
        before, steps = core.clocks, most_steps(design, length, settings.judge_steps)
        (answer,) = core.exchange([packet], steps)
        parse_answer(answer).check()
        clocks, words = clocks + core.clocks - before, words + len(packet) + len(answer)
        if design.architecture.replays:
            replayed += device.register("steps_done") == steps
    count = len(lengths)
    share = replayed / count if design.architecture.replays else None
    return Throughput(clocks / count, sum(lengths) / count, words / count, share)
