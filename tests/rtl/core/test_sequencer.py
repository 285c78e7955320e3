import pytest

from spikeloop.rtl.core.interfaces import TokenKind
from spikeloop.rtl.core.sequencer import Sequencer

STEP_END, SAMPLE_END = {"kind": TokenKind.STEP_END}, {"kind": TokenKind.SAMPLE_END}


def spike(index):
    return {"kind": TokenKind.SPIKE, "index": index}


@pytest.fixture
def orders():
    return []


@pytest.fixture
def datapath(orders):
    """Notes each order. A pass takes four clocks, and in a hidden layer neuron 1 spikes."""

    async def stand_in(bench):
        bench["orders.rows.ready"] = bench["orders.synapses_idle"] = 1
        while True:
            if bench["orders.start_feedback"]:
                orders.append("feedback")
            if bench["orders.rows.valid"]:
                orders.append(f"row {bench['orders.rows.payload']}")
            if not bench["orders.start_pass"]:
                await bench.tick()
                continue
            await bench.tick()
            commits = bench["orders.commit"]
            orders.append(f"{'update' if commits else 'prepare'} {bench['orders.layer']}")
            bench["orders.spike_neuron"] = 1
            bench["orders.spike"] = commits and bench["orders.is_hidden"]
            await bench.tick()
            bench["orders.spike"] = 0
            await bench.tick()
            await bench.pulse("orders.pass_done")

    return stand_in


def test_the_order_of_work_while_settling_and_then_learning(simulate, draw, datapath, orders):
    @simulate(Sequencer(draw(hidden=(2,)).design), datapath)
    async def _(bench):
        bench.set(sample={"learn": 1}, settings={"settle_steps": 1})
        await bench.pulse("sample_starts")
        for token in (spike(3), STEP_END, spike(0), spike(4), SAMPLE_END):
            await bench.put("tokens", token)
        await bench.until("sample_done")
        assert bench["steps_done"] == 2
        assert orders == [
            *("feedback", "row 3", "update 0", "row 1", "update 1"),
            *("feedback", "prepare 0", "row 0", "row 4", "update 0"),
            *("prepare 1", "row 1", "update 1"),
        ]


def test_a_step_waits_for_its_last_token_the_host_and_a_pause(simulate, draw, datapath, orders):
    async def settled(bench):
        await bench.tick(25)
        return bench["steps_done"]

    @simulate(Sequencer(draw().design), datapath)
    async def _(bench):
        await bench.put("tokens", spike(2))
        assert (await settled(bench), orders, bench["drained"]) == (0, [], 1)
        bench["host_wants"] = 1
        for _ in range(3):
            await bench.put("tokens", STEP_END)
        assert (await settled(bench), bench["host_has"], bench["drained"]) == (0, 1, 0)
        bench["settings.pause"], bench["host_wants"] = 1, 0
        assert (await settled(bench), bench["host_has"]) == (0, 0)
        await bench.pulse("settings.single_step")
        assert await settled(bench) == 1
        bench["settings.pause"] = 0
        assert (await settled(bench), bench["drained"]) == (3, 1)


def test_a_step_waits_until_the_last_ones_spikes_are_taken(simulate, draw, datapath):
    @simulate(Sequencer(draw(hidden=(2,)).design), datapath)
    async def _(bench):
        bench["sample.report_spikes"] = 1
        for token in (STEP_END, SAMPLE_END):
            await bench.put("tokens", token)
        for step in (1, 2):
            await bench.tick(60)
            assert (bench["steps_done"], bench["drained"]) == (step, 0)
            first, second = await bench.take("spikes"), await bench.take("spikes")
            assert (first.kind, first.index, second.kind) == (TokenKind.SPIKE, 1, STEP_END["kind"])
        assert bench["drained"]
