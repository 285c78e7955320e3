"""No training costs another its checkpoint, and one command owns a folder."""

import errno
import shutil
from pathlib import Path

import filelock
import pytest

import spikeloop
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.support.ownership import LOCK, owning


def held(folder="m"):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


@pytest.fixture
def train(cli, small):
    def run(rate, *options):
        return cli("train", small, "--set", f"learning.rate={rate}e-3", "--out", "m", *options)

    return run


@pytest.fixture
def interrupted(train, monkeypatch):
    def run(*arguments):
        present, calls = CompiledEngine.present, iter(range(1, 1000))

        def stopping(engine, jobs):
            if next(calls) == 5:
                raise KeyboardInterrupt
            return present(engine, jobs)

        with monkeypatch.context() as patch:
            patch.setattr(CompiledEngine, "present", stopping)
            outcome = train(*arguments)
        assert outcome.status == 130
        return outcome

    return run


def test_each_of_four_trainings_is_kept(train):
    saved = []
    for rate, aside in enumerate([None, "previous", "previous-2", "previous-3"], 1):
        outcome = train(rate)
        if aside:
            assert f"{Path('m', aside).absolute()}: checkpoint.npz" in outcome.stderr
            assert held()[f"{aside}/checkpoint.npz"] == saved[-1]
        saved.append(held()["checkpoint.npz"])
    assert sorted(saved) == sorted(each for name, each in held().items() if name.endswith("npz"))


def test_a_repeated_or_resumed_training_leaves_no_copy(cli, train):
    train(1, "--stop-after", 50)
    assert "earlier" not in cli("train", "--resume", "m", "--out", "m").stderr
    assert "earlier" not in train(1).stderr
    assert held().keys() == {"checkpoint.npz", "resolved-config.yaml"}


def test_the_checkpoint_that_gave_the_weights_is_kept(train, small):
    train(1)
    first = held()["checkpoint.npz"]
    spikeloop.train(small, weights="m/checkpoint.npz", out="m")
    assert held()["previous/checkpoint.npz"] == first != held()["checkpoint.npz"]


def test_a_folder_never_stands_for_a_stale_network(cli, train):
    train(1)
    shutil.copy("m/checkpoint.npz", "old.npz")
    train(2, "--seeds", 2)
    assert held()["previous/checkpoint.npz"] == Path("old.npz").read_bytes()
    assert "such as m/checkpoint-seed0.npz" in cli("predict", "m", "--data", "yinyang").error

    shutil.copy("old.npz", "m/checkpoint.npz")  # as release 0.1.0 left a folder
    assert "several trainings" in cli("predict", "m", "--data", "yinyang").error
    assert "several trainings" in cli("board", "identify", "m", "--port", "sim").error


def test_only_seeds_of_the_same_training_stay_together(train):
    train(1, "--seeds", 2)
    train(1, "--seeds", 2, "--set", "seed=2")
    assert len(list(Path("m").glob("checkpoint-seed*"))) == 4
    assert "checkpoint-seed2.npz and 1 more" in train(2).stderr
    assert [path.name for path in Path("m").glob("*.npz")] == ["checkpoint.npz"]


def test_interrupted_trainings_are_kept_too(cli, train, interrupted):
    train(1)
    outcome = interrupted(2)
    assert "from an earlier command, not from this one: checkpoint.npz" in outcome.stderr
    before = held()
    interrupted(3)
    assert held()["previous/interrupted.npz"] == before["interrupted.npz"]
    assert held()["checkpoint.npz"] == before["checkpoint.npz"]
    assert "a later training was interrupted" in cli("predict", "m", "--data", "yinyang").stderr


def test_interrupted_seeds_do_not_pass_for_finished_ones(train, interrupted):
    train(1)
    assert "--resume " + str(Path("m/interrupted-seed1.npz").absolute()) in (
        interrupted(2, "--seeds", 2).stderr
    )


def test_after_bad_input_earlier_results_are_pointed_out(train):
    train(1)
    before = held()
    outcome = train(1, "--set", "learning.rat=1")
    assert "unknown key" in outcome.error
    assert "from an earlier command, not from this one: checkpoint.npz" in outcome.stderr
    assert held() == before


@pytest.mark.parametrize(
    "command",
    [
        "train CONFIG",
        "run CONFIG",
        "predict TRAINED --data yinyang",
        "trace CONFIG",
        "generate CONFIG",
        "verify CONFIG",
        "sweep CONFIG --vary mismatch.cv=0",
        "reproduce --quick",
        "build CONFIG --target icebreaker",
        "export TRAINED",
        "board train CONFIG --port sim",
        "board predict TRAINED --port sim --data yinyang",
        "board read-weights TRAINED --port sim",
    ],
)
def test_a_folder_in_use_is_refused_and_left_alone(cli, small, trained, command):
    words = [{"CONFIG": small, "TRAINED": trained}.get(word, word) for word in command.split()]
    Path("m").mkdir()
    Path("m/report.html").write_text("the owner's")
    with owning(Path("m")):
        outcome = cli(*words, "--out", "m")
        assert "another command is at work in m" in outcome.error
        assert held() == {"report.html": b"the owner's", LOCK: b""}
    assert LOCK not in held()


def test_a_lock_on_a_deleted_file_does_not_count(tmp_path, monkeypatch):
    lock, last_owner = filelock.lock_descriptor, [tmp_path / LOCK]

    def late(descriptor, **options):
        while last_owner:
            last_owner.pop().unlink()
        return lock(descriptor, **options)

    monkeypatch.setattr(filelock, "lock_descriptor", late)
    with owning(tmp_path), pytest.raises(spikeloop.InputError), owning(tmp_path):
        pass


def test_a_file_system_without_locks_gets_a_note(train, monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock, "lock_descriptor", unsupported)
    outcome = train(1)
    assert (outcome.status, "cannot lock m" in outcome.stderr) == (0, True)
