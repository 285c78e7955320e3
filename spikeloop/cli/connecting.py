"""From the arguments of `spikeloop board` to an open board."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikeloop.cli import inputs, output
from spikeloop.config.derive import settings_of
from spikeloop.config.hardware import design_of
from spikeloop.config.schema import Config
from spikeloop.fpga.host.device import SerialCore, connect
from spikeloop.fpga.host.session import Timeouts
from spikeloop.fpga.host.simulated import PATIENT, SimulatedBoard
from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.image import EVERYTHING, Preload
from spikeloop.rtl.uart.protocol import PROTOCOL_VERSION
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.support.errors import InputError
from spikeloop.training.initial import initial_network

SIMULATED_PORT = "sim"
LONGEST_TIMEOUT = 86_400


@dataclass(frozen=True)
class Subject:
    """What a board is said to be built from."""

    config: Config
    network: Network
    is_trained: bool = False

    @property
    def design(self) -> Design:
        return design_of(self.config, self.network.architecture)


def subject_of(
    source: str, assignments: list[str] | None, data: str | None, label: str | None
) -> Subject:
    if Path(source).suffix.lower() == ".npz" or Path(source, "checkpoint.npz").is_file():
        if data or label:
            raise InputError("a checkpoint holds its own sizes: leave out --data and --label")
        return trained_subject(inputs.checkpoint_with(Path(source), assignments))
    config, design = inputs.config_and_design(source, assignments, data, label)
    return Subject(config, initial_network(config, design.architecture))


def trained_subject(checkpoint: Checkpoint) -> Subject:
    return Subject(checkpoint.config, inputs.network_for(checkpoint, "fixed"), is_trained=True)


def simulated(subject: Subject, wakes_trained: bool) -> SimulatedBoard:
    """Building a network in takes a compilation of its own, so it is done only when it matters."""
    config, preload = subject.config, None
    if wakes_trained and subject.is_trained:
        preload = Preload(subject.network, settings_of(config))
    with output.progress("Building the simulated board"):
        return SimulatedBoard(subject.design, preload, baud=config.hardware.baud)


@contextmanager
def opened(
    subject: Subject, port: str, timeout: float | None, wakes_trained: bool = False
) -> Iterator[SerialCore]:
    timeouts = PATIENT if port == SIMULATED_PORT else Timeouts()
    if timeout is not None:
        if not 0 < timeout <= LONGEST_TIMEOUT:
            raise InputError(f"--timeout must be above 0 and at most {LONGEST_TIMEOUT:,} seconds")
        timeouts = Timeouts(give_up=timeout)
    with ExitStack() as stack:
        if port == SIMULATED_PORT:
            port = stack.enter_context(simulated(subject, wakes_trained)).port
        baud = subject.config.hardware.baud
        board = stack.enter_context(connect(port, subject.design, baud, timeouts))
        yield board
        if retries := board.link.session.retries:
            output.note(f"{retries:,} requests went unanswered and were repeated")


def held_network(board: SerialCore, subject: Subject) -> Network:
    network = subject.network.copy()
    board.fetch(network, EVERYTHING)
    if not any(layer.weights.any() for layer in network.layers):
        raise InputError(
            "the board holds no weights: build it from a checkpoint, or leave out --held"
        )
    pairs = zip(network.layers, subject.network.layers, strict=True)
    if others := sum(np.count_nonzero(held.weights != own.weights) for held, own in pairs):
        output.note(f"{others:,} of the board's weights differ from the checkpoint's")
    return network


def identity_of(board: SerialCore) -> dict[str, object]:
    found = {name: board.register(name) for name in AddressMap(board.design).identity}
    return {
        "protocol": PROTOCOL_VERSION,
        **{name: value for name, value in found.items() if name != "id"},
        "fingerprint": f"{found['fingerprint']:08X}",
    }


def traffic_of(board: SerialCore) -> dict[str, int]:
    return {"requests": board.link.session.requests, "retries": board.link.session.retries}
