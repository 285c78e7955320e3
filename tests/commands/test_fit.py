"""`--fit`. No flow is run."""

from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.commands import hardware_flow
from spikeloop.commands.sources import Inputs
from spikeloop.config.hardware import design_of
from spikeloop.config.loading import load_config
from spikeloop.config.resolving import design_for
from spikeloop.fpga import clock_model, fitting
from spikeloop.fpga.boards.catalog import BOARDS
from spikeloop.fpga.flows.results import Built
from spikeloop.fpga.throughput import Throughput
from spikeloop.support.errors import CheckFailed, InputError
from spikeloop.training.initial import initial_network

WIDE = {"network.inputs": 64, "network.classes": 128, "encoding.steps": 4}
WIDE |= {"encoding.input_hz": [0, 500], "precision.weight_bits": 8}


def choices(config, target):
    design = design_for(config)
    job, _ = hardware_flow.timed_jobs(config, initial_network(config, design.architecture), None)
    work = clock_model.work_of(job, 2)
    found = fitting.fastest_first(design, BOARDS[target], work, config.hardware.baud)
    return [(each, clock_model.clocks_per_sample(each, work)) for each in found]


def test_a_larger_chip_gets_a_faster_core_and_each_fallback_is_smaller():
    config = load_config("yinyang", WIDE)
    small, large = choices(config, "ulx3s"), choices(config, "ulx3s-85f")
    assert large[0][1] < small[0][1] < small[-1][1] / 5
    assert small[0][0].neuron_lanes == 2  # four would take 32 of its 28 multipliers
    lanes = [(design.lanes, design.neuron_lanes) for design, _ in small]
    assert len(set(lanes)) == len(lanes) > 2 and lanes[-1] == (1, 1)


def test_a_full_chip_keeps_one_lane():
    config = load_config("yinyang", {"network.inputs": 4, "network.classes": 3})
    assert [design.lanes for design, _ in choices(config, "icebreaker")] == [1]


def test_one_lane_is_costed_as_the_chip_would_have_it():
    ((design, clocks),) = choices(load_config("yinyang", WIDE), "icebreaker")
    assert design.single_port_weights and design.lanes == 1
    assert clocks > 1.5 * choices(load_config("yinyang", WIDE), "ulx3s")[-1][1]


def test_generate_warns_if_no_setting_can_fit(cli):
    sizes = {**WIDE, "network.inputs": 256, "encoding.input_hz": "[0,50]"}
    keys = [part for key, at in sizes.items() for part in ("--set", f"{key}={at}")]
    done = cli("generate", "yinyang", "--fit", "icebreaker", *keys, "--out", "core")
    assert done.status == 0 and "take 64 block RAMs of 30" in " ".join(done.stderr.split())


@pytest.mark.parametrize("keys, lanes", [({}, 8), ({"hardware.lanes": 4}, 4)])
def test_lanes_that_follow_the_data_are_a_multiple_of_the_neuron_lanes(keys, lanes):
    rows, labels = np.random.RandomState(0).rand(60, 30), np.arange(60) % 5
    keys = {**keys, "network.hidden": []}

    def chosen(banks):
        inputs = Inputs(None, keys | {"hardware.neuron_lanes": banks}, rows, labels)
        return inputs.with_dataset()[0].hardware

    assert (chosen(4).lanes, chosen(4).neuron_lanes) == (lanes, 4)
    assert chosen(1).lanes == keys.get("hardware.lanes", 5)
    with pytest.raises(InputError, match="must be 1, 2, 4, 8 or 16"):
        chosen(3)


def test_generate_writes_the_choice_into_its_config_and_its_verilog(cli):
    done = cli("generate", "yinyang", "--fit", "ulx3s", "--out", "core")
    assert done.status == 0
    hardware = load_config("core/resolved-config.yaml").hardware
    assert hardware.lanes > 1 and f"--set hardware.lanes={hardware.lanes} " in done.stderr
    assert "does not fit" not in done.stderr
    verilog = Path("core/spikeloop_core.v").read_text()
    assert f"hardware.neuron_lanes: {hardware.neuron_lanes}\n" in verilog
    assert "not an FPGA target" in cli("generate", "yinyang", "--fit", "asic").error


@pytest.mark.parametrize("failures", [0, 2, 3])
def test_build_tries_smaller_settings_when_the_flow_fails(monkeypatch, tmp_path, failures):
    tried = []

    def run_flow(config, jobs, *_):
        tried.append(design_of(config, jobs[0].network.architecture))
        if len(tried) <= failures:
            raise CheckFailed(f"misfit {len(tried)}")
        return Built(tried[-1], "chip", 50, None, {}, {"spikeloop.bit": b""}, "spikeloop.bit")

    monkeypatch.setattr(hardware_flow, "_run_flow", run_flow)
    monkeypatch.setattr(hardware_flow.throughput, "measure", lambda *_: Throughput(10, 1, 1))
    options = {"target": "ulx3s", "fit": True, "overrides": WIDE, "out": tmp_path / "board"}
    if failures == 3:
        with pytest.raises(CheckFailed, match="misfit 3"):
            spikeloop.build("yinyang", **options)
        return
    spikeloop.build("yinyang", **options)
    saved = load_config(tmp_path / "board" / "resolved-config.yaml")
    assert len(set(tried)) == failures + 1
    assert design_of(saved, tried[-1].architecture) == tried[-1]


@pytest.mark.parametrize(
    ("hidden", "lanes", "neuron_lanes", "fits"),
    [
        (256, 64, 8, True),  # the preset, which has been routed
        (256, 128, 8, False),  # 55% of the logic
        (300, 76, 4, False),  # no blocks are left to narrow the weights
    ],
)
def test_the_largest_chip_is_given_only_what_should_route(hidden, lanes, neuron_lanes, fits):
    keys = {"network.inputs": 784, "network.classes": 10, "network.hidden": [hidden]}
    keys |= {"hardware.lanes": lanes, "hardware.neuron_lanes": neuron_lanes}
    config = load_config("mnist-hidden-fast", keys)
    assert fitting.fits(design_for(config), BOARDS["ulx3s-85f"], config.hardware.baud) == fits


def test_the_fast_preset_differs_only_in_its_hardware():
    fast, plain = load_config("mnist-hidden-fast"), load_config("mnist-hidden")
    assert fast.model_dump(exclude={"hardware"}) == plain.model_dump(exclude={"hardware"})
