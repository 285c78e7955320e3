"""Scenarios for the register bus."""

from collections.abc import Iterator
from dataclasses import replace

from cocotb.triggers import gather, select
from cocotbext.axi import AxiResp

from spikeloop.cocotb_tests.failure import CoreFault, expect
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.scenarios.streams import stall
from spikeloop.golden_model.samples import ONLINE
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.address_map import WORD_BYTES, AddressMap
from spikeloop.rtl.interface.mailbox import all_registers

REGIONS = ("register", "neuron", "weight", "unmapped")


async def registers(bench: Bench) -> None:
    """Reset values, then every bit of every register both ways, with the unused bits ignored."""
    mirror = bench.board.mirror
    await mirror.compare_registers(busy=0, steps_done=0)
    values = {name: bench.draw.number(0, 2**32 - 1) for name in mirror.registers}
    for flip in (0, 2**32 - 1):
        await mirror.set_registers({name: value ^ flip for name, value in values.items()})
        await mirror.compare_registers(busy=0, steps_done=0)
    for _ in range(bench.amount(6)):
        await bench.board.load(bench.draw.wild_network(bench.board.model))
        await mirror.compare()


async def bus_while_running(bench: Bench) -> None:
    """Reads, writes and pauses during samples, with every bus channel stalling, change nothing."""
    board, draw, driver = bench.board, bench.draw, bench.driver
    steps = bench.amount(20, least=4)
    write, read = driver.bus.write_if, driver.bus.read_if
    channels = (write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel)
    for number in range(bench.amount(4, least=2)):
        await bench.excite(steps)
        mode = replace(ONLINE, learn=number % 2 == 0)
        traffic = Traffic(bench, mode.learn)
        stalling = [stall(bench, channel, "short") for channel in channels] if number % 4 else []
        await select(board.run(draw.samples(2, steps), mode, meanwhile=traffic.act), *stalling)

    bench.note = "while paused"
    await bench.excite(3)

    async def stay_paused() -> None:
        await board.mirror.set_registers({"single_step": 0, "clear_saturations": 0})
        await driver.idle(driver.step_clocks)
        await board.mirror.compare_registers(busy=1, steps_done=(board.step or 0) + 1)

    await board.mirror.set_registers({"single_step": 1})  # not paused, so it must be forgotten
    await board.step_through(draw.samples(1, 3), ONLINE, between=stay_paused)


class Traffic:
    """Accesses to words that the samples leave alone. A write repeats what the word holds."""

    def __init__(self, bench: Bench, is_learning: bool) -> None:
        self._bench, self._turn = bench, 0
        driver, mirror = bench.driver, bench.board.mirror
        parts: tuple[image.Part, ...] = ("parameters", "feedback")
        parts += () if is_learning else ("weights",)
        self._words = [(driver.map.register(name), v) for name, v in mirror.registers.items()]
        self._words.remove((driver.map.register("pause"), mirror.registers["pause"]))
        for window in image.windows(driver.design, mirror.model, parts):
            places = bench.draw.random.randint(window.array.size, size=3)
            self._words += zip(window.addresses.flat[places], window.words()[places], strict=True)

    async def act(self) -> None:
        actions = {
            "read and write together": self.read_and_write,
            "pause": self._pause,
            "read": self._read,
            "write": self._write,
        }
        name = list(actions)[self._turn % len(actions)]
        self._turn += 1
        await actions[name]()
        if await self._bench.driver.read(self._bench.driver.map.register("busy")):
            self._bench.board.coverage.hit("bus while running", name)

    async def _read(self) -> None:
        address, value = map(int, self._bench.draw.pick(*self._words))
        expect(f"word at 0x{address:X}", value % 2**32, await self._bench.driver.read(address))

    async def _write(self) -> None:
        await self._bench.driver.write(*map(int, self._bench.draw.pick(*self._words)))

    async def read_and_write(self) -> None:
        await gather(self._read(), self._write(), self._write())

    async def _pause(self) -> None:
        for value in (1, 0):
            await self._bench.board.mirror.set_registers({"pause": value})


async def bad_addresses(bench: Bench) -> None:
    """Each gets SLVERR and zero data, changes nothing and leaves the bus working."""
    board, draw, driver = bench.board, bench.draw, bench.driver
    await bench.scramble(2)
    by_kind: dict[str, list[tuple[int, int]]] = {}
    for kind, address, length in _bad_accesses(driver.map):
        by_kind.setdefault(kind, []).append((address, length))
    for kind, accesses in by_kind.items():
        for place in draw.random.permutation(len(accesses))[: bench.amount(64, least=2)]:
            address, length = accesses[place]
            if length:
                response, data = await driver.try_write(address, draw.random.bytes(length)), 0
            else:
                response, data = await driver.try_read(address)
            if response != AxiResp.SLVERR or data:
                raise CoreFault(
                    f"a bad access ({kind}) at 0x{address:X} got {response.name} and data {data}"
                )
            board.coverage.hit("refused access", kind)
    await board.compare()
    await board.run(draw.samples(1, 2), ONLINE)


def _bad_accesses(address_map: AddressMap) -> Iterator[tuple[str, int, int]]:
    """Kind, address and the bytes to write, which are none for a read."""
    design = address_map.design
    registers = all_registers(design).values()
    lanes, first_weight = design.lanes, address_map.region(REGIONS.index("weight"))
    spans = [(each.address, 1) for each in registers]
    spans += [
        (address_map.field(name), address_map.field_length(name)) for name in address_map.fields
    ]
    row_bytes = WORD_BYTES << address_map.lane_bits
    edges = [(first_weight + row * row_bytes, lanes) for row in {0, design.weight_words - 1}]

    def exists(address: int) -> bool:
        row, lane = divmod(address - first_weight, row_bytes)
        is_weight = 0 <= row < design.weight_words and lane < lanes * WORD_BYTES
        return is_weight or any(0 <= address - at < words * WORD_BYTES for at, words in spans)

    # Just past the end of something, or one address bit away from it.
    near = {at + words * WORD_BYTES for at, words in spans + edges}
    near |= {at ^ 1 << bit for at, _ in spans + edges for bit in range(2, address_map.address_bits)}
    near.add(first_weight + design.weight_words * row_bytes)
    for address in sorted(near):
        if not exists(address):
            region = REGIONS[address // address_map.region(1)]
            yield f"{region} read", address, 0
            yield f"{region} write", address, WORD_BYTES
    for each in registers:
        if each.access == "r":
            yield "read-only", each.address, WORD_BYTES
        elif each.access == "w":
            yield "write-only", each.address, 0
    for address in (address_map.register("steps"), address_map.field("v"), first_weight):
        for offset, length in ((0, 1), (0, 3), (1, 3), (1, 2), (3, 1)):
            yield "part of a word", address + offset, length
