import json
import subprocess
import sys
from pathlib import Path

import pytest

import spikeloop
from spikeloop.config.loading import preset_names


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "spikeloop", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "amaranth", "matplotlib", "numba"}
    assert "generate" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["trian"], "No such command"),
        (["train"], "give a CONFIG"),
        (["generate"], "give a CONFIG"),
        (["train", "nowhere"], "no such file or preset"),
        (["train", "yinyang", "--engine", "analog"], "analog"),
        (["train", "yinyang", "--seeds", "0"], "from 1 to 1,000"),
        (["train", "yinyang", "--stop-after", "-1"], "--stop-after"),
        (["train", "yinyang", "--set", "neuron.vth=1"], "did you mean neuron.v_th"),
        (["train", "yinyang", "--set", "network.inputs=9"], "the data has 4 inputs"),
        (["train", "--data", "~$book.csv"], "no such file"),
        (["train", "iris.csv"], "data goes after --data"),
        (["train", "mnist"], "--data DIR"),
        (["run", "yinyang", "--set", "learning.mode=offline"], "online only"),
        (["train", "binary", "--engine", "rtl", "--set", "learning.mode=offline"], "online only"),
        (["predict", "absent.npz", "--data", "yinyang"], "absent.npz"),
        (["train", "no\nsuch\x1b[2J"], r"no\nsuch\x1b[2J"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    outcome = cli(*arguments)
    assert cause in outcome.error
    assert (outcome.stdout, outcome.stderr.count("\n")) == ("", 1)
    assert not Path("runs").exists()


def test_an_error_is_json_too(cli):
    printed = json.loads(cli("train", "nowhere", "--json").stdout)
    assert printed["exit_status"] == 2
    assert "nowhere" in printed["error"]


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_an_unwritable_folder_is_refused_before_the_work(cli, out):
    Path("file").write_text("mine")
    outcome = cli("train", "yinyang", "--out", out)
    assert outcome.stderr.startswith(f"error: cannot write to {out}")
    assert Path("file").read_text() == "mine"


@pytest.mark.parametrize(
    ("raised", "status", "cause"),
    [
        (MemoryError(), 2, "out of memory"),
        (OSError(28, "No space left on device"), 2, "No space left"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_system_failures_have_no_traceback(cli, monkeypatch, raised, status, cause):
    def fail(*_):
        raise raised

    monkeypatch.setattr("spikeloop.commands.init.save_config", fail)
    outcome = cli("init", "binary")
    assert outcome.status == status
    assert outcome.stderr.startswith(f"error: {cause}")


@pytest.mark.parametrize("preset", preset_names())
def test_init_writes_a_commented_config_equal_to_the_preset(cli, preset):
    path = Path(cli("init", preset, "--json").json["config"])
    assert spikeloop.load_config(path) == spikeloop.load_config(preset)
    assert "# membrane time constant" in path.read_text()


@pytest.mark.parametrize("label", ["no", "null", "1e3", "a: b # c", "größe\n'\"", "007"])
def test_init_keeps_text_as_text(cli, label):
    path = cli("init", "binary", "--label", label, "--json").json["config"]
    assert spikeloop.load_config(path).data.label == label


def test_init_keeps_an_edited_config(cli):
    Path("binary.yaml").write_text("seed: 7\n")
    assert "--force" in cli("init", "binary").error
    assert Path("binary.yaml").read_text() == "seed: 7\n"
    assert cli("init", "binary", "--force").status == 0
    assert spikeloop.load_config("binary.yaml").seed == 0
