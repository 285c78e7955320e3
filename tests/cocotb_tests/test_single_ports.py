"""The regression on cores with a single port, and faults that it must find there."""

from types import SimpleNamespace

import pytest

from spikeloop import load_config
from spikeloop.bench import CoreDriver
from spikeloop.cocotb_tests.plan import MAILBOX_SCENARIOS
from spikeloop.cocotb_tests.regression import plan_for, sources_of
from spikeloop.cocotb_tests.simulation import simulate
from spikeloop.cocotb_tests.simulators import build
from spikeloop.commands.subjects import subject_of
from spikeloop.rtl.core.mailbox import BusMailbox
from spikeloop.rtl.core.ports import top_level
from spikeloop.rtl.emit.verilog import to_verilog
from spikeloop.support.errors import InputError

TINY = "network={inputs: 1, classes: 1}"


def test_a_core_that_replays_passes_on_wishbone_with_every_bin(cli, replaying):
    chosen = ("--set", "hardware.interface=wishbone", "--effort", "quick")
    result = cli("verify", replaying, *chosen, "--json").json
    assert result["bins_hit"] == result["bins"] > 170
    assert result["line_coverage"] >= 0.98
    assert {*MAILBOX_SCENARIOS, "wishbone_cycles", "each_phase"} <= {*result["scenarios"]}


def test_a_named_file_passes_on_axi_lite_with_every_bin(cli, tmp_path):
    core = ("yinyang", "--set", "hardware={interface: axi-lite, name: ear}")
    assert cli("generate", *core, "--out", tmp_path / "core").status == 0
    (path,) = (tmp_path / "core").glob("*.v")
    result = cli("verify", *core, "--verilog", path, "--effort", "quick", "--json").json
    assert result["bins_hit"] == result["bins"] > 110
    assert (
        "hardware.name and hardware.interface" in cli("verify", "yinyang", "--verilog", path).error
    )


@pytest.mark.parametrize("interface", ["wishbone", "axi-lite"])
def test_icarus_passes_every_scenario(cli, icarus, interface):
    core = ("yinyang", "--set", TINY, "--set", f"hardware.interface={interface}")
    result = cli("verify", *core, "--sim", icarus, "--effort", "quick", "--scale", 0.1, "--json")
    assert {*MAILBOX_SCENARIOS, "training", "reset_mid_sample"} <= {*result.json["scenarios"]}


def overwrites_a_waiting_word(m, box):
    with m.If(box.host.done & box.host.error & box.host.write):
        m.d.sync += box.samples.payload.data.eq(box.host.write_data)


def hides_the_interrupt_while_busy(m, box):
    with m.If(box.busy):
        m.d.comb += box.irq.eq(0)


def stalls_behind_an_answer(m, box):
    with m.If(box.answers.valid & (box.host.address == 0xC0 // 4)):
        m.d.sync += box.host.done.eq(0)


def answers_an_abandoned_access(m, box):
    with m.If(box.bus.done & box.host.valid):
        m.d.sync += [box.host.done.eq(1), box.host.read_data.eq(box.bus.read_data)]


def drops_a_word_in_an_abandoned_cycle(m, box):
    with m.If(box.host.done & ~box.host.valid):
        m.d.comb += box.answers.ready.eq(1)


@pytest.mark.parametrize(
    ("fault", "interface", "scenario", "cause"),
    [
        (overwrites_a_waiting_word, "axi-lite", "refusals", "answer to the word that waited"),
        (hides_the_interrupt_while_busy, "axi-lite", "interrupt", "irq: model 1, core 0"),
        (stalls_behind_an_answer, "wishbone", "mailbox", "kept the bus waiting"),
        (answers_an_abandoned_access, "wishbone", "wishbone_cycles", "word at 0x0"),
        (drops_a_word_in_an_abandoned_cycle, "wishbone", "wishbone_cycles", "an answer word"),
    ],
)
def test_a_fault_is_found(icarus, monkeypatch, tmp_path, fault, interface, scenario, cause):
    right = BusMailbox.elaborate

    def faulty(self, platform):
        m = right(self, platform)
        fault(m, self)
        return m

    monkeypatch.setattr(BusMailbox, "elaborate", faulty)
    keys = {"network": {"inputs": 1, "classes": 1}, "hardware.interface": interface}
    subject, path = subject_of(load_config("yinyang", keys)), tmp_path / "core.v"
    path.write_text(to_verilog(top_level(subject.design), subject.design.top))
    program = build(icarus, sources_of(subject.design, path, (), ()), tmp_path)
    plan = plan_for(subject, icarus, "quick", scenarios=[scenario])
    assert cause in simulate(program, plan, tmp_path / "run").failure["message"]


@pytest.mark.parametrize(
    ("interface", "scenario"), [("axi", "mailbox"), ("axi-lite", "wishbone_cycles")]
)
def test_a_scenario_names_the_interface_that_it_needs(cli, interface, scenario):
    done = cli(
        "verify", "yinyang", "--set", f"hardware.interface={interface}", "--scenario", scenario
    )
    assert f"{scenario} needs --set hardware.interface=wishbone" in done.error


def test_the_driver_for_own_benches_says_that_it_needs_streams():
    design = subject_of(load_config("yinyang", {"hardware.interface": "wishbone"})).design
    with pytest.raises(InputError, match="verify --verilog"):
        CoreDriver.start(SimpleNamespace(clk=None, rst=None), design).send(None)
