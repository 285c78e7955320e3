import pytest

from spikeloop.rtl.uart.serial import SerialIn, SerialOut


def levels(byte, stop=1):
    return [0, *(byte >> bit & 1 for bit in range(8)), stop]


@pytest.mark.parametrize("divisor", [4, 7])
def test_bytes_leave_back_to_back_lowest_bit_first(simulate, divisor):
    async def send(bench):
        for byte in (0x4D, 0x00, 0xFF):
            await bench.put("bytes", byte)

    @simulate(SerialOut(divisor), send)
    async def _(bench):
        await bench.until("tx", 0)
        for level in [*levels(0x4D), *levels(0x00), *levels(0xFF), 1]:
            for _ in range(divisor):
                assert bench["tx"] == level
                await bench.tick()


@pytest.mark.parametrize("divisor", [4, 7])
def test_a_glitch_and_a_low_stop_bit_give_no_byte(simulate, divisor):
    bits = [*levels(0x4D), *levels(0x80), *levels(0xFE), *levels(0x33, stop=0), 1, 1]
    line = [0, *[1] * 12 * divisor, *(bit for bit in bits for _ in range(divisor))]

    @simulate(SerialIn(divisor))
    async def _(bench):
        received = []
        for level in line:
            bench["rx"] = level
            await bench.tick()
            if bench["valid"]:
                received.append(bench["byte"])
        assert received == [0x4D, 0x80, 0xFE]
