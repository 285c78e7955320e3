import json
import os
import shutil
import signal
from pathlib import Path

import pytest

from spikeloop.studies.processes import run_locally
from spikeloop.studies.store import stored_trials
from spikeloop.support.errors import ToolError
from spikeloop.support.ownership import owning

FORMAT_1 = Path(__file__).parent.parent / "stored" / "sweep-format-1"

TRAININGS = 12 * 16


def workers_of(process):
    children = pytest.importorskip("psutil").Process(process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_a_stopped_sweep_resumes(how, cli, many_batches, expected_rows, start, stored, wait_until):
    command = ["sweep", *many_batches, "--out", "out", "--json"]
    process = start("spikeloop", *command, "--workers", 2)
    wait_until(stored)
    assert len(workers_of(process)) == 2
    if how == signal.SIGKILL:
        process.kill()
    else:
        os.killpg(process.pid, how)
    _, stderr = process.communicate(timeout=120)  # the pipe stays open while any worker lives
    assert process.returncode == (-how if how == signal.SIGKILL else 128 + how)
    assert "Traceback" not in stderr

    done = len(stored())
    assert 0 < done < TRAININGS
    result = cli(*command, "--workers", 1).json
    assert (result["trainings_reused"], result["trainings_run"]) == (done, TRAININGS - done)
    assert len(stored()) == len(set(stored())) == TRAININGS
    assert result["rows"] == expected_rows


def test_a_lost_local_worker_is_replaced(many_batches, expected_rows, start, stored, wait_until):
    process = start("spikeloop", "sweep", *many_batches, "--workers", 2, "--out", "out", "--json")
    wait_until(stored)
    workers_of(process)[0].kill()
    assert len(stored()) < TRAININGS
    stdout, stderr = process.communicate(timeout=240)
    assert process.returncode == 0, stderr
    assert json.loads(stdout)["rows"] == expected_rows
    assert len(stored()) == TRAININGS


def test_workers_that_always_die_end_the_sweep():
    with pytest.raises(ToolError, match="keep dying"):
        list(run_locally(os._exit, [(1,), (1,)], workers=2))


@pytest.fixture
def resume_stored(cli):
    shutil.copytree(FORMAT_1, "out/trials")
    varied = ["--vary", "engine=float,fixed,quantized", "--seeds", 1, "--workers", 1]
    return lambda out="out": cli("sweep", FORMAT_1 / "config.yaml", *varied, "--out", out, "--json")


def test_format_1_opens_whole():
    records = [
        record
        for path in sorted(FORMAT_1.glob("batch-*.json"))
        for record in json.loads(path.read_text())["trials"]
    ]
    opened = list(stored_trials(FORMAT_1))
    assert len(opened) == len(records) == 4
    assert any(outcome.details for _, outcome in opened)
    for (trial, outcome), record in zip(opened, records, strict=True):
        assert outcome.model_dump(mode="json", exclude_unset=True) == record["outcome"]
        assert trial.config.model_dump(mode="json", exclude_unset=True) == record["config"]


def test_format_1_resumes_with_what_training_gives_today(resume_stored):
    resumed, fresh = resume_stored().json, resume_stored("fresh").json
    assert (resumed["trainings_run"], fresh["trainings_run"]) == (0, 3)
    assert resumed["rows"] == [
        {name: value if name == "per_seed" else pytest.approx(value) for name, value in row.items()}
        | {"per_seed": [pytest.approx(each) for each in row["per_seed"]]}
        for row in fresh["rows"]
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": 1, "trials": [{"con', "damaged: delete it"),
        ('{"format": 1, "trials": [{}]}', "damaged: delete it"),
        ("[]", "damaged: delete it"),
        ('{"format": 2}', "newer spikeloop"),
    ],
)
def test_an_unreadable_batch_is_named_and_kept(resume_stored, content, cause):
    path = Path("out/trials/batch-0.json")
    path.write_text(content)
    error = resume_stored().error
    assert cause in error
    assert path.name in error
    assert path.read_text() == content


def test_two_commands_do_not_share_a_folder(resume_stored):
    with owning(Path("out")):
        assert "another command" in resume_stored().error
