import csv
import json

import numpy as np
import pytest
import soundfile

import spikeloop
from spikeloop.data.dataset import Schema
from spikeloop.data.load import (
    dataset_from_arrays,
    features_from_arrays,
    load_dataset,
    load_features,
)
from spikeloop.support.errors import InputError

PITCHES = {"high": 2000, "low": 400}


def tone(path, hz=400, rate=8000, channels=(1,), seconds=0.1, **form):
    time = np.arange(round(seconds * rate)) / rate
    wave = 0.8 * np.sin(2 * np.pi * hz * time) * np.hanning(len(time))
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.outer(wave, channels), rate, **({"format": "WAV"} | form))
    return path


def tones(folder, count=6, pitches=PITCHES):
    for name, hz in pitches.items():
        for index in range(count):
            tone(folder / name / f"{index}.wav", hz * (1 + index / 100))
    return folder


def sizes(data):
    return len(data.train), len(data.validation), len(data.test)


@pytest.fixture
def schema(tmp_path):
    return load_dataset(tones(tmp_path / "trained")).schema


@pytest.mark.parametrize(
    "form",
    [
        {"subtype": "PCM_U8"},
        {"subtype": "PCM_24", "rate": 44100, "channels": (1, 0.5)},
        {"subtype": "PCM_32", "rate": 96000, "channels": (0, 0, 0, 1), "format": "WAVEX"},
        {"subtype": "FLOAT", "rate": 22050, "channels": (1, -1)},
        {"subtype": "ULAW"},
        {"format": "FLAC", "rate": 16000},
    ],
)
def test_every_format_gives_about_the_same_spikes(form, schema, tmp_path):
    files = [tone(tmp_path / "plain.wav", 1500), tone(tmp_path / "other.WAV", 1500, **form)]
    plain, other = features_from_arrays(files, schema)[0].counts(64)
    assert np.abs(plain - other).sum() < 0.15 * plain.sum()


def test_the_parts_are_the_folders_and_strays_are_left_out(tmp_path, caplog):
    for part, count in (("Train", 5), ("val", 2), ("test", 1)):
        tones(tmp_path / "archive" / part, count)
    tone(tmp_path / "archive/Train/low/anna/LOUD.WAV")
    for stray in ("Train/low/._0.wav", "Train/.cache/0.wav", "__MACOSX/a/0.wav", "Train/loose.wav"):
        tone(tmp_path / "archive" / stray)
    (tmp_path / "archive/Train/low/notes.txt").write_text("not sound")
    (tmp_path / "archive/Train/low/again").symlink_to(tmp_path / "archive")
    data = load_dataset(tmp_path)
    assert sizes(data) == (11, 4, 2)
    assert data.schema.class_names == ("high", "low")
    assert data.test.features.names.tolist() == [f"archive/test/{n}/0.wav" for n in PITCHES]
    assert "no class's folder are left out: 'archive/Train/loose.wav'" in caplog.text


@pytest.mark.parametrize("names", [("test", "train"), (2, 10)])
def test_a_class_may_be_named_like_a_part_or_a_number(names, tmp_path):
    data = load_dataset(tones(tmp_path, pitches={str(names[0]): 400, str(names[1]): 900}))
    assert data.schema.class_names == names
    assert sizes(data) == (8, 2, 2)


def test_damaged_files_are_named_and_left_out(tmp_path, caplog):
    expected = load_dataset(tones(tmp_path)).fingerprint()
    (tmp_path / "low/empty.wav").touch()
    (tmp_path / "low/text.wav").write_text("<html>404</html>")
    tone(tmp_path / "low/void.wav", seconds=0)
    tone(tmp_path / "low/zero.wav", channels=(np.nan,), subtype="FLOAT")
    assert load_dataset(tmp_path).fingerprint() == expected
    assert "4 files are left out: 'low/empty.wav', 'low/text.wav', 'low/void.wav'" in caplog.text
    with pytest.raises(InputError, match=r"text\.wav: damaged, or not a sound file"):
        dataset_from_arrays([tmp_path / "low/0.wav", tmp_path / "low/text.wav"], [0, 1])


def test_silent_and_cut_files_are_kept_and_named(tmp_path, caplog):
    tone(tones(tmp_path) / "low/quiet.wav", channels=(0,))
    cut = tone(tmp_path / "low/cut.wav")
    cut.write_bytes(cut.read_bytes()[:900])
    assert sum(sizes(load_dataset(tmp_path))) == 14
    assert "silent, and give no spikes: 'low/quiet.wav'" in caplog.text
    assert "cut short, and read to there: 'low/cut.wav'" in caplog.text


def test_training_needs_classes(tmp_path):
    with pytest.raises(InputError, match="a folder with one for each class"):
        load_dataset(tone(tmp_path / "0.wav"))
    with pytest.raises(InputError, match="a folder for each class"):
        load_dataset(tmp_path)


def test_other_data_and_keys_are_refused(schema, tmp_path):
    with pytest.raises(InputError, match="needs sound files"):
        features_from_arrays(np.zeros((2, 64)), schema)
    with pytest.raises(InputError, match="not trained on sound"):
        load_features(tmp_path / "trained", load_dataset("binary").schema)
    for key, value in (("windows", 4), ("kind", "series")):
        with pytest.raises(InputError, match=rf"data\.{key}"):
            load_dataset(tmp_path / "trained", **{key: value})


def test_examples_lie_on_the_time_axis_of_their_spikes(tmp_path):
    for file in tones(tmp_path / "test", 1).glob("*/*"):
        soundfile.write(file, np.pad(soundfile.read(file)[0], (1600, 0)), 8000)
    data = load_dataset(tones(tmp_path / "train"), test=str(tmp_path / "test"))
    assert [example.row for example in data.examples] == [0, 1]
    example = data.examples[1]
    assert example.signal.shape == (1, 2400)
    assert example.times_ms[1600] == -8
    assert Schema.from_json(json.loads(json.dumps(data.schema.to_json()))) == data.schema


def test_a_checkpoint_names_the_files_that_it_classifies(tmp_path):
    folder = tones(tmp_path / "sounds", 10)
    model = spikeloop.train(data=folder, overrides={"learning.epochs": 8}, progress=False)
    saved = model.save(tmp_path / "model.npz")
    files = [tone(tmp_path / "new/a.wav", 410, 44100), tone(tmp_path / "new/b.wav", 2050, 16000)]
    result = spikeloop.predict(saved, tmp_path / "new", out=tmp_path / "out", progress=False)
    assert (result.names, result.predictions) == (["a.wav", "b.wav"], ["low", "high"])
    assert result.accuracy is None
    rows = list(csv.DictReader(result.csv.read_text().splitlines()))
    assert [(row["name"], row["prediction"]) for row in rows] == [
        ("a.wav", "low"),
        ("b.wav", "high"),
    ]
    assert model.predict(files[1]).tolist() == ["high"]
    assert model.learn(files, ["low", "high"], progress=False).score(folder) == 1


def test_no_class_vanishes_without_a_word(tmp_path, caplog):
    tones(tmp_path)
    for name in "phone/0.m4a", "other/0.xyz":
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_bytes(b"0")
    assert load_dataset(tmp_path).schema.class_names == ("high", "low")
    assert "saved as WAV, and are left out: 'phone/0.m4a'" in caplog.text
    assert "hold no sound that can be read: 'other', 'phone'" in caplog.text


@pytest.mark.parametrize(("pitches", "doubts"), [(PITCHES, 1), ({"high": 2600, "low": 250}, 0)])
def test_copies_of_training_sounds_in_the_test_part_are_doubted(tmp_path, pitches, doubts):
    tones(tmp_path / "train", count=12)
    tones(tmp_path / "test", pitches=pitches)
    warnings = load_dataset(tmp_path).warnings
    assert sum("test recordings are copies" in each for each in warnings) == doubts


def test_settings_that_do_not_suit_the_sounds_are_named(tmp_path, caplog):
    keys = {"network.hidden": [], "learning.epochs": 0, "encoding.dt_ms": 1}
    model = spikeloop.train(data=tones(tmp_path / "words"), overrides=keys)
    assert "most steps are empty: set it to 8" in caplog.text
    with pytest.raises(InputError, match=r"recording '.*long\.wav' has .* overflows"):
        model.predict([tone(tmp_path / "long.wav", seconds=3)])
