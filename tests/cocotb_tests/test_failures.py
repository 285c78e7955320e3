"""The bench can fail, and says where."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from spikeloop import load_config
from spikeloop.cocotb_tests.regression import plan_for, verify
from spikeloop.cocotb_tests.simulation import simulate
from spikeloop.cocotb_tests.simulators import Program, Sources, build
from spikeloop.commands.subjects import subject_of
from spikeloop.rtl.emit.verilog import core_verilog
from spikeloop.rtl.interface.address_map import AddressMap

LATE = "reg late = 0; always @(posedge clk) late <= $time > 500;"


def reading(address):
    """Verilog for a wire `hit`, high while the read of this address is answered."""
    return (
        "reg hit = 0;\n"
        "always @(posedge clk) if (s_axil_arvalid && s_axil_arready)"
        f" hit <= s_axil_araddr == {address};"
    )


def test_a_wrong_value_is_named_from_an_awkward_folder(yinyang, tampered, tmp_path):
    """The fourth read of one potential is wrong. The folder has spaces and modules of its own."""
    counter = (
        "reg [7:0] reads = 0; always @(posedge clk) if (hit && s_axil_rvalid) reads <= reads + 1;"
    )
    extra = reading(AddressMap(yinyang.design).field("v", 2)) + counter
    path = tampered(yinyang.design, "s_axil_rdata", "good + (hit && reads == 3)", extra)
    folder = tmp_path / "my project"
    (folder / "rtl").mkdir(parents=True)
    (folder / "temporary files").mkdir()
    for name in ("golden_model.py", "rtl/__init__.py", "cocotb_tests.py"):
        (folder / name).write_text("raise SystemExit('the wrong module')")
    # Settings left over from the user's own benches must not filter our tests away.
    environment = os.environ | {"TMPDIR": str(folder / "temporary files")}
    environment |= {"COCOTB_TEST_FILTER": "nothing", "COCOTB_RESOLVE_X": "zeros"}
    arguments = ["verify", "yinyang", "--effort", "short", "--verilog", str(path), "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "spikeloop", *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 1, done.stderr
    result = json.loads(done.stdout)
    failure, found = result["failure"], result["failure"]["difference"]
    assert (result["mismatches"], result["steps_compared"], failure["step"]) == (1, 3, 3)
    assert (found["variable"], found["neuron"], found["actual"]) == ("v", 2, found["expected"] + 1)
    assert f"step 3: layer 0, neuron 2, v: model {found['expected']}, core" in done.stderr
    assert "fsm_state" in Path(failure["waveform"]).read_text()
    assert len(list(ElementTree.parse(result["junit"]).iter("failure"))) == 1
    assert failure["message"] in Path(result["report"]).read_text()


def test_other_rounding_is_found_and_the_command_repeats_it(cli, icarus, yinyang, tmp_path):
    other = subject_of(load_config("yinyang", {"precision.rounding": "floor"})).design
    text = core_verilog(other)
    (tmp_path / "a core.v").write_text(text)
    arguments = ("verify", "yinyang", "--sim", icarus, "--effort", "short", "--verilog", "a core.v")
    assert "generated from this config?" in cli(*arguments).stderr

    for spelling in ("{:08x}", "{}"):
        text = text.replace(*(spelling.format(d.fingerprint) for d in (other, yinyang.design)))
    (tmp_path / "a core.v").write_text(text)
    first = cli(*arguments, "--json")
    failure = json.loads(first.stdout)["failure"]
    assert (first.status, failure["difference"]["variable"]) == (1, "weight")
    again = cli(*shlex.split(failure["command"])[1:])
    assert again.status == 1
    assert failure["message"] in again.stderr


@pytest.mark.parametrize(
    ("port", "expression", "extra", "cause"),
    [
        ("s_axil_rdata", "hit ? 32'hx : good", "READING", "neuron 1, i_fb: model"),
        ("m_axis_tdata", "{good[31:1], 1'bx}", "", "m_axis_tdata or m_axis_tlast is unknown (X)"),
        ("s_axis_tready", "1'bz", "", "s_axis_tready is unknown (X)"),
        ("s_axis_tready", "late ? 1'bx : good", LATE, "valid output is unknown (X)"),
        ("s_axil_bvalid", "0", "", "time-out: a write"),
        ("m_axis_tlast", "0", "", "time-out: the answer"),
        ("m_axis_tlast", "good", "initial #3000 $fatal;", "crashed"),
        ("m_axis_tlast", "good", "initial #3000 $finish;", "did not finish"),
    ],
    ids=[
        "x read",
        "x word",
        "z ready",
        "x later",
        "no response",
        "no answer",
        "crash",
        "early end",
    ],
)
def test_a_broken_core_fails(icarus, yinyang, tampered, tmp_path, port, expression, extra, cause):
    extra = extra.replace("READING", reading(AddressMap(yinyang.design).field("i_fb", 1)))
    path = tampered(yinyang.design, port, expression, extra)
    verdict = verify(yinyang, out=tmp_path, sim=icarus, effort="short", scale=0.01, verilog=path)
    assert cause in verdict.failure.message
    assert verdict.mismatches == 1
    assert list(ElementTree.parse(verdict.junit).iter("failure"))


@pytest.mark.parametrize(
    ("right", "wrong", "scenario", "cause"),
    [
        (r"(back <= \w+);", r"\1 + 1;", "taps", "step 1: layer 0, neuron 0, i_ff"),
        (r"learn & has_feedback", "learn", "judging", "time-out: the answer"),
    ],
    ids=["taps a step late", "replay never skipped"],
)
def test_a_fault_in_replay_is_found(icarus, replaying, tmp_path, right, wrong, scenario, cause):
    subject = subject_of(load_config(replaying))
    text, planted = re.subn(right, wrong, core_verilog(subject.design))
    assert planted == 1
    sources = Sources({"core.v": text.encode()}, AddressMap(subject.design).address_bits)
    plan = plan_for(subject, icarus, "quick", scenarios=[scenario])
    outcome = simulate(build(icarus, sources, tmp_path), plan, tmp_path / "run")
    assert cause in outcome.failure["message"]


def test_a_large_core_says_what_was_compared_and_misses_no_weight(tampered, tmp_path):
    sizes = {"network": {"inputs": 2000, "classes": 8}, "hardware.lanes": 8}
    subject = subject_of(load_config("yinyang", sizes))
    address = AddressMap(subject.design).weight(subject.design.weight_blocks[0], 1234, 5)
    path = tampered(subject.design, "s_axil_rdata", "good ^ hit", reading(address))
    verdict = verify(subject, out=tmp_path, effort="short", scale=0.1, verilog=path, mismatch=[0])
    assert "about 2,048 weights of each layer" in verdict.compared
    found = verdict.failure.difference
    assert (found.variable, found.neuron, found.input) == ("weight", 5, 1234)


@pytest.mark.parametrize(
    ("command", "cause"),
    [("exit 0", "ran 0 of 2 tests"), ("exit 3", "exit status 3"), ("exec sleep 60", "time-out")],
)
def test_a_simulator_that_runs_no_test_is_a_failure(yinyang, tmp_path, command, cause):
    plan = plan_for(yinyang, "icarus", "short")
    program = Program("icarus", ["sh", "-c", command])
    limit = 0.5 if "sleep" in command else 60
    outcome = simulate(program, plan, tmp_path / "run", stall_seconds=limit)
    assert cause in outcome.failure["message"]
    assert "<failure" in outcome.junit


def test_a_missing_simulator_says_how_to_get_it(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt install iverilog" in cli("verify", "yinyang", "--sim", "icarus").error


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give a CONFIG"),
        (("yinyang", "--designs", 2), "draws its own cores"),
        (("yinyang", "--scenario", "stall"), "unknown scenario 'stall'"),
        (("--designs", 2, "--set", "learning.mode=offline"), "draws its own cores"),
        (("yinyang", "--scenario", "taps"), "needs --set learning.mode=replay"),
        (("yinyang", "--scale", "nan"), "scale must be"),
        (("yinyang", "--seed", 2**32), "seed must be"),
        (("yinyang", "--sim", "questa"), "questa"),
        (("yinyang", "--verilog", "absent.v"), "absent.v: No such file"),
        (("yinyang", "--verilog", "empty.v"), "has no module spikeloop_core"),
        (("yinyang", "--verilog", "broken.v"), "broken.v:1"),
    ],
)
def test_bad_input_is_refused_in_one_line(cli, tmp_path, arguments, cause):
    (tmp_path / "empty.v").touch()
    (tmp_path / "broken.v").write_text("module spikeloop_core (; endmodule")
    assert cause in cli("verify", *arguments).error
