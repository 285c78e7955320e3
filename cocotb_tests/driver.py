"""cocotb drivers for the core's ports, made of cocotbext-axi's. No wait is without a limit."""

import logging
import warnings
from collections.abc import Awaitable, Sequence
from typing import Any, Self, TypeVar

import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer, select
from cocotbext import axi

from spikeloop.cocotb_tests.failure import CoreFault
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import WORD_BYTES, AddressMap
from spikeloop.rtl.timing import longest_step
from spikeloop.support.errors import InputError

Result = TypeVar("Result")
ACCESS_CLOCKS = 200  # far more than a bus access or a stream word takes, stalls included
MAILBOX_CLOCKS = 16  # more than a word takes through a single port, with a read of the status

# cocotbext-axi still uses names that cocotb 2 has deprecated.
warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"cocotbext\.axi")


class CoreDriver:
    """Make one with `await CoreDriver.start(dut, design)`. Addresses count bytes."""

    def __init__(
        self,
        dut: Any,
        design: Design,
        clock: Any,
        reset: Any,
        reset_level: int,
        period_ns: float,
        prefixes: Sequence[str],
    ) -> None:
        self.dut, self.design, self.clock = dut, design, clock
        self.map = AddressMap(design)
        self.step_clocks = longest_step(design) + ACCESS_CLOCKS
        if design.has_mailbox:
            sizes = design.architecture
            self.step_clocks += MAILBOX_CLOCKS * (sizes.inputs + sizes.classes + sizes.neurons)
        self._reset, self._reset_level = reset, reset_level
        self._period_ps = round(period_ns * 1000)
        for prefix in prefixes:
            logging.getLogger(f"cocotb.{dut._name}.{prefix}").setLevel(logging.ERROR)
        bus, samples, answers = prefixes
        streams = [axi.AxiStreamBus.from_prefix(dut, prefix) for prefix in (samples, answers)]
        timing = clock, reset, bool(reset_level)
        self.bus = axi.AxiLiteMaster(axi.AxiLiteBus.from_prefix(dut, bus), *timing)
        self.source = axi.AxiStreamSource(streams[0], *timing, byte_size=32)
        self.sink = axi.AxiStreamSink(streams[1], *timing, byte_size=32)

    @classmethod
    async def start(
        cls,
        dut: Any,
        design: Design,
        *,
        clock: Any = None,
        reset: Any = None,
        reset_level: int = 1,
        period_ns: float = 10,
        start_clock: bool = True,
        prefixes: Sequence[str] = ("s_axil", "s_axis", "m_axis"),
    ) -> Self:
        """Start the clock, reset the core and attach to its bus, sample and answer ports.

        `clock` and `reset` default to `dut.clk` and `dut.rst`. `reset_level` is its active level.
        """
        clock = dut.clk if clock is None else clock
        reset = dut.rst if reset is None else reset
        bus, samples, answers = prefixes
        if design.has_mailbox and not hasattr(dut, f"{samples}_tvalid"):
            raise InputError(
                f"CoreDriver drives AXI4-Stream, which a core with hardware.interface: "
                f"{design.ports} lacks: check that core with `spikeloop verify --verilog FILE`"
            )
        for name in (f"{bus}_awvalid", f"{bus}_wvalid", f"{bus}_arvalid", f"{samples}_tvalid"):
            getattr(dut, name).value = 0
        reset.value = reset_level
        if start_clock:
            Clock(clock, period_ns, "ns", impl="gpi").start(start_high=False)
        await ClockCycles(clock, 3)
        outputs = [f"{bus}_{name}" for name in ("awready", "wready", "arready", "bvalid", "rvalid")]
        for name in (*outputs, f"{samples}_tready", f"{answers}_tvalid"):
            if not getattr(dut, name).value.is_resolvable:
                raise CoreFault(f"{name} is unknown (X) during reset")
        # Only now: cocotbext-axi raises on the unknown outputs of a core before its reset.
        driver = cls(dut, design, clock, reset, reset_level, period_ns, prefixes)
        await RisingEdge(clock)
        reset.value = 1 - reset_level
        await RisingEdge(clock)
        return driver

    @property
    def clocks(self) -> int:
        """Clock periods since the simulation began."""
        return int(get_sim_time("ps")) // self._period_ps

    def idle(self, clocks: int) -> Timer:
        """Await this to let clocks pass without waking at each."""
        return Timer(clocks * self._period_ps, "ps", round_mode="ceil")

    async def within(self, clocks: int, work: Awaitable[Result], what: str) -> Result:
        waited: list[Awaitable[Any]] = [work, self.idle(clocks)]
        timed_out, result = await select(*waited)
        if timed_out:
            raise CoreFault(f"time-out: {what} took more than {clocks:,} clocks")
        return result

    async def reset(self) -> None:
        """Reset the core for one clock, dropping whatever is on its way in or out."""
        await RisingEdge(self.clock)
        self._reset.value = self._reset_level
        await RisingEdge(self.clock)
        self.source.clear()
        self.sink.clear()
        self._reset.value = 1 - self._reset_level
        await RisingEdge(self.clock)

    async def try_read(self, address: int) -> tuple[axi.AxiResp, int]:
        work = self.bus.read(address, WORD_BYTES)
        done = await self.within(2 * self.step_clocks, work, f"a read of 0x{address:X}")
        return done.resp, int.from_bytes(done.data, "little")

    async def try_write(self, address: int, data: bytes) -> axi.AxiResp:
        work = self.bus.write(address, data)
        return (await self.within(2 * self.step_clocks, work, f"a write to 0x{address:X}")).resp

    async def read(self, address: int) -> int:
        response, word = await self.try_read(address)
        if response != axi.AxiResp.OKAY:
            raise CoreFault(f"a read of 0x{address:X} got {response.name}")
        return word

    async def write(self, address: int, value: int) -> None:
        response = await self.try_write(address, (value % 2**32).to_bytes(WORD_BYTES, "little"))
        if response != axi.AxiResp.OKAY:
            raise CoreFault(f"a write to 0x{address:X} got {response.name}")

    async def read_words(self, addresses: np.ndarray) -> np.ndarray:
        return np.array([await self.read(at) for at in addresses.tolist()], dtype=np.uint32)

    async def write_words(self, addresses: np.ndarray, words: np.ndarray) -> None:
        for address, word in zip(addresses.tolist(), words.tolist(), strict=True):
            await self.write(address, word)

    def send(self, packet: Sequence[int] | np.ndarray) -> None:
        """Queue a packet for the sample stream."""
        self.source.send_nowait(axi.AxiStreamFrame([int(word) for word in packet]))

    async def receive(self, steps: int, words: int = 0) -> list[int]:
        """The next answer: to a sample of `steps` steps, with `words` more on the streams."""
        clocks = (steps + 2) * self.step_clocks + (words + 8) * ACCESS_CLOCKS
        frame = await self.within(clocks, self.sink.recv(), "the answer to a packet")
        return list(frame.tdata)
