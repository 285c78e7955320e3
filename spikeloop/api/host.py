"""A host for the core in Amaranth's simulator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth.sim import SimulatorContext

from spikeloop.api.component import Core, packets_from
from spikeloop.commands.model import Model
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.address_map import WORD_BYTES
from spikeloop.rtl.interface.packets import Answer, PacketError
from spikeloop.rtl.timing import longest_step, most_steps
from spikeloop.support.errors import CheckFailed, InputError

SLACK_CLOCKS = 1000  # for the user's logic between the host and the core


class CoreHost:
    """Drives a core from an Amaranth testbench, directly or through the design around it.

    Every method is awaited, and raises `CheckFailed` if the core refuses or stays silent.

    Args:
        ctx: The testbench's argument.
        core: From `core`.
        bus: The port of your design that leads to the core's `bus`; by default the core's own.
        samples: Likewise.
        answers: Likewise.
        domain: The clock domain of these ports.

    Attributes:
        patience: Clocks to wait for a word or a bus access: twice what the core can take, and
            1,000 more. Raise it if your design holds the core up.
    """

    def __init__(
        self,
        ctx: SimulatorContext,
        core: Core,
        *,
        bus: Any = None,
        samples: Any = None,
        answers: Any = None,
        domain: str = "sync",
    ) -> None:
        self._ctx, self._core, self._domain = ctx, core, domain
        self._bus = core.bus if bus is None else bus
        self._samples = core.samples if samples is None else samples
        self._answers = core.answers if answers is None else answers
        self._feed, self._seen = core._feed, core._feed.seen
        self.patience = 0
        self._allow_for_steps()

    async def load(self, model: Model | None = None) -> None:
        """Write a network and its settings: a model's, or by default the core's own."""
        for address, word in self._core.writes(model):
            await self.write(address, word)
        self._feed = self._core._feed_of(model)
        self._seen = self._feed.seen
        self._allow_for_steps()

    async def learn(self, data: Any, labels: Any) -> list[Answer]:
        """Present labelled samples, as `Model.learn(data, labels, shuffle=False)` does."""
        if labels is None:
            raise InputError("learning needs labels")
        answers = await self._present(packets_from(self._feed, data, labels, self._seen))
        self._seen += len(answers)
        return answers

    async def classify(self, data: Any) -> list[Answer]:
        """Present samples as `Model.predict` does. An answer's `decision` is a class's number.

        Unlike `predict`, this leaves its mark on the neurons' state, from which further learning
        starts unless the config has `learning.reset`.
        """
        packets, address = packets_from(self._feed, data, None, 0), self._core.register("steps")
        steps = await self.read(address)
        await self.write(address, self._feed.settings(labelled=False).steps)
        answers = await self._present(packets)
        await self.write(address, steps)
        return answers

    async def weights(self) -> list[np.ndarray]:
        """What the core holds, in the form of `Model.weights`."""
        network = self._feed.network.copy()
        for window in image.windows(self._core._design, network, ("weights",)):
            addresses = (window.addresses.ravel() // WORD_BYTES).tolist()
            window.fill(np.array([await self.read(address) for address in addresses]))
        return network.real_weights()

    async def read(self, address: int) -> int:
        """The unsigned word at a bus address, such as `core.register("busy")`."""
        return await self._access(address, False, 0)

    async def write(self, address: int, word: int) -> None:
        """Write a word at a bus address."""
        await self._access(address, True, word)

    async def exchange(self, packet: Sequence[int]) -> Answer:
        """Send one packet and return its answer. A refusal is in the answer's `error`."""
        if not len(packet):
            raise InputError("a packet needs at least one word")
        ctx, samples, answers = self._ctx, self._samples, self._answers
        sent, idle, ended = 0, 0, False
        words: list[int] = []
        # Both at once, since a core that reports spikes answers before it has the whole packet.
        while sent < len(packet) or not ended:
            offered = sent < len(packet)
            ctx.set(samples.valid, offered)
            ctx.set(answers.ready, not ended)
            if offered:
                ctx.set(
                    samples.payload, {"data": int(packet[sent]), "last": sent + 1 == len(packet)}
                )
            *_, ready, valid, payload = await ctx.tick(self._domain).sample(
                samples.ready, answers.valid, answers.payload
            )
            taken, given = offered and ready, valid and not ended
            sent += bool(taken)
            if given:
                words.append(payload.data)
                ended = bool(payload.last)
            idle = 0 if taken or given else idle + 1
            if idle > self.patience:
                raise self._silence("`samples`" if offered else "`answers`")
        ctx.set(samples.valid, 0)
        ctx.set(answers.ready, 0)
        return self._core.answer(words)

    async def _present(self, packets: list[list[int]]) -> list[Answer]:
        answers = []
        for packet in packets:
            answers.append(answer := await self.exchange(packet))
            if answer.error == PacketError.NO_STEPS:
                raise CheckFailed("the core refused a sample: NO_STEPS; load a network first")
            answer.check()
        return answers

    async def _access(self, address: int, write: bool, word: int) -> int:
        ctx, bus = self._ctx, self._bus
        if not 0 <= address < 1 << len(bus.address):
            raise InputError(f"address {address:#x} does not fit the bus's {len(bus.address)} bits")
        ctx.set(bus.address, address)
        ctx.set(bus.write, write)
        ctx.set(bus.write_data, word)
        ctx.set(bus.valid, 1)
        for _ in range(self.patience):
            *_, done, error, value = await ctx.tick(self._domain).sample(
                bus.done, bus.error, bus.read_data
            )
            if done:
                break
        else:
            raise self._silence("`bus`")
        ctx.set(bus.valid, 0)
        await ctx.tick(self._domain)
        if error:
            access = "write" if write else "read"
            raise CheckFailed(f"the core refused to {access} address {address:#x}")
        return int(value)

    def _allow_for_steps(self) -> None:
        steps = max(self._feed.settings(labelled=each).steps for each in (True, False))
        design = self._core._design
        steps = most_steps(design, steps, self._feed.settings(labelled=True).judge_steps)
        clocks = 2 * steps * longest_step(design) + SLACK_CLOCKS
        self.patience = max(self.patience, clocks)

    def _silence(self, port: str) -> CheckFailed:
        return CheckFailed(
            f"nothing moved on {port} for {self.patience:,} clocks: is it connected to the core?"
        )
