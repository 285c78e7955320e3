import pytest

from spikeloop.golden_model.network import SATURATING
from spikeloop.rtl.core.host_port import HostPort
from spikeloop.rtl.interface.address_map import COUNTER_FULL, WEIGHT_REGION, AddressMap


@pytest.fixture
def design(draw):
    return draw(hidden=(2,), hardware={"lanes": 3}).design


async def power_up(bench):
    bench["has"] = 1
    await bench.until("cleared")
    await bench.tick()


async def access(bench, address, value=None):
    """The word read, or None for an error."""
    bench["bus.address"], bench["bus.write"] = address // 4, value is not None
    bench["bus.write_data"], bench["bus.valid"] = (value or 0) % 2**32, 1
    assert await bench.until("bus.done") == 6
    await bench.tick()
    bench["bus.valid"] = 0
    await bench.tick()
    return None if bench["bus.error"] else bench["bus.read_data"]


def test_registers(simulate, design):
    at = AddressMap(design).register

    @simulate(HostPort(design, None))
    async def _(bench):
        await power_up(bench)
        assert await access(bench, at("id")) == int.from_bytes(b"SPKL")
        for name, value in (("steps", 65_535), ("gate", -256), ("one_sided", 1)):
            await access(bench, at(name), value)
            assert bench[f"settings.{name}"] == value
            assert await access(bench, at(name)) == value % 2**32
        assert await access(bench, at("id"), 1) is None
        assert await access(bench, at("single_step")) is None
        assert await access(bench, 0x1C) is None

        bench["memories.overflows.weight"] = 0b101
        await bench.tick(3)
        bench["memories.overflows.weight"] = 0
        assert await access(bench, at("weight_saturations")) == 6
        await access(bench, at("clear_saturations"), 1)
        assert await access(bench, at("weight_saturations")) == 0


@pytest.mark.parametrize("name", SATURATING)
def test_a_saturation_counter_stops_once_it_is_full(simulate, design, name):
    port, at = HostPort(design, None), AddressMap(design).register

    @simulate(port)
    async def _(bench):
        await power_up(bench)
        bench[port.saturations[name]] = COUNTER_FULL - 2
        bench[f"memories.overflows.{name}"] = 1
        await bench.tick(8)
        bench[f"memories.overflows.{name}"] = 0
        assert await access(bench, at(f"{name}_saturations")) == COUNTER_FULL
        await access(bench, at("clear_saturations"), 1)
        assert await access(bench, at(f"{name}_saturations")) == 0


def test_memories_are_cleared_at_power_up_and_then_written_one_word_at_a_time(simulate, design):
    address_map, writes = AddressMap(design), []

    async def watch(bench):
        while True:
            held, probe = bench["memories.access"], bench["memories.probe"]
            writes.extend((n, held.index, held.value) for n in address_map.fields if held.write[n])
            if bench["memories.poke"]:
                writes.append((probe.word, probe.lane, bench["memories.poke_value"]))
            await bench.tick()

    @simulate(HostPort(design, None), watch)
    async def _(bench):
        await bench.tick(3)
        assert (bench["wants"], writes) == (1, [])
        await power_up(bench)
        state = [name for name, each in address_map.fields.items() if not each.is_parameter]
        assert writes == [(name, index, 0) for index in range(5) for name in state]

        writes.clear()
        weights = address_map.region(WEIGHT_REGION)
        await access(bench, address_map.field("v_th", 4), 99)
        await access(bench, weights + 4 * (5 * 4 + 2), -7)
        assert await access(bench, address_map.field("u_p", 3), 1) is None  # only 3 outputs
        assert await access(bench, weights + 4 * 3, 1) is None  # only 3 lanes
        assert writes == [("v_th", 4, 99), (5, 2, -7)]

        bench["memories.controller.u_n"], bench["memories.probed"] = -5, -9
        assert await access(bench, address_map.field("u_n", 1)) == 2**32 - 5
        assert await access(bench, weights) == 2**32 - 9
