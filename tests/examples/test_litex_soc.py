"""The example runs from a copy, in a folder with spaces, so that faults can be planted in it."""

import copy
import importlib
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import spikeloop

EXAMPLES = Path(__file__).parents[2] / "examples"
EPOCHS = 0.2


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLES / "litex_soc")
        patch.delitem(sys.modules, "run", raising=False)  # the mutation benchmark has one too
        yield importlib.import_module("run"), importlib.import_module("prerequisites")
        del sys.modules["run"], sys.modules["prerequisites"]


@pytest.fixture(scope="module")
def folder(example, tmp_path_factory):
    try:
        example[1].require_all()
    except spikeloop.ToolError as error:
        pytest.skip(str(error))
    folder = tmp_path_factory.mktemp("my examples")
    shutil.copytree(EXAMPLES / "litex_soc", folder / "litex_soc")
    shutil.copy(EXAMPLES / "motors.csv", folder)
    return folder


def run(folder, *arguments, plant=("", "")):
    firmware = (EXAMPLES / "litex_soc" / "main.c").read_text()
    assert plant[0] in firmware
    (folder / "litex_soc" / "main.c").write_text(firmware.replace(*plant))
    command = [sys.executable, "litex_soc/run.py", f"--epochs={EPOCHS}", "--out=my run", *arguments]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    return done.returncode, done.stdout.decode(), done.stderr.decode()


@pytest.fixture(scope="module")
def first(folder):
    return *run(folder), (folder / "my run" / "console.txt").read_text()


def test_the_cpu_learns_what_python_learns(first):
    status, output, errors, _ = first
    assert (status, errors) == (0, "")
    assert "39 samples learned" in output
    assert "All 39 weights and 60 answers equal Python's" in output
    assert "warning" not in output


def test_no_network_module_is_compiled(folder, first):
    modules = (folder / "my run" / "gateware" / "modules").glob("*.so")
    assert sorted(path.stem for path in modules) == ["clocker", "serial2console"]


def test_one_wrong_label_fails_and_the_simulator_is_reused(folder, first):
    plant = "rows->labels[row]", "(rows->labels[row] + (i == 20)) % SPIKELOOP_CLASSES"
    status, output, errors = run(folder, plant=plant)
    assert status == 1
    assert errors.startswith("error: the weights differ in ")
    assert "Compiling" in first[1]
    assert "Compiling" not in output


def test_firmware_that_hangs_times_out(folder, first):
    status, _, errors = run(folder, "--timeout=0.5", plant=("    train();", "for (;;) {}"))
    assert (status, errors) == (1, "error: the firmware did not end within 0.5 s: see --timeout\n")


def test_a_refused_read_ends_on_a_cpu_that_ignores_bus_errors(folder, first):
    """Without an acknowledge, LiteX would end it a million clocks later, with all ones."""
    read = 'if (read_word(bus.context, SPIKELOOP_REG_ANSWER)) fail("stalled"); train();'
    status, _, errors = run(folder, plant=("    train();", read))
    assert status == 1
    assert errors == "error: the firmware stopped: no core answers, or an access failed\n"


def test_each_comparison_can_fail(example, first):
    differences, keys = example[0].differences, example[0].KEYS
    model = spikeloop.train(**example[0].DATA, overrides={"learning.epochs": EPOCHS})
    rows, printed = spikeloop.load_data(model.config).test.data, defaultdict(list)
    for key, *numbers in filter(None, map(str.split, first[3].splitlines())):
        if key in keys:
            printed[key].append(list(map(int, numbers)))
    assert differences(printed, model, rows) == []

    for key, line, place, cause in [
        ("weights", 0, -1, "the weights differ in 1 of 39: number 38"),
        ("answer", 59, 0, "the answers differ in 1 of 60: number 59"),
        ("answer", 7, 3, "the answers differ in 1 of 60: number 7"),
        ("learned", 0, 0, "the samples learned differ"),
        ("interrupts", 0, 0, "the interrupts differ"),
    ]:
        wrong = copy.deepcopy(printed)
        wrong[key][line][place] += 1
        (found,) = differences(wrong, model, rows)
        assert found.startswith(cause)
    short, still = {"answer": printed["answer"][:-1]}, {"untrained": printed["weights"]}
    assert differences(printed | short, model, rows) == ["the firmware printed 59 answers, not 60"]
    assert differences(printed | still, model, rows) == ["the weights did not move"]


def test_one_message_names_all_that_is_missing(example, monkeypatch, tmp_path, capsys):
    script, prerequisites = example
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "litex", None)
    monkeypatch.setattr(prerequisites, "SYSTEM_HEADERS", tmp_path)
    monkeypatch.setattr(sys, "argv", ["run.py", f"--out={tmp_path / 'out'}"])
    with pytest.raises(SystemExit) as stop:
        script.main()
    assert stop.value.code == 2
    _, debian, python = capsys.readouterr().err.splitlines()
    needed = "g++ make gcc-riscv64-unknown-elf libevent-dev libjson-c-dev zlib1g-dev"
    assert f"apt install {needed}" in debian
    assert "pip install '.[litex]'" in python
    assert not (tmp_path / "out").exists()
    installed_in_ci = (EXAMPLES.parent / ".ci" / "run").read_text()
    assert [each for each in needed.split() if each not in installed_in_ci] == []


def test_only_what_is_missing_is_named(example, folder, monkeypatch):
    prerequisites = example[1]
    monkeypatch.setitem(prerequisites.HEADERS, "no/such/header.h", "libabsent-dev")
    with pytest.raises(spikeloop.ToolError, match=r"apt install libabsent-dev +#[^\n]*$"):
        prerequisites.require_all()
