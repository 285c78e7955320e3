import pytest
from amaranth import Fragment, Instance
from amaranth.vendor import LatticePlatform

from spikeloop.rtl.core.queue import Queue
from spikeloop.rtl.core.ram import Ram
from spikeloop.rtl.emit.verilog import to_verilog


@pytest.mark.parametrize("single_port", [False, True])
@pytest.mark.parametrize("widths", [[8], [4, 4], [5, 1, 2]])
def test_it_holds_each_part_that_was_written(simulate, draw, widths, single_port):
    dice, words = draw(), [0x12, 0x34, 0x56, 0x78, 0x9A]
    masks = [(2**width - 1) << sum(widths[:part]) for part, width in enumerate(widths)]

    @simulate(Ram(5, widths, init=list(words), single_port=single_port))
    async def _(bench):
        expected = 0
        for _ in range(80):
            read, write, value = dice.number(0, 4), dice.number(0, 4), dice.number(0, 255)
            reads, parts = dice.chance(0.7), dice.pick(0, dice.number(0, 2 ** len(widths) - 1))
            bench.set(read_address=read, read_enable=reads)
            bench.set(write_address=write, write_enable=parts, write_data=value)
            if reads and not (single_port and parts):
                expected = words[read]
            mask = sum(each for part, each in enumerate(masks) if parts >> part & 1)
            words[write] = words[write] & ~mask | value & mask
            await bench.tick()
            assert bench["read_data"] == expected


def test_only_our_own_verilog_gets_a_module_of_its_own():
    class Board(LatticePlatform):
        device, package, speed, resources, connectors = "LFE5U-25F", "BG381", "6", (), ()

    board = Board()
    assert not isinstance(Fragment.get(Ram(4, [8]), board), Instance)
    assert not board.extra_files
    assert "module spikeloop_ram_4x8_" in to_verilog(Queue(8, 2), "top")
