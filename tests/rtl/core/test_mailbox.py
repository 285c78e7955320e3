from pathlib import Path

import pytest

from spikeloop.golden_model.settings import SETTINGS
from spikeloop.rtl.core.mailbox import BusMailbox
from spikeloop.rtl.emit.register_map import describe, map_markdown
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.mailbox import MAILBOX, Status

IDLE = Status.PRESENT | Status.CAN_SEND


@pytest.fixture(params=["wishbone", "axi-lite"])
def design(draw, request):
    return draw(hardware={"ports": request.param}).design


def ask(bench, address, value=None):
    bench["host.address"], bench["host.write"] = address // 4, value is not None
    bench["host.write_data"], bench["host.valid"] = value or 0, 1


async def access(bench, name, value=None):
    """The word read, or None for an error."""
    ask(bench, MAILBOX[name].address, value)
    assert await bench.until("host.done") == 1
    await bench.tick()
    bench["host.valid"] = 0
    return None if bench["host.error"] else bench["host.read_data"]


def test_one_sample_word_waits_and_a_second_is_refused(simulate, design):
    @simulate(BusMailbox(design))
    async def _(bench):
        for name, last in (("sample", 0), ("sample_last", 1)):
            assert await access(bench, "status") == IDLE
            assert await access(bench, name, 0xDEADBEEF) == 0
            assert await access(bench, "status") == Status.PRESENT | Status.BUSY
            assert await access(bench, "sample", 1) is None
            word = await bench.take("samples")
            assert (word.data, word.last) == (0xDEADBEEF, last)


def test_a_read_takes_one_answer_word(simulate, design):
    async def core(bench):
        await bench.tick(3)
        for value in (7, 8):
            await bench.put("answers", {"data": value})

    @simulate(BusMailbox(design), core)
    async def _(bench):
        assert await access(bench, "answer") is None
        await bench.tick(2)
        assert await access(bench, "status") == IDLE | Status.HAS_ANSWER
        assert await access(bench, "answer", 0) is None
        assert [await access(bench, "answer") for _ in range(3)] == [7, 8, None]


def test_the_interrupt_follows_the_enabled_flags(simulate, design):
    @simulate(BusMailbox(design))
    async def _(bench):
        await access(bench, "interrupt_enable", Status.REFUSED)
        bench["busy"] = 1
        assert not bench["irq"]
        await bench.pulse("refused")
        await access(bench, "clear_refused", 0)
        assert bench["irq"]
        await access(bench, "clear_refused", 1)
        assert not bench["irq"]


def test_an_abandoned_access_is_completed_and_holds_up_no_status(simulate, draw):
    @simulate(BusMailbox(draw(hardware={"ports": "wishbone"}).design))
    async def _(bench):
        ask(bench, 0x40, 5)
        await bench.tick()
        bench["host.valid"] = 0
        await bench.tick()
        assert await access(bench, "status") == IDLE
        ask(bench, 0x44)
        for request, word in (((1, 0x10, 5), 0), ((0, 0x11, 0), 9)):
            await bench.tick(4)
            assert bench["bus.valid"] and not bench["host.done"]
            assert (bench["bus.write"], bench["bus.address"], bench["bus.write_data"]) == request
            bench["bus.read_data"] = word
            await bench.pulse("bus.done")
            assert bench["host.done"] == bool(word)
        assert bench["host.read_data"] == 9


def test_only_a_single_port_adds_the_mailbox_to_the_map(draw, design):
    streamed = draw().design
    plain, single = describe(streamed), describe(design)
    assert single.pop("status") == {each.name.lower(): each for each in Status}
    added = [each for each in single.pop("registers") if each not in plain["registers"]]
    assert {each["name"]: each["address"] for each in added} == {
        "status": 0xC0,
        "sample": 0xC4,
        "sample_last": 0xC8,
        "answer": 0xCC,
        "interrupt_enable": 0xD0,
        "clear_refused": 0xD4,
    }
    assert single == {name: value for name, value in plain.items() if name != "registers"}
    assert "a packet of 5 zeros" in map_markdown(design)
    assert "## Status" not in map_markdown(streamed)


def test_the_mailbox_hides_no_register(design):
    taken = [*AddressMap(design).registers.values(), *SETTINGS.values()]
    assert not {each.address for each in taken} & {each.address for each in MAILBOX.values()}


def test_the_manual_lists_every_register_and_flag():
    manual = (Path(__file__).parents[3] / "docs" / "registers.md").read_text(encoding="utf-8")
    for name, each in MAILBOX.items():
        assert f"| 0x{each.address:02X} | `{name}` | {each.access} |" in manual
    for flag in Status:
        assert f"| {flag.bit_length() - 1} | `{flag.name}` |" in manual
