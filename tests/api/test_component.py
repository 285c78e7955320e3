# amaranth: UnusedElaboratable=no
import numpy as np
import pytest
from amaranth import Fragment, Module
from amaranth.back import verilog
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

import spikeloop
from spikeloop import CheckFailed, CoreHost, InputError

SHORT = {"encoding.steps": 12, "evaluation.steps": 16, "learning.settle_steps": 2}


def simulate(design, *testbenches):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    for testbench in testbenches:
        simulator.add_testbench(testbench)
    simulator.run()


def same(weights, others):
    return all(np.array_equal(*pair) for pair in zip(weights, others, strict=True))


@pytest.fixture(scope="module")
def rows(small):
    return [each[:2] for each in spikeloop.load_data(small).validation]


@pytest.fixture
def model(small):
    return spikeloop.train(small, overrides=SHORT)


class Pair(wiring.Component):
    def __init__(self, left, right):
        self.cores = {"left": left, "right": right}
        super().__init__({name: Out(core.signature) for name, core in self.cores.items()})

    def elaborate(self, platform):
        m = Module()
        for name, core in self.cores.items():
            m.submodules[f"{name}_core"] = core
            wiring.connect(m, wiring.flipped(getattr(self, name)), core)
        return m


def test_two_cores_learn_side_by_side(small, model, rows):
    """One wakes up trained, and the other is loaded with the start of another training."""
    keys = {**SHORT, "network.hidden": [], "hardware.lanes": 1, "seed": 1}
    at_rest = spikeloop.Stepper(model)
    at_rest.reset()
    untrained = spikeloop.train(small, overrides=keys, stop_after=0)
    models = {"left": at_rest.to_model(), "right": untrained}
    pair = Pair(spikeloop.core(model), spikeloop.core(small, keys))
    results = {}

    def testbench_of(name):
        async def testbench(ctx):
            port = getattr(pair, name)
            host = CoreHost(
                ctx, pair.cores[name], bus=port.bus, samples=port.samples, answers=port.answers
            )
            if name == "right":
                await host.load()
            for row, label in zip(*rows, strict=True):
                await host.learn([row], [label])
            results[name] = await host.weights(), await host.classify(rows[0])
            assert await host.read(pair.cores[name].register("steps")) == 12

        return testbench

    simulate(pair, *map(testbench_of, models))
    for name, each in models.items():
        weights, answers = results[name]
        assert not same(weights, each.weights)
        assert same(weights, each.learn(*rows, shuffle=False).weights)
        assert [answer.counts for answer in answers] == each.spike_counts(rows[0]).tolist()
    assert any(any(answer.counts) for answer in results["left"][1])


def test_a_design_with_two_cores_converts(small, model):
    text = verilog.convert(Pair(spikeloop.core(model), spikeloop.core(small)), name="pair")
    assert "module \\pair.left_core " in text and "module \\pair.right_core " in text
    assert "spikeloop_ram" not in text  # a module that this file would lack


def test_a_model_is_loaded_over_the_bus_and_reports_its_spikes(small, model, rows):
    core = spikeloop.core(small)
    stepper = spikeloop.Stepper(model)
    expected = [
        np.flatnonzero(np.concatenate([layer["s"] for layer in stepper.layers])).tolist()
        for _ in stepper.present(rows[0][0], rows[1][0])
    ]
    (packet, _) = core.packets(*rows, first=model.samples, report_spikes=True)

    async def testbench(ctx):
        host = CoreHost(ctx, core)
        await host.load(model)
        assert any(expected) and (await host.exchange(packet)).spikes == expected
        assert same(await host.weights(), stepper.to_model().weights)

    simulate(core, testbench)


def test_a_core_that_replays_learns_as_the_model_does(small, rows):
    keys = {"learning.mode": "replay", "learning.settle_steps": 0, "evaluation.steps": None}
    keys |= {"encoding.steps": 4, "network.taps": 2, "learning.judge_steps": 150}
    model = spikeloop.train(small, overrides=keys, stop_after=0)
    core, start, rows = spikeloop.core(model), model.weights, [each[:1] for each in rows]

    async def testbench(ctx):
        host = CoreHost(ctx, core)
        await host.learn(*rows)
        weights = await host.weights()
        assert not same(weights, start)
        assert same(weights, model.learn(*rows, shuffle=False).weights)
        await host.write(core.register("steps"), 5)
        with pytest.raises(InputError, match="more steps than the core's replay buffer holds"):
            await host.learn(*rows)

    simulate(core, testbench)


def test_refusals_and_silence_are_named(small, rows):
    core = spikeloop.core(small, {**SHORT, "network.hidden": []})

    async def testbench(ctx):
        host = CoreHost(ctx, core)
        with pytest.raises(CheckFailed, match="NO_STEPS; load a network first"):
            await host.learn(*rows)
        with pytest.raises(CheckFailed, match="refused to write address 0x0"):
            await host.write(core.register("id"), 1)
        with pytest.raises(InputError, match="does not fit"):
            await host.read(1 << 30)
        assert (await host.exchange([0, 0])).error.name == "BAD_HEADER"
        loose = CoreHost(
            ctx, core, bus=core.bus_signature.create(), samples=core.stream_signature.create()
        )
        loose.patience = 20
        with pytest.raises(CheckFailed, match="nothing moved on `bus` for 20 clocks"):
            await loose.read(0)
        with pytest.raises(CheckFailed, match="nothing moved on `samples`"):
            await loose.exchange([0])

    simulate(core, testbench)


@pytest.mark.parametrize("interface", ["axi", "uart"])
def test_the_ports_connect_to_signatures_that_a_user_writes(small, interface):
    core = spikeloop.core(small, {"hardware.interface": interface})
    words = stream.Signature(data.StructLayout({"data": 32, "last": 1}))
    request = {"valid": 1, "write": 1, "address": len(core.bus.address), "write_data": 32}
    response = {"done": 1, "read_data": 32, "error": 1}
    bus = wiring.Signature(
        {name: Out(bits) for name, bits in request.items()}
        | {name: In(bits) for name, bits in response.items()}
    )
    assert dict(core.signature.members) == {
        "bus": In(bus),
        "samples": In(words),
        "answers": Out(words),
        "busy": Out(1),
    }
    m = Module()
    m.submodules.core = core
    wiring.connect(m, bus.create(), core.bus)
    wiring.connect(m, words.create(), core.samples)
    wiring.connect(m, core.answers, words.flip().create())
    Fragment.get(m, None)


def test_a_core_without_data_takes_levels_and_class_numbers():
    core = spikeloop.core("mnist", {"network": {"inputs": 3, "classes": 5}})
    assert core.class_names == (0, 1, 2, 3, 4)
    ((header, *_),) = core.packets([[0, 0.5, 1]], [4])
    assert header & 0xFFFF == 4
    with pytest.raises(InputError, match="levels from 0 to 1"):
        core.packets([[0, 128, 255]])


def test_what_does_not_fit_the_core_is_refused(small, model, rows):
    with pytest.raises(InputError, match="differ in 'hidden'"):
        spikeloop.core(small, {"network.hidden": [6]}).writes(model)
    constant = {"mismatch.cv": 0, "hardware.parameters": "constant"}
    with pytest.raises(InputError, match="built-in constant"):
        spikeloop.core(small, constant).writes(model)
    with pytest.raises(InputError, match="learns online only"):
        spikeloop.core(small, {"learning.mode": "offline"}).packets(*rows)
    with pytest.raises(InputError, match="no register 'speed'"):
        spikeloop.core(small).register("speed")
    with pytest.raises(InputError, match="leave out the data"):
        spikeloop.core(model, data=rows[0], labels=rows[1])
