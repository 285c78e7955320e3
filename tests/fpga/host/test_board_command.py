import json
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from spikeloop.config.loading import changed
from spikeloop.config.writing import save_config
from spikeloop.fpga.host.framing import Deframer
from spikeloop.fpga.host.simulated import SimulatedBoard
from spikeloop.golden_model.comparison import differences
from spikeloop.rtl.interface.packets import Flag
from spikeloop.storage.checkpoint import load_checkpoint

PATIENCE = ("--timeout", 120)
# A shell starts background jobs with Ctrl-C ignored, and Python would inherit that.
MAIN = """
import signal, spikeloop.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
spikeloop.cli.main()
"""


@pytest.fixture
def table(tmp_path):
    random = np.random.default_rng(0)
    rows = [
        ",".join([*(f"{x:.3f}" for x in row), ("ash", "elm", "oak")[row[:3].argmax()]])
        for row in random.random((60, 4))
    ]
    (path := tmp_path / "trees.csv").write_text("\n".join(["a,b,c,d,tree", *rows]))
    return path


@pytest.fixture
def config(bench, table, tmp_path):
    data = {"source": str(table), "scaling": "range"}
    encoding = {"steps": 60, "input_hz": [0, 900], "target_hz": [50, 400]}
    overrides = {"data": data, "encoding": encoding, "evaluation.curve_points": 4}
    return save_config(changed(bench.config, overrides), tmp_path / "trees.yaml")


@pytest.fixture
def trained(cli, config):
    return cli("train", config, "--out", "model", "--json").json


@pytest.fixture
def checkpoint(cli, config):
    """Its weights solve the task."""
    np.save("solution.npy", np.eye(3, 4) * 1.5)
    words = ("--weights", "solution.npy", "--stop-after", 0, "--json")
    return cli("train", config, *words).json["checkpoint"]


@pytest.fixture
def on_board(cli, simulation):
    return lambda *words: cli("board", *words, "--port", simulation.port, *PATIENCE, "--json")


def assert_same_training(result, expected):
    ours, theirs = (load_checkpoint(each["checkpoint"]) for each in (result, expected))
    assert list(differences(theirs.network, ours.network)) == []
    assert ours.curve[0].validation != ours.curve[-1].validation
    assert ours.curve == theirs.curve
    assert result["test_accuracy"] == expected["test_accuracy"]


def test_training_on_port_sim_equals_the_model(cli, config, trained):
    assert_same_training(cli("board", "train", config, "--port", "sim", "--json").json, trained)


def test_a_training_cut_by_a_reset_resumes_exactly(on_board, simulation, config, trained):
    segments, deframer = set(), Deframer()

    def reset_midway(content):
        for request in deframer.feed(content):
            if request[4:5] == b"\x42" and int.from_bytes(request[5:9], "little") & Flag.LEARN:
                segments.add(request[:4])
        if len(segments) == 3:
            simulation.reset()
        return content

    simulation.to_board = reset_midway
    cut = on_board("train", config, "--out", "cut")
    assert (cut.status, "was reset" in cut.stderr) == (1, True)
    assert "go on with: spikeloop board train --port" in cut.stderr
    assert "--timeout" in cut.stderr.split("go on with: ")[1].splitlines()[0]
    assert 0 < load_checkpoint("cut").presented < trained["samples"]
    simulation.to_board = bytes
    assert_same_training(on_board("train", "--resume", "cut/checkpoint.npz").json, trained)


def test_weights_are_written_read_and_used(cli, on_board, config, table, checkpoint):
    expected = cli("predict", checkpoint, "--data", table, "--json").json["predictions"]
    assert len(set(expected)) > 1
    assert on_board("predict", checkpoint, "--data", table).json["predictions"] == expected

    own = np.eye(3, 4)[::-1] * 1.5
    np.save("own.npy", own)
    assert on_board("write-weights", config, "--weights", "own.npy").json["weights_written"] == 12
    assert on_board("self-test", config).json["passed"]
    assert (
        np.load(on_board("read-weights", config).json["weights"])["weights"].tolist()
        == own.tolist()
    )
    held = on_board("predict", checkpoint, "--data", table, "--held")
    assert held.json["predictions"] != expected
    assert "differ from the checkpoint's" in held.stderr

    assert on_board("write-weights", checkpoint).status == 0
    assert (
        on_board("predict", checkpoint, "--data", table, "--held").json["predictions"] == expected
    )

    np.save("own.npy", own * 0)
    assert on_board("write-weights", config, "--weights", "own.npy").status == 0
    assert "holds no weights" in on_board("predict", checkpoint, "--data", table, "--held").error


def test_a_running_simulation_built_from_a_checkpoint_wakes_up_trained(cli, table, checkpoint):
    expected = cli("predict", checkpoint, "--data", table, "--json").json["predictions"]
    command = [sys.executable, "-c", MAIN, "board", "simulate", checkpoint, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = ("--port", json.loads(server.stdout.readline())["port"], *PATIENCE, "--json")
            assert cli("board", "identify", checkpoint, *port).json["classes"] == 3
            held = cli("board", "predict", checkpoint, "--data", table, "--held", *port)
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
    assert held.json["predictions"] == expected
    assert held.json["accuracy"] > 0.8
    assert "differ from the checkpoint's" not in held.stderr


def test_the_self_test_fails_on_a_faulty_board(cli, bench, config):
    faulty, count = re.subn(r"(assign [^;]* \* [^;]*);", r"\1 + 64;", bench.verilog)
    assert count
    with SimulatedBoard(bench.design, verilog=faulty) as simulation:
        outcome = cli("board", "self-test", config, "--port", simulation.port, *PATIENCE, "--json")
    assert outcome.status == 1
    assert json.loads(outcome.stdout)["mismatches"] > 0
    assert json.loads(outcome.stdout)["compared"].startswith("spike counts of each sample")
    assert re.search(r"learning from rates: .* model -?\d+, core -?\d+", outcome.stderr)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["identify", "yinyang", "--port", "missing"], "no such port"),
        (["identify", "yinyang", "--port", "notes.txt"], "not a serial port"),
        (["identify", "yinyang", "--port", "missing", "--timeout", "nan"], "--timeout"),
        (["identify", "missing.npz", "--port", "sim"], "missing.npz"),
        (["write-weights", "yinyang", "--port", "sim"], "--weights FILE"),
        (["train", "yinyang", "--port", "sim", "--set", "learning.mode=offline"], "online only"),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, words, message):
    (notes := tmp_path / "notes.txt").write_text("kept")
    assert message in cli("board", *words).error
    assert notes.read_text() == "kept"


def test_a_mismatched_config_is_refused(on_board):
    assert "inputs is 4 on the board" in on_board("identify", "binary").error
