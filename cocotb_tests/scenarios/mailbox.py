"""Scenarios for what only a core with a single port has: its mailbox, status and interrupt."""

from cocotb.triggers import RisingEdge

from spikeloop.cocotb_tests.bins import CUTS, FLAGS, WAITS
from spikeloop.cocotb_tests.failure import expect
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.scenarios.bus import Traffic
from spikeloop.cocotb_tests.scenarios.cpu import AT, Cpu
from spikeloop.cocotb_tests.scenarios.streams import reset_and_go_on
from spikeloop.rtl.interface.address_map import WORD_BYTES
from spikeloop.rtl.interface.mailbox import MAILBOX
from spikeloop.rtl.interface.packets import TAG_AT, PacketError, Tag, word

CAN_SEND, HAS_ANSWER, BUSY, REFUSED = FLAGS.values()
BAD_HEADER = word(Tag.ERROR, PacketError.BAD_HEADER)  # the answer to a packet of one zero


async def mailbox(bench: Bench) -> None:
    """The status through a packet's life, and bus accesses while the core waits for its CPU."""
    cpu, board = await Cpu.start(bench), bench.board
    for wait in WAITS:
        bench.note = f"with the core waiting {wait}"
        reports = wait != "with an answer"
        samples, packet = await cpu.prepare("events" if wait == "in a step" else "rates", reports)
        await board.mirror.set_registers({"pause": wait == "in a pause"})
        await cpu.expect_status(CAN_SEND)
        await cpu.send(packet[:1], ends=False)
        await cpu.expect_status(CAN_SEND | BUSY)
        rest = packet[1:]
        if wait == "in a step":
            await cpu.send(rest[:-1], ends=False)
            rest = rest[-1:]
        else:
            await cpu.send(rest)
            rest = []
            if wait != "in a pause":
                await cpu.wait_for(HAS_ANSWER)
            await bench.driver.idle(bench.driver.step_clocks)
            await cpu.expect_status(CAN_SEND | BUSY | HAS_ANSWER * (wait != "in a pause"))
        await Traffic(bench, is_learning=True).read_and_write()
        await board.mirror.compare_registers(busy=1)
        await board.mirror.set_registers({"pause": 0})
        await cpu.send(rest)
        await cpu.drain()
        await cpu.judge(samples, reports)
        board.coverage.hit("bus while the core waits", wait)


async def refusals(bench: Bench) -> None:
    """Each gets an error at once, sets the flag, and neither adds a word nor takes one."""
    cpu, noise = await Cpu.start(bench), bench.draw.random.bytes

    async def refuse(kind: str, flags: int, address: int, data: bytes = b"") -> None:
        bench.note = f"after a refusal ({kind}) at 0x{address:X}"
        await cpu.expect_refusal(address, data)
        await cpu.write("clear_refused", 2**32 - 2)
        await cpu.expect_status(flags | REFUSED)
        await cpu.write("clear_refused", 1)
        await cpu.expect_status(flags)
        bench.board.coverage.hit("mailbox refusal", kind)

    await refuse("no word", CAN_SEND, AT["answer"])
    await refuse("by the core", CAN_SEND, bench.driver.map.register("id"), noise(WORD_BYTES))
    samples, packet = await cpu.prepare("rates")
    await cpu.send(packet)
    await cpu.wait_for(HAS_ANSWER)
    flags = CAN_SEND | BUSY | HAS_ANSWER
    for name, each in MAILBOX.items():
        if each.access != "rw":
            await refuse(
                "wrong direction", flags, AT[name], noise(WORD_BYTES * (each.access == "r"))
            )
        if each.access != "r":
            await refuse("part of a word", flags, AT[name], b"\xff" * bench.draw.number(1, 3))
    expect("register interrupt_enable", 0, await bench.driver.read(AT["interrupt_enable"]))
    await cpu.send([0])  # it stays in the mailbox until the answer has been read
    for name in ("sample", "sample_last"):
        await refuse("no room", BUSY | HAS_ANSWER, AT[name], packet[0].to_bytes(4, "little"))
    await cpu.drain()
    expect("answer to the word that waited", BAD_HEADER, cpu.received.pop())
    await cpu.judge(samples)


async def interrupt(bench: Bench) -> None:
    """Every mask in every state, then a sample that is served by interrupts alone."""
    cpu, driver = await Cpu.start(bench), bench.driver

    async def try_masks(flags: int) -> None:
        bench.note = f"with the status flags 0x{flags:X}"
        await cpu.expect_status(flags)
        for mask in (*FLAGS.values(), sum(FLAGS.values()) & ~flags, 0):
            await cpu.write("interrupt_enable", mask | bench.draw.number(0, 2**28 - 1) << 4)
            expect("register interrupt_enable", mask, await driver.read(AT["interrupt_enable"]))
            await cpu.expect_irq(bool(mask & flags))
            for name, flag in FLAGS.items():
                if flags & flag:
                    outcome = "raises it" if mask & flag else "masked"
                    bench.board.coverage.hit("interrupt", f"{name} {outcome}")

    await cpu.expect_irq(False)
    await try_masks(CAN_SEND)
    await cpu.expect_refusal(AT["answer"])
    await try_masks(CAN_SEND | REFUSED)
    await cpu.write("clear_refused", 1)
    await cpu.send([0], ends=False)
    await try_masks(CAN_SEND | BUSY)
    await cpu.send([0])
    await cpu.send([0])
    await try_masks(BUSY | HAS_ANSWER)
    await cpu.drain()
    cpu.received.clear()

    bench.note = "without polling"
    samples, packet = await cpu.prepare("rates")

    async def sleep() -> None:
        await RisingEdge(driver.clock)
        if not cpu.pins.irq.value:
            await driver.within(cpu.patience, RisingEdge(cpu.pins.irq), "an interrupt")

    await cpu.write("interrupt_enable", CAN_SEND)
    for place, each in enumerate(packet, 1):
        await sleep()
        await cpu.write("sample_last" if place == len(packet) else "sample", each)
    await cpu.write("interrupt_enable", HAS_ANSWER)
    while not cpu.received or cpu.received[-1] >> TAG_AT not in (Tag.DECISION, Tag.ERROR):
        await sleep()
        await cpu.take()
    await cpu.expect_irq(False)
    await cpu.judge(samples)


async def recovery(bench: Bench) -> None:
    """Firmware that starts again finds its way to an idle core, and trains on no torn sample."""
    cpu, board = await Cpu.start(bench), bench.board
    for cut in CUTS:
        bench.note = f"after giving up {cut}"
        samples, packet = await cpu.prepare("events" if cut == "in a step" else "rates")
        is_whole = cut in ("in an answer", "in a pause")
        await board.mirror.set_registers({"pause": cut == "in a pause"})
        if is_whole:
            await cpu.send(packet)
            await cpu.send(packet[:1], ends=False)
        else:
            first_end = packet.index(word(Tag.STEP_END), 2) if cut == "in a step" else 0
            sent = {"after a header": 1, "before the last rate": -1}.get(cut, first_end)
            await cpu.send(packet[:sent], ends=False)
        if cut == "in an answer":
            await cpu.wait_for(HAS_ANSWER)
            await cpu.take()
        await cpu.recover()
        await cpu.expect_status(CAN_SEND)
        expect("tag of the last word", Tag.ERROR, cpu.received.pop() >> TAG_AT)
        if is_whole:
            await cpu.judge(samples)
        expect("words before the error", 0, len(cpu.received))
        await board.compare()
        board.coverage.hit("packet given up", cut)

    bench.note = "after a reset with every flag turned"
    await cpu.send([0])
    await cpu.send([0])
    await cpu.expect_refusal(AT["sample"], bytes(WORD_BYTES))
    await cpu.write("interrupt_enable", CAN_SEND | REFUSED)
    await cpu.expect_status(BUSY | HAS_ANSWER | REFUSED)
    await bench.driver.reset()
    await cpu.expect_irq(False)
    await cpu.expect_status(CAN_SEND)
    cpu.pins.pump_runs.value = 1
    await reset_and_go_on(bench, was_learning=False)
    board.coverage.hit("reset", "a word waits each way")
