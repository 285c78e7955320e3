"""The core as a component of a user's own Amaranth design."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from amaranth import Signal
from amaranth.lib import stream, wiring

from spikeloop.api.feed import Feed
from spikeloop.commands.arguments import whole_or_none
from spikeloop.commands.model import Model
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides
from spikeloop.config.derive import training_mode_of
from spikeloop.config.hardware import design_of
from spikeloop.config.schema import Config
from spikeloop.data.messages import listed
from spikeloop.data.schema import ClassName
from spikeloop.golden_model.samples import TEST, check_fit
from spikeloop.rtl.core import top
from spikeloop.rtl.core.interfaces import WORD_STREAM, bus_signature
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.address_map import WORD_BYTES, AddressMap
from spikeloop.rtl.interface.packets import Answer, parse_answer, sample_packet
from spikeloop.support.errors import InputError


class Core(top.Core):
    """The core as an Amaranth `wiring.Component` in the `sync` domain. `core` makes one.

    It answers each packet on `samples` with one packet on `answers`. The methods make and read
    these words, and `CoreHost` moves them in a testbench.

    Attributes:
        samples: `In(stream_signature)`: sample packets.
        answers: `Out(stream_signature)`: answer packets.
        bus: `In(bus_signature)`: registers, neurons and weights. It may be left unconnected.
        busy: `Out(1)`: high from a packet's first word to its answer's last.
    """

    if TYPE_CHECKING:  # Amaranth would take annotations for the signature
        samples: stream.Interface
        answers: stream.Interface
        bus: Any
        busy: Signal

    def __init__(self, feed: Feed, *, src_loc_at: int = 0) -> None:
        self._feed = feed
        preload = image.Preload(feed.network, feed.settings(labelled=True))
        design = design_of(feed.config, feed.network.architecture)
        super().__init__(design, preload if feed.is_trained else None)

    @property
    def config(self) -> Config:
        """The resolved config."""
        return self._feed.config

    @property
    def class_names(self) -> tuple[ClassName, ...]:
        """The classes, in the order in which an answer numbers them."""
        return self._feed.schema.class_names

    @property
    def stream_signature(self) -> stream.Signature:
        """An `amaranth.lib.stream` whose payload is a 32-bit `data` and a packet's `last` flag."""
        return WORD_STREAM

    @property
    def bus_signature(self) -> wiring.Signature:
        """The bus, as its master sees it.

        The master drives `valid`, `write`, `address` (in words) and `write_data`, holds them until
        `done` is high, and drops `valid` in the next clock. With `done` come `read_data` and
        `error`, which marks an address that holds nothing or does not allow the access.
        """
        return bus_signature(self._design)

    def register(self, name: str) -> int:
        """A register's `address` on the bus: a quarter of its byte address in the register map."""
        registers = AddressMap(self._design).registers
        if name not in registers:
            raise InputError(f"this core has no register {name!r}; it has {', '.join(registers)}")
        return registers[name].address // WORD_BYTES

    def writes(self, model: Model | None = None) -> list[tuple[int, int]]:
        """The (`address`, `write_data`) pairs that load a network and its settings.

        Args:
            model: One with this core's sizes and formats. By default the core's own network is
                loaded, which for a config is the one that `train` starts from.
        """
        feed, design = self._feed_of(model), self._design
        values = image.register_values(design, feed.settings(labelled=True))
        writes = [(self.register(name), value % 2**32) for name, value in values.items()]
        for window in image.windows(design, feed.network, image.EVERYTHING):
            addresses = window.addresses.ravel() // WORD_BYTES
            writes += zip(addresses.tolist(), window.words().tolist(), strict=True)
        return writes

    def packets(
        self,
        data: Any,
        labels: Any = None,
        *,
        first: int | None = None,
        report_spikes: bool = False,
    ) -> list[list[int]]:
        """The words of a packet for each sample. With labels the core learns from them.

        The spikes are those of `Model.learn(shuffle=False)`, or without labels of `Model.predict`.
        For the same counts as `predict`, the `steps` register must hold `evaluation.steps`, if
        the config sets it.

        Args:
            data: Rows, images, a data frame or a list of Tonic event arrays.
            labels: A class name for each sample.
            first: The first sample's number, which seeds its spikes. With labels it defaults to
                the number of samples that the core's model has learned from, and otherwise to 0.
                Without labels, `evaluation.same_seed` gives every sample the seed of number 0.
            report_spikes: Ask for every step's spikes in the answer.

        Raises:
            InputError: With replay, a recording is longer than the core's buffer.
        """
        return packets_from(self._feed, data, labels, first, report_spikes)

    @staticmethod
    def answer(words: Iterable[int]) -> Answer:
        """Read the words of one answer packet.

        Raises:
            CheckFailed: If they are not one whole packet.
        """
        return parse_answer(list(map(int, words)))

    def _feed_of(self, model: Model | None) -> Feed:
        if model is None:
            return self._feed
        if not isinstance(model, Model):
            raise InputError(f"the network to load must be a Model, not {type(model).__name__}")
        feed = Feed(Inputs(model), "fixed")
        ours, theirs = asdict(self._design.architecture), asdict(feed.network.architecture)
        if names := [name for name in ours if ours[name] != theirs[name]]:
            raise InputError(f"the model does not fit this core: they differ in {listed(names)}")
        image.check_constants(self._design, feed.network)
        return feed


def packets_from(
    feed: Feed, data: Any, labels: Any, first: int | None, report_spikes: bool = False
) -> list[list[int]]:
    first = whole_or_none("first", first, 0, 2**32 - 1)
    labelled = labels is not None
    samples = feed.samples(data, labels, feed.seen * labelled if first is None else first)
    mode = training_mode_of(feed.config) if labelled else TEST
    steps = feed.settings(labelled=labelled).steps
    check_fit(feed.network.architecture, samples, steps)
    return [
        sample_packet(samples, index, mode, steps, report_spikes).tolist()
        for index in range(len(samples))
    ]


def core(
    config: ConfigSource | Model | None = None,
    overrides: Overrides = None,
    *,
    data: Any = None,
    labels: Any = None,
    label: str | int | None = None,
) -> Core:
    """The core as an Amaranth component. Each call makes a new one.

    A model's core wakes up trained, where memories take initial values, as in a simulator or an
    FPGA. Its neurons are then at rest, whereas `Model.learn` and `Core.writes` keep the state
    in which the training left them. A config's core holds nothing until it is given `Core.writes`.

    The ports are the same for every `hardware.interface`: that key chooses what `generate` and
    `build` put around this component.

    Args:
        config: A preset, a YAML file, a `Config` or a `Model`.
        overrides: Keys to change, such as `{"hardware.lanes": 4}`.
        data: For a config: the data that gives the sizes and the scaling, as for `train`. Where
            there is none, a row holds levels from 0 to 1 and the classes are numbered from 0.
        labels: As for `train`.
        label: As for `train`.
    """
    feed = Feed(Inputs(config, overrides, data, labels, label), "fixed")
    return Core(feed, src_loc_at=1)  # Amaranth's warning of an unused core names the caller
