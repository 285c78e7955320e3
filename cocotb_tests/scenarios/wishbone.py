"""The scenario for cycles that only Wishbone has: blocks, and those that the master gives up."""

from itertools import product

from cocotb.triggers import RisingEdge
from cocotbext.wishbone.driver import WBOp, WishboneMaster

from spikeloop.cocotb_tests.failure import expect
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.scenarios.cpu import AT, Cpu
from spikeloop.rtl.interface.address_map import MAGIC, WORD_BYTES
from spikeloop.rtl.interface.mailbox import Status

ACK, ERR = 1, 2  # as cocotbext-wishbone reports them
PINS = {name: name for name in ("cyc", "stb", "we", "adr", "ack")}
PINS |= {"datwr": "dat_w", "datrd": "dat_r"}
ACCESS_CLOCKS = 10  # more than an idle core takes for any access


class Master:
    """cocotbext-wishbone's master, and the cycles that it never leaves unfinished."""

    def __init__(self, bench: Bench, cpu: Cpu) -> None:
        self._driver, self._pins = bench.driver, cpu.pins
        self._master = WishboneMaster(cpu.pins, "wb", bench.driver.clock, signals_dict=PINS)

    async def expect(self, *accesses: tuple[WBOp, int, int | None]) -> None:
        """One cycle of all these accesses, each with the reply and any word that it should get."""
        work = self._master.send_cycle([access for access, _, _ in accesses])
        clocks = len(accesses) * self._driver.step_clocks
        results = await self._driver.within(clocks, work, "a Wishbone cycle")
        expect("replies in a cycle", len(accesses), len(results))
        for (access, reply, word), result in zip(accesses, results, strict=True):
            place = f"0x{access.adr * WORD_BYTES:X}"
            expect(f"reply at {place} (1 is wb_ack, 2 is wb_err)", reply, result.ack)
            if word is not None:
                expect(f"word at {place}", word, int(result.datrd))

    async def give_up(self, access: WBOp, clocks: int, dropped: str) -> bool:
        """Drop one pin after so many clocks. Returns False if the reply came sooner."""
        pins, edge = self._pins, RisingEdge(self._driver.clock)
        await edge
        pins.wb_cyc.value = pins.wb_stb.value = 1
        pins.wb_we.value, pins.wb_dat_w.value = access.dat is not None, access.dat or 0
        pins.wb_adr.value, pins.wb_sel.value = access.adr, access.sel
        for _ in range(clocks):
            await edge
            if is_answered := bool(pins.wb_ack.value or pins.wb_err.value):
                break
        getattr(pins, dropped).value = 0
        pins.wb_adr.value, pins.wb_dat_w.value = 0, 0  # the core must not follow these any more
        await edge
        pins.wb_cyc.value = pins.wb_stb.value = 0
        return not is_answered


def _access(address: int, word: int | None = None, **options: int) -> WBOp:
    return WBOp(address // WORD_BYTES, word, **options)


async def wishbone_cycles(bench: Bench) -> None:
    """Blocks of mixed accesses, and cycles given up in each of their clocks."""
    cpu, board, at = await Cpu.start(bench), bench.board, bench.driver.map.register
    master, idle = Master(bench, cpu), Status.PRESENT | Status.CAN_SEND
    samples, packet = await cpu.prepare("rates")
    held = board.mirror.registers["target_low"]
    for gap in (0, 2):
        bench.note = f"in a block with gaps of {gap} clocks"
        await master.expect(
            (_access(at("id"), idle=gap, sel=1), ACK, MAGIC),
            (_access(AT["status"], idle=gap), ACK, idle),
            (_access(at("target_low"), held ^ 1, idle=gap), ACK, None),
            (_access(at("target_low"), 0, idle=gap, sel=7), ERR, None),
            (_access(at("target_low"), 0, idle=gap, sel=0), ERR, None),
            (_access(at("target_low"), idle=gap), ACK, held ^ 1),
            (_access(AT["answer"], idle=gap), ERR, 0),
            (_access(AT["status"], idle=gap), ACK, idle | Status.REFUSED),
            (_access(AT["clear_refused"], 1, idle=gap), ACK, None),
            (_access(at("target_low"), held, idle=gap), ACK, None),
        )
        board.coverage.hit("Wishbone block", "with gaps" if gap else "without gaps")

    async def give_up(kind: str, access: WBOp, clocks: int, dropped: str) -> None:
        bench.note = f"after giving up {kind}, by {dropped} in clock {clocks + 1}"
        if await master.give_up(access, clocks, dropped):
            board.coverage.hit("Wishbone cycle given up", f"{kind}, by {dropped}")

    for clocks, dropped in product(range(1, ACCESS_CLOCKS), ("wb_cyc", "wb_stb")):
        await give_up("a read of the core", _access(at("version")), clocks, dropped)
        await master.expect((_access(at("id")), ACK, MAGIC))
        held ^= bench.draw.number(1, 2**16 - 1)
        await give_up("a write to the core", _access(at("target_low"), held), clocks, dropped)
        await master.expect(
            (_access(AT["status"]), ACK, idle), (_access(at("target_low")), ACK, held)
        )
    await board.mirror.set_registers({"target_low": board.mirror.registers["target_low"]})

    for dropped in ("wb_cyc", "wb_stb"):
        await give_up("a sample word", _access(AT["sample"], packet[0]), 1, dropped)
        await give_up("a refused access", _access(AT["sample"], 0, sel=1), 1, dropped)
        await give_up("a refused access", _access(AT["answer"]), 1, dropped)
        await cpu.expect_status(idle)
    await cpu.send(packet)
    await cpu.wait_for(Status.HAS_ANSWER)
    for dropped in ("wb_cyc", "wb_stb"):
        await give_up("an answer word", _access(AT["answer"]), 1, dropped)
    await cpu.drain()
    await cpu.judge(samples)
