"""Benches for single blocks, in Amaranth's simulator."""

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from spikeloop.cocotb_tests.stimulus import Stimulus
from spikeloop.golden_model import random_bits
from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.rtl.design import Design

MOST_CLOCKS = 20_000  # so that a block that hangs fails
NARROW = Precision(6, 4, 2, state_bits=9, state_frac_bits=3, decay_bits=6)  # saturates often


class Bench:
    def __init__(self, context, block):
        self.context, self.block, self.clocks = context, block, 0

    def __getitem__(self, port):
        return self.context.get(self._port(port))

    def __setitem__(self, port, value):
        self.context.set(self._port(port), int(value) if isinstance(value, np.generic) else value)

    def _port(self, port):
        """A signal, or its dotted name in the block."""
        if not isinstance(port, str):
            return port
        found = self.block
        for name in port.split("."):
            found = getattr(found, name)
        return found

    def set(self, **values):
        for name, value in values.items():
            self[name] = value

    async def tick(self, clocks=1):
        for _ in range(clocks):
            await self.context.tick()
            self.clocks += 1
            assert self.clocks < MOST_CLOCKS, "the block hangs"

    async def pulse(self, port):
        self[port] = 1
        await self.tick()
        self[port] = 0

    async def until(self, port, value=1):
        """Returns the clocks waited."""
        start = self.clocks
        while self[port] != value:
            await self.tick()
        return self.clocks - start

    async def put(self, stream, payload):
        self[f"{stream}.payload"], self[f"{stream}.valid"] = payload, 1
        await self.until(f"{stream}.ready")
        await self.tick()
        self[f"{stream}.valid"] = 0

    async def take(self, stream):
        self[f"{stream}.ready"] = 1
        await self.until(f"{stream}.valid")
        payload = self[f"{stream}.payload"]
        await self.tick()
        self[f"{stream}.ready"] = 0
        return payload

    async def seed(self, seed):
        """Stands in for the seeder."""
        states = random_bits.stream_states(int(seed))
        for number in range(len(self.block.seeding.load)):
            self["seeding"] = {"state": states[number], "load": 1 << number}
            await self.tick()
        self["seeding.load"] = 0

    async def burst(self, length, stages):
        """Drives `stages` through a pass. Yields, in each clock, the neuron in each used stage."""
        for clock in range(length + stages):
            held = {stage: clock - stage for stage in range(stages) if 0 <= clock - stage < length}
            self["stages"] = sum(1 << stage for stage in held) % 2 ** len(self.block.stages)
            yield held
            await self.tick()

    async def write_fields(self, arrays, first=0):
        """Stands in for the host port."""
        for name, values in arrays.items():
            for index, value in enumerate(values.tolist(), first):
                self["access"] = {"active": 1, "index": index, "value": value, "write": {name: 1}}
                await self.tick()
        self["access"] = {}

    async def read_fields(self, names, indices):
        arrays = {name: [] for name in names}
        for index in indices:
            self["access"] = {"active": 1, "index": index}
            await self.tick(2)
            for name, values in arrays.items():
                values.append(self[f"stored.{name}"])
        self["access"] = {}
        return arrays


@pytest.fixture
def simulate():
    """`@simulate(block)` runs the bench below it, with any others alongside until it ends."""

    def on(block, *alongside):
        def started(bench):
            async def testbench(context):
                await bench(Bench(context, block))

            return testbench

        def run(bench):
            top = Module()
            top.domains.sync = ClockDomain()
            top.submodules.block = block
            simulator = Simulator(top)
            simulator.add_clock(1e-6)
            simulator.add_testbench(started(bench))
            for other in alongside:
                simulator.add_testbench(started(other), background=True)
            simulator.run()

        return run

    return on


@pytest.fixture
def draw():
    """Makes the seeded stimulus of a small design, which is its `design`."""

    def stimulus(inputs=5, classes=3, precision=NARROW, hardware=None, **shape):
        architecture = Architecture(inputs, classes, precision=precision, **shape)
        return Stimulus(Design(architecture, **hardware or {}), np.random.RandomState(0))

    return stimulus
