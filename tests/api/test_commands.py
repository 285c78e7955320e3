"""Each command is a function, and the command line only prints its result."""

import json
import os
import shlex
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.cli import COMMANDS

TERMINAL = os.environ | {"TERM": "xterm"}
TIMED = ("steps_per_second", "trainings_run", "trainings_reused")


def blobs(rows=90):
    labels = np.array(["low", "high"])[np.arange(rows) % 2]
    return np.random.RandomState(0).normal(0, 1, (rows, 3)) + 6 * (labels == "high")[
        :, None
    ], labels


def test_every_command_has_a_public_function():
    for name in COMMANDS:
        assert callable(getattr(spikeloop, "connect" if name == "board" else name))
    assert all(getattr(spikeloop, name) for name in spikeloop.__all__)
    assert not hasattr(spikeloop, "trian")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("init CONFIG --force", {"force": True}),
        ("train CONFIG --seeds 2 --stop-after 30", {"seeds": 2, "stop_after": 30}),
        ("predict TRAINED --data yinyang", {"data": "yinyang"}),
        ("trace CONFIG --sample 3 --no-learn", {"sample": 3, "learn": False}),
        ("generate CONFIG --set hardware.lanes=3", {"overrides": {"hardware.lanes": 3}}),
        ("export TRAINED --format npy", {"format": "npy"}),
        (
            "sweep CONFIG --vary mismatch.cv=0.0,0.5 --seeds 2 --workers 1",
            {"vary": {"mismatch.cv": np.linspace(0, 0.5, 2)}, "seeds": 2, "workers": 1},
        ),
        ("verify CONFIG --effort short --scale 0.1", {"effort": "short", "scale": 0.1}),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_a_result_has_the_json_keys_as_attributes(cli, capsys, small, trained, command, options):
    name, first, *rest = command.split()
    source = {"CONFIG": small, "TRAINED": trained}[first]
    printed = cli(name, source, *rest, "--out", "out", "--json").json
    result = getattr(spikeloop, name)(source, out="out", **options)
    assert capsys.readouterr().out == ""
    assert [key for key in printed if not hasattr(result, key)] == []
    given = json.loads(json.dumps(result.to_json()))
    assert given | dict.fromkeys(TIMED) == printed | dict.fromkeys(TIMED)


def test_several_seeds_equal_each_alone(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = spikeloop.train(small, seeds=3, stop_after=60)
    assert (result.finished, result.checkpoint, list(tmp_path.iterdir())) == (False, None, [])
    result = spikeloop.train(seeds=3, resume=result.models)
    alone = spikeloop.train(small, overrides={"seed": 2})
    np.testing.assert_equal(result.models[2].weights, alone.weights)
    assert not np.array_equal(result.models[1].weights[-1], alone.weights[-1])
    assert result.test_accuracy == pytest.approx(np.mean([m.test_accuracy for m in result.models]))


def test_progress_reaches_a_callback(small):
    stages = {}

    @contextmanager
    def progress(description, total=None):
        amounts = []
        yield amounts.append
        stages[description] = total, sum(amounts)

    spikeloop.train(small, seeds=2, progress=progress)
    assert stages["Training"] == (400, 400)


@pytest.mark.parametrize("shown", [True, False])
def test_a_terminal_gets_a_bar(small, shown):
    pty = pytest.importorskip("pty")
    program = f"import spikeloop; spikeloop.train({str(small)!r}, progress={shown})"
    written = bytearray()
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", program], stderr=theirs, env=TERMINAL) as process:
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                written += chunk
    os.close(ours)
    assert process.returncode == 0
    assert (b"Training" in written and b"%" in written) == shown


def test_a_script_without_a_main_guard_can_sweep_on_workers(small, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import spikeloop\nprint('started')\n"
        "vary = {'mismatch.cv': [0, 0.1]}\n"
        f"found = spikeloop.sweep({str(small)!r}, vary=vary, seeds=1, workers=2)\n"
        "print(found.trainings_run)\n"
    )
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["started", "2"], done.stderr


def test_arrays_and_config_objects_go_wherever_files_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows, labels = blobs()
    model = spikeloop.train(data=rows, labels=labels)
    vary = {"learning.rate": [0, model.config.learning.rate]}
    found = spikeloop.sweep(model.config, data=rows, labels=labels, vary=vary, seeds=1, workers=1)
    assert found.rows[0]["test_accuracy"] < found.rows[1]["test_accuracy"] == model.test_accuracy
    assert spikeloop.predict(model, rows, labels=labels).accuracy == model.score(rows, labels) == 1
    traced = spikeloop.trace(model, data=rows, sample=1)
    assert traced.layers[-1]["v"].shape == (model.config.encoding.steps, 2)
    assert model.class_names[traced.output_spikes.argmax()] == labels[1]
    exported = spikeloop.export(model, "npy")
    np.testing.assert_equal(np.load(exported.path), model.weights[-1])


def test_a_data_frames_label_column_is_no_feature(tmp_path):
    pandas = pytest.importorskip("pandas")
    rows, labels = blobs()
    frame = pandas.DataFrame(rows, columns=list("abc")).assign(kind=labels == "high")
    expected = spikeloop.train(data=frame[list("abc")], labels=frame.kind)
    for label in ("kind", np.int64(4)):
        np.testing.assert_equal(spikeloop.train(data=frame, label=label).weights, expected.weights)
    assert spikeloop.predict(expected, frame, label="kind", out=tmp_path).accuracy == 1
    for options, cause in (
        ({"data": frame, "label": "kind", "labels": labels}, "given twice"),
        ({"data": frame, "label": "sort"}, "no column 'sort'"),
        ({"data": rows, "label": 1}, "give arrays labels="),
    ):
        with pytest.raises(spikeloop.InputError, match=cause):
            spikeloop.train(**options)


def test_objects_without_a_name_do_not_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows, labels = blobs()
    first, second = (spikeloop.train(data=rows * sign, labels=labels) for sign in (1, -1))
    paths = [spikeloop.export(model, "npy").path for model in (first, second, first)]
    assert paths[0] == paths[2] != paths[1]
    np.testing.assert_equal(np.load(paths[1]), second.weights[-1])


def test_generate_gives_a_dict_of_paths_under_out_as_given(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = spikeloop.generate(small, "core", [("hardware.lanes", 3)])
    assert isinstance(files, dict)
    assert files["verilog"] == files.verilog == Path("core/spikeloop_core.v")


def test_numpys_numbers_and_paths_are_values(small, tmp_path):
    given = {"seed": np.int64(3), "network": {"hidden": [np.int8(4)]}, "data.source": Path("a")}
    config = spikeloop.load_config(small, given | {"learning.reset": np.True_})
    assert (config.seed, config.network.hidden, config.data.source) == (3, (4,), "a")
    vary = {"network.hidden": [np.array([4]), [np.int64(3)]]}
    found = spikeloop.sweep(small, vary=vary, seeds=np.int64(2), workers=1, out=tmp_path)
    assert [row["network.hidden"] for row in found.rows] == [[4], [3]]


def test_a_model_gives_initial_weights(small, trained):
    model = spikeloop.load(trained)
    again = spikeloop.train(small, weights=model, stop_after=0)
    np.testing.assert_equal(again.weights, model.weights)


def test_a_failed_check_is_a_false_result_whose_command_repeats_it(cli, small, icarus):
    config = spikeloop.load_config(small, {"seed": 5})
    broken = Path("broken.v")
    text = spikeloop.generate(config, "core").verilog.read_text()
    assert "read_data <= words[read_address]" in text
    broken.write_text(text.replace("read_data <= words[read_address]", "read_data <= 0"))
    result = spikeloop.verify(config, sim=icarus, effort="short", verilog=broken, out="out")
    assert not result and not result.passed and result.mismatches
    with pytest.raises(spikeloop.CheckFailed):
        result.require()
    again = cli(*shlex.split(result.failure.command)[1:], "--json")
    assert json.loads(again.stdout)["failure"]["message"] == result.failure.message


def test_an_input_in_the_folder_stays_there(small, tmp_path):
    path = spikeloop.generate(small, tmp_path).config
    with pytest.raises(KeyboardInterrupt):
        spikeloop.generate(path, tmp_path, progress=interrupted)
    assert path.exists() and not (tmp_path / "spikeloop_core.v").exists()


def interrupted(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("train", {"seeds": 0}, "from 1 to 1,000"),
        ("train", {"seeds": 1.5}, "a whole number"),
        ("train", {"stop_after": -1}, "at least 0"),
        ("train", {"progress": "yes"}, "progress must be"),
        ("train", {"overrides": ["seed=1"]}, "overrides must map"),
        ("train", {"progress": lambda amount: None}, "progress must be"),
        ("train", {"progress": lambda name, total: None}, "progress must be"),
        ("train", {"weights": 3}, "weights must be"),
        ("train", {"weights": [[[1, 2], [3]]]}, "different lengths"),
        ("verify", {"scale": "2"}, "must be a number"),
        ("sweep", {"study": "quantization", "max_loss": "a"}, "must be a number"),
        ("run", {"rtl_samples": 0}, "at least 1"),
        ("run", {"out": 3}, "folder's path"),
        ("trace", {"sample": -1}, "at least 0"),
        ("trace", {"engine": "analog"}, "unknown engine"),
        ("sweep", {"vary": {"mismatch.cv": 0.1}}, "a list of values"),
        ("sweep", {"vary": ["mismatch.cv=0"]}, "vary must map"),
        ("sweep", {"vary": {"mismatch.cv": [0]}, "workers": 0}, "from 1 to"),
        ("sweep", {"study": "area"}, "unknown study"),
        ("verify", {"sim": "vcs"}, "unknown simulator"),
        ("verify", {"effort": "some"}, "unknown effort"),
        ("build", {"target": "abacus"}, "unknown target"),
        ("export", {"format": "onnx"}, "unknown format"),
    ],
)
def test_bad_arguments_are_named_and_leave_nothing(tmp_path, monkeypatch, name, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(spikeloop.InputError, match=cause):
        getattr(spikeloop, name)("binary", **options)
    assert list(tmp_path.iterdir()) == []
