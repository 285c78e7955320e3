"""A network and its settings as words at the core's addresses."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spikeloop.golden_model.arithmetic import FixedArithmetic
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.settings import SETTINGS, Settings
from spikeloop.rtl.design import Block, Design
from spikeloop.rtl.interface.address_map import GAIN_SHIFT_AT, WORD_BYTES, AddressMap
from spikeloop.support.errors import InputError

Part = Literal["parameters", "feedback", "weights", "state"]
EVERYTHING: tuple[Part, ...] = ("parameters", "feedback", "weights", "state")
CHANGING: tuple[Part, ...] = ("weights", "state")


@dataclass(frozen=True)
class Preload:
    """What an FPGA holds at power-up, so that it needs no host to start."""

    network: Network
    settings: Settings


@dataclass(frozen=True)
class Window:
    """A view of one of a network's arrays, and the address of each entry."""

    array: np.ndarray
    addresses: np.ndarray

    def bursts(self) -> Iterator[tuple[int, slice]]:
        """Runs of consecutive words: the first address, and the run's place in `words()`."""
        addresses = self.addresses.ravel()
        starts = [0, *(np.flatnonzero(np.diff(addresses) != WORD_BYTES) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(addresses)], strict=True):
            yield int(addresses[start]), slice(start, stop)

    def words(self) -> np.ndarray:
        return self.array.astype(np.uint32).ravel()

    def fill(self, words: np.ndarray) -> None:
        """Store words read from the core in the network."""
        self.array[...] = words.astype(np.uint32).view(np.int32).reshape(self.array.shape)


def windows(design: Design, network: Network, parts: tuple[Part, ...]) -> Iterator[Window]:
    address_map = AddressMap(design)

    def matrix(block: Block, array: np.ndarray) -> Window:
        rows, columns = np.indices(array.T.shape)
        return Window(array.T, address_map.weight(block, rows, columns))

    for index, layer in enumerate(network.layers):
        arrays = {
            **(layer.parameters if "parameters" in parts and design.constants is None else {}),
            **(layer.state if "state" in parts else {}),
        }
        for name, array in arrays.items():
            first = 0 if address_map.fields[name].of_controller else layer.shape.first_neuron
            yield Window(array, address_map.field(name, first) + np.arange(len(array)) * WORD_BYTES)
        if "weights" in parts:
            yield matrix(design.weight_blocks[index], layer.weights)
        if "feedback" in parts and layer.feedback is not None:
            yield matrix(design.feedback_blocks[index], layer.feedback)


def register_values(design: Design, settings: Settings) -> dict[str, int]:
    arithmetic = FixedArithmetic(design.architecture)

    def raw(name: str) -> int:
        value, declared = getattr(settings, name), SETTINGS[name]
        if declared.kind == "rate":
            gain = arithmetic.gain(value, is_output=not declared.hidden)
            return gain.shift << GAIN_SHIFT_AT | gain.mantissa
        return int(arithmetic.raw_state(value) if declared.kind == "current" else value)

    return {
        name: raw(name)
        for name, each in SETTINGS.items()
        if each.is_register_of(design.architecture)
    }


def constant_parameters(design: Design) -> dict[str, int]:
    """The raw parameters that are built into a design with constants."""
    if design.constants is None:
        return {}
    network = Network.zeros(design.architecture)
    draw_parameters(network, design.constants, 0, np.random.RandomState(0))
    return {name: int(values[0]) for name, values in network.output.parameters.items()}


def check_constants(design: Design, network: Network) -> None:
    for name, value in constant_parameters(design).items():
        if any(np.any(layer.parameters.get(name, value) != value) for layer in network.layers):
            raise InputError(f"the network's {name} differs from the core's built-in constant")
