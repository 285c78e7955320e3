"""Checks a board against the golden model, and puts back what it held."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from spikeloop.fpga.host.device import SerialCore
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.random_bits import DRAW_BITS
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import ONLINE, TEST, Events, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.image import EVERYTHING
from spikeloop.support.errors import SpikeloopError

SAMPLES, STEPS = 3, 150
EVENTS_PER_STEP = 4  # on average; each takes a word on the line
COMPARED = f"spike counts of each sample, and state and weights after every {SAMPLES} samples"


@dataclass
class SelfTest:
    """`spikes` and `weight_changes` show how much the comparison exercised."""

    weights_checked: int = 0
    steps_compared: int = 0
    spikes: int = 0
    weight_changes: int = 0
    mismatches: list[str] = field(default_factory=list)


def self_test(board: SerialCore, network: Network, settings: Settings, seed: int = 0) -> SelfTest:
    """Test every bit of every weight; then learn and classify, from `network` and from noise."""
    random, findings = np.random.default_rng(seed), SelfTest()
    settings = _brief(settings, network.architecture)
    noisy = _with_random_weights(network, random)
    with _restoring(board, network):
        _check_memory(board, noisy, findings)
        for start in (network, noisy):
            model, core = start.copy(), start.copy()
            for name, mode, samples in (
                ("learning from rates", ONLINE, _rates(network, random)),
                ("learning from events", ONLINE, _events(network, random)),
                ("classifying", TEST, _rates(network, random)),
            ):
                _compare(board, Job(model, settings, mode, samples), core, name, findings)
                if findings.mismatches:
                    return findings
    return findings


def _brief(settings: Settings, architecture: Architecture) -> Settings:
    """For short samples, in which every tap is reached."""
    steps = min(STEPS, architecture.buffer_steps or STEPS)
    return replace(
        settings,
        steps=steps,
        settle_steps=min(settings.settle_steps, steps // 4),
        judge_steps=min(settings.judge_steps, STEPS),
        tap_steps=min(settings.tap_steps, steps // architecture.taps),
    )


@contextmanager
def _restoring(board: SerialCore, like: Network) -> Iterator[None]:
    held = like.copy()
    board.fetch(held, EVERYTHING)
    declared = AddressMap(board.design).registers.values()
    registers = {each.name: board.register(each.name) for each in declared if each.access == "rw"}

    def restore() -> None:
        board.load(held)
        for name, value in registers.items():
            board.set_register(name, value)

    try:
        yield
    except BaseException:
        with suppress(SpikeloopError):  # the first failure is the one to report
            board.open()
            restore()
        raise
    restore()


def _with_random_weights(network: Network, random: np.random.Generator) -> Network:
    """Mostly positive, so that neurons spike whatever the thresholds."""
    limit, noisy = 2 ** (network.architecture.fixed.weight_bits - 1), network.copy()
    for matrix in _matrices(noisy):
        matrix[...] = random.integers(-limit // 4, limit, matrix.shape)
    return noisy


def _matrices(network: Network) -> list[np.ndarray]:
    both = (each for layer in network.layers for each in (layer.weights, layer.feedback))
    return [matrix for matrix in both if matrix is not None]


def _check_memory(board: SerialCore, pattern: Network, findings: SelfTest) -> None:
    inverse = pattern.copy()
    for matrix in _matrices(inverse):
        np.invert(matrix, out=matrix)
        findings.weights_checked += matrix.size
    for written in (inverse, pattern):
        findings.mismatches += [f"memory test: {each}" for each in board.load_and_compare(written)]


def _compare(board: SerialCore, job: Job, core: Network, name: str, findings: SelfTest) -> None:
    before = job.network.copy()
    [expected] = ReferenceEngine().present([job])
    counts = board.present(replace(job, network=core))
    findings.steps_compared += int(job.samples.lengths(job.settings.steps).sum())
    findings.spikes += int(counts.sum())
    for old, new in zip(before.layers, core.layers, strict=True):
        findings.weight_changes += int(np.count_nonzero(old.weights != new.weights))
    findings.mismatches += [
        f"{name}: sample {sample}, class {label}, spike count: "
        f"model {expected[sample, label]}, core {counts[sample, label]}"
        for sample, label in np.argwhere(counts != expected)
    ]
    findings.mismatches += [f"{name}: {each}" for each in differences(job.network, core)]


def _samples(inputs: np.ndarray | Events, network: Network, random: np.random.Generator) -> Samples:
    labels = random.integers(network.architecture.classes, size=SAMPLES)
    return Samples(inputs, labels, random.integers(2**32, size=SAMPLES, dtype=np.uint32))


def _rates(network: Network, random: np.random.Generator) -> Samples:
    shape = (SAMPLES, network.architecture.inputs)
    return _samples(random.integers(2**DRAW_BITS, size=shape, dtype=np.uint16), network, random)


def _events(network: Network, random: np.random.Generator) -> Samples:
    """With replay, the first sample fills the buffer and the others are shorter."""
    inputs, buffer_steps = network.architecture.inputs, network.architecture.buffer_steps
    steps = buffer_steps or STEPS
    rasters = random.random((SAMPLES, steps, inputs)) < min(0.5, EVENTS_PER_STEP / inputs)
    lengths = None
    if buffer_steps:
        lengths = np.append(steps, random.integers(min(steps, STEPS), size=SAMPLES - 1) + 1)
        rasters[np.arange(steps) >= lengths[:, None]] = False
    return _samples(replace(Events.from_rasters(rasters), lengths=lengths), network, random)
