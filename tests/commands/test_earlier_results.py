"""No earlier result poses as a new one, and none of the user's files is lost."""

import json
from pathlib import Path

import pytest

from spikeloop.cocotb_tests import simulators
from spikeloop.commands import build, generate, predict, run, sweep, trace
from spikeloop.storage import exports

OWN = {"notes.txt": "mine", "my.bin": "mine", "previous/report.html": "mine", "seed-1/x": "mine"}
SWEEP = "sweep CONFIG --vary mismatch.cv=0 --seeds 1 --workers 1"


def fill(files):
    for name, text in files.items():
        Path("out", name).parent.mkdir(parents=True, exist_ok=True)
        Path("out", name).write_text(text)


def held():
    files = (path for path in Path("out").rglob("*") if path.is_file())
    return {str(path.relative_to("out")): path.read_text(errors="replace") for path in files}


def interrupt(*_, **__):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("command", "module", "function", "names"),
    [
        ("build CONFIG --target icebreaker", build, "build_config", "spikeloop.bin build.json"),
        (
            "build CONFIG --target arty-a7",
            build,
            "build_config",
            "build.tcl simulation/results.xml",
        ),
        (SWEEP, sweep, "measure", "results.csv results.json report.html recommended.yaml"),
        ("run CONFIG", run, "write_core", "report.html checkpoint.npz cocotb/results.xml"),
        ("verify CONFIG", simulators, "build", "report.html results.xml failure.vcd"),
        ("verify --designs 1", simulators, "build", "results.xml seed-5/results.xml"),
        ("generate CONFIG", generate, "core_verilog", "spikeloop_core.v resolved-config.yaml"),
        ("export TRAINED --format npy", exports, "write_npy", "weights.npz npy.json"),
        ("trace CONFIG", trace, "record", "trace.npz trace.png"),
        ("predict TRAINED --data yinyang", predict, "classify", "predictions.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_interrupted_command_leaves_no_earlier_result(
    cli, small, trained, monkeypatch, command, module, function, names
):
    words = [{"CONFIG": small, "TRAINED": trained}.get(word, word) for word in command.split()]
    earlier = dict.fromkeys(names.split(), "earlier")
    fill(OWN | earlier)
    assert cli(*words, "--out", "out", "--set", "learning.rat=1").error
    assert held() == OWN | earlier

    monkeypatch.setattr(module, function, interrupt)
    outcome = cli(*words, "--out", "out")
    assert outcome.status == 130
    assert held() == OWN | {f"previous-2/{name}": text for name, text in earlier.items()}
    assert "earlier results are now in" in outcome.stderr


def test_bad_input_that_is_found_late_disturbs_nothing(cli, small):
    fill({"report.html": "earlier", "seed-2/results.xml": "earlier"})
    before = held()
    assert "No such file" in cli("verify", small, "--verilog", "absent.v", "--out", "out").error
    assert held() == before
    assert not Path("out/previous").exists()


def test_a_failed_build_keeps_its_input_and_no_bitstream_of_any_target(cli, small):
    kept = {"resolved-config.yaml": small.read_text(), "netlist.v": "mine"}
    earlier = {"spikeloop.bit": "earlier", "build.json": json.dumps({"target": "ulx3s"})}
    fill(kept | earlier)
    options = ["--target", "icebreaker", "--set", "hardware.clock_mhz=900", "--out", "out"]
    assert cli("build", "out/resolved-config.yaml", *options).error
    assert held() == kept | {f"previous/{name}": text for name, text in earlier.items()}


def test_a_command_that_writes_fewer_files_sets_the_others_aside(cli, trained):
    names = ["weights.npy", "hidden0_weights.npy", "weights.npz", "npy.json", "weights.hex"]
    fill(dict.fromkeys([*names, "hidden1_weights.npy"], "earlier"))
    assert cli("export", trained, "--format", "npy", "--out", "out").status == 0
    assert held().keys() == {*names, "previous/hidden1_weights.npy"}


def test_a_core_with_another_interface_is_set_aside(cli, small):
    fill({"spikeloop_uart.v": "earlier", "registers.md": "earlier"})
    for _ in range(2):
        assert cli("generate", small, "--out", "out").status == 0
    assert [name for name in held() if "uart" in name or "/" in name] == [
        "previous/spikeloop_uart.v"
    ]
