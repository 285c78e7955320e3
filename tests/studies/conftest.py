import json
import os
import signal
import subprocess
import sys
import time

import pytest

from spikeloop.support.stopping import SIGNALS

PATIENCE_SECONDS = 240


@pytest.fixture
def small():
    """A Yin-Yang training of 250 short samples."""
    return ["yinyang", "--set", "learning.epochs=0.05", "--set", "encoding.steps=200"]


@pytest.fixture
def many_batches():
    """Twelve batches, none quick enough to finish unnoticed."""
    levels = ",".join(str(level / 100) for level in range(12))
    shorter = ["--set", "learning.epochs=0.2", "--set", "encoding.steps=400"]
    return ["yinyang", "--vary", f"mismatch.cv={levels}", "--seeds", 16, *shorter]


@pytest.fixture(scope="session")
def unbroken_rows():
    return {}


@pytest.fixture
def expected_rows(cli, many_batches, unbroken_rows):
    """Of `many_batches`, run in one process without a break."""
    if not unbroken_rows:
        unbroken_rows.update(
            cli("sweep", *many_batches, "--workers", 1, "--out", "whole", "--json").json
        )
    return unbroken_rows["rows"]


@pytest.fixture
def start(tmp_path):
    """Starts `python -m ...` in a process group of its own, and ends whatever is left of it."""
    started = []

    def run(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(
            subprocess.Popen(
                command,
                cwd=tmp_path,
                text=True,
                start_new_session=True,
                # A test run that was started in the background would pass on ignored signals.
                preexec_fn=lambda: [signal.signal(each, signal.SIG_DFL) for each in SIGNALS],
                **options,
            )
        )
        return started[-1]

    yield run
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (result := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return result

    return wait


@pytest.fixture
def stored(tmp_path):
    """The (mismatch, seed) of every trial in the folder `out`, repeats included."""
    return lambda: [
        (trial["config"]["mismatch"]["cv"], trial["config"]["seed"])
        for path in tmp_path.glob("out/trials/batch-*.json")
        for trial in json.loads(path.read_text())["trials"]
    ]
