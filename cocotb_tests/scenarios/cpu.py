"""What firmware does with the mailbox of a core that has a single port."""

from collections.abc import Sequence

from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiResp

from spikeloop.cocotb_tests.bins import FLAGS
from spikeloop.cocotb_tests.failure import CoreFault, expect
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.golden_model.samples import ONLINE, Samples
from spikeloop.rtl.interface.mailbox import MAILBOX, Status, spoiling_zeros
from spikeloop.rtl.interface.packets import sample_packet
from spikeloop.rtl.timing import most_steps

AT = {name: each.address for name, each in MAILBOX.items()}
STEPS = 3  # of each sample
SETTLING_CLOCKS = 8  # for a word to be taken from the mailbox, or the next to be offered


class Cpu:
    """Make one with `await Cpu.start(bench)`. It takes the place of the bench's pump."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._driver = bench, bench.driver
        self.pins = bench.driver.dut.core
        self.received: list[int] = []

    @classmethod
    async def start(cls, bench: Bench) -> "Cpu":
        cpu = cls(bench)
        cpu.pins.pump_runs.value = 0
        await ClockCycles(bench.driver.clock, SETTLING_CLOCKS)
        return cpu

    async def prepare(self, kind: str, report_spikes: bool = True) -> tuple[Samples, list[int]]:
        """A lively network, and a sample for it with its packet."""
        await self._bench.excite(STEPS)
        steps = self._bench.board.settings.steps
        samples = self._bench.draw.samples(1, steps, kind)
        return samples, sample_packet(samples, 0, ONLINE, steps, report_spikes).tolist()

    async def judge(self, samples: Samples, report_spikes: bool = True) -> None:
        """All that has been received must be the answer to this sample."""
        words, self.received = self.received, []
        await self._bench.board.judge(samples, ONLINE, report_spikes, [words])

    async def status(self) -> int:
        word = await self._driver.read(AT["status"])
        for name, flag in FLAGS.items():
            self._bench.board.coverage.hit("status", f"{name} {'set' if word & flag else 'clear'}")
        return word

    async def expect_status(self, flags: int) -> None:
        await self._driver.idle(SETTLING_CLOCKS)
        expect("register status", flags | Status.PRESENT, await self.status())

    async def expect_irq(self, level: bool) -> None:
        await RisingEdge(self._driver.clock)
        expect("irq", level, int(self.pins.irq.value))

    async def write(self, name: str, value: int) -> None:
        await self._driver.write(AT[name], value)

    async def expect_refusal(self, address: int, data: bytes = b"") -> None:
        """Of a write of `data`, or without any of a read."""
        if data:
            response, word = await self._driver.try_write(address, data), 0
        else:
            response, word = await self._driver.try_read(address)
        if response != AxiResp.SLVERR or word:
            access = "write to" if data else "read of"
            raise CoreFault(f"a {access} 0x{address:X} got {response.name} and data {word}")

    async def wait_for(self, flags: int) -> int:
        """Returns the status, once it has one of these flags."""
        deadline = self._driver.clocks + self.patience
        while not (status := await self.status()) & flags:
            await self._rest(deadline)
        return status

    async def send(self, words: Sequence[int], ends: bool = True) -> None:
        """Takes answer words only while there is no room."""
        for place, word in enumerate(words, 1):
            while not await self.wait_for(Status.CAN_SEND | Status.HAS_ANSWER) & Status.CAN_SEND:
                await self.take()
            await self.write("sample_last" if ends and place == len(words) else "sample", word)

    async def take(self) -> None:
        self.received.append(await self._driver.read(AT["answer"]))
        architecture = self._driver.design.architecture
        if len(self.received) > self._most_steps * (architecture.neurons + 1) + 2 * (
            architecture.classes + 1
        ):
            raise CoreFault("an answer does not end")

    async def drain(self) -> None:
        deadline = self._driver.clocks + self.patience
        while (status := await self.status()) & Status.BUSY:
            if status & Status.HAS_ANSWER:
                await self.take()
                deadline = self._driver.clocks + self.patience
            else:
                await self._rest(deadline)

    async def recover(self) -> None:
        """The way back to an idle core that docs/registers.md gives."""
        await self._bench.board.mirror.set_registers({"pause": 0})
        await self.send([0] * (spoiling_zeros(self._driver.design) + 1))
        await self.drain()
        await self.write("clear_refused", 1)

    @property
    def patience(self) -> int:
        """More clocks than a sample takes."""
        return (2 * self._most_steps + 2) * self._driver.step_clocks

    @property
    def _most_steps(self) -> int:
        return most_steps(self._driver.design, STEPS, self._bench.board.settings.judge_steps)

    async def _rest(self, deadline: int) -> None:
        if self._driver.clocks > deadline:
            raise CoreFault(f"time-out: the status stayed at 0x{await self.status():08X}")
        await self._driver.idle(self._driver.step_clocks // 32)
