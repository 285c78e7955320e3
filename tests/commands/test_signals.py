"""Real signals, in this process where they are caught, and in another where they end it."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import spikeloop
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.storage import folders
from spikeloop.support import stopping
from spikeloop.support.stopping import SIGNALS


@pytest.fixture(autouse=True)
def _default_handlers():
    """A test run that was started in the background or under nohup ignores some signals."""
    before = {each: signal.signal(each, signal.SIG_DFL) for each in SIGNALS}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    for each, handler in before.items():
        signal.signal(each, handler)


@pytest.fixture
def send(monkeypatch):
    """Sends a signal just before a function's nth call."""

    def arrange(number, owner=CompiledEngine, name="present", call=5, how=signal.raise_signal):
        function, calls = getattr(owner, name), iter(range(1, 10_000))

        def signalled(*arguments):
            if next(calls) == call:
                assert signal.getsignal(number) != signal.SIG_DFL
                how(number)
            return function(*arguments)

        monkeypatch.setattr(owner, name, signalled)

    return arrange


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_saves_and_a_second_spoils_nothing(cli, small, trained, send, monkeypatch, number):
    monkeypatch.setattr(stopping, "ECHO_SECONDS", 0)  # however late the second one comes
    send(number)
    send(signal.SIGINT, folders, "checkpoints_in", 1)
    outcome = cli("train", small, "--out", "m")
    assert (outcome.status, "go on with" in outcome.stderr) == (128 + number, True)
    assert cli("train", "--resume", "m", "--out", "m").status == 0
    assert Path("m/checkpoint.npz").read_bytes() == trained.read_bytes()


def test_a_signal_waits_for_the_last_save(cli, small, send):
    send(signal.SIGTERM, folders, "save_checkpoint", 1)
    assert cli("train", small, "--seeds", 2, "--out", "m").status == 143
    names = ["checkpoint-seed0.npz", "checkpoint-seed1.npz", "resolved-config.yaml"]
    assert sorted(path.name for path in Path("m").iterdir()) == names


def test_a_signal_that_python_drops_comes_again(cli, small, send):
    def in_a_finalizer(number):
        class Finalized:
            def __del__(self):
                signal.raise_signal(number)

        Finalized()
        for _ in range(500):
            time.sleep(0.01)

    send(signal.SIGTERM, how=in_a_finalizer)
    assert cli("train", small).status == 143


def test_an_interruption_that_a_library_wraps_has_no_traceback(cli, small, send):
    def in_an_import(number):
        try:
            signal.raise_signal(number)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    send(signal.SIGINT, how=in_an_import)
    assert cli("train", small).stderr.endswith("error: interrupted\n")


def test_nohup_is_respected(cli, small, send):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    send(signal.SIGHUP)
    assert cli("train", small).status == 0


def test_python_keeps_its_handlers_and_may_use_any_thread(small, tmp_path, send):
    heard = []
    signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    before = [*map(signal.getsignal, SIGNALS), sys.unraisablehook]
    send(signal.SIGTERM)
    send(signal.SIGINT, call=6)
    with pytest.raises(KeyboardInterrupt):
        spikeloop.train(small, out=tmp_path)
    assert heard == [signal.SIGTERM]
    assert [*map(signal.getsignal, SIGNALS), sys.unraisablehook] == before
    with ThreadPoolExecutor(1) as pool:
        resumed = pool.submit(spikeloop.train, resume=tmp_path, out=tmp_path).result()
    assert resumed.samples == 200


def python(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_program_still_dies_and_leaves_its_folder_free(small, tmp_path, number):
    script = f"""
import contextlib, os, sys, spikeloop
def progress(description, total):
    return contextlib.nullcontext(lambda done: done and os.kill(os.getpid(), {number}))
spikeloop.train(sys.argv[1], out=sys.argv[2], progress=progress)
"""
    assert python(script, small, tmp_path).returncode == -number
    assert (tmp_path / "checkpoint.npz").exists() == (number == signal.SIGTERM)
    assert spikeloop.train(small, out=tmp_path).samples == 200


@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_ctrl_c_during_imports_has_no_traceback(tmp_path, module):
    script = f"""
import signal, sys
def on_import(event, details):
    if event == "import" and details[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(on_import)
from spikeloop.cli import main
main()
"""
    done = python(script, "train", "yinyang", "--out", tmp_path)
    assert (done.returncode, done.stderr) == (130, "error: interrupted\n")
