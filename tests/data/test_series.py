import numpy as np
import pandas as pd
import pytest

import spikeloop
from spikeloop.data.load import (
    dataset_from_arrays,
    features_from_arrays,
    load_dataset,
    load_features,
)
from spikeloop.data.options import DataOptions
from spikeloop.data.sources import read_source
from spikeloop.support.errors import InputError

NAN = np.nan
LABELS = [1, 2] * 10


def waves(channels=2, lengths=(24, 30, 27)):
    """Slow waves for class 1 and quick ones for class 2, as (channels, time points)."""
    random = np.random.default_rng(0)
    times = (np.arange(lengths[index % len(lengths)]) for index in range(len(LABELS)))
    return [
        np.sin(time * label**2 / 8 + random.random((channels, 1))).round(3)
        for time, label in zip(times, LABELS, strict=True)
    ]


def padded(series):
    longest = max(one.shape[1] for one in series)
    return np.array(
        [np.pad(one, ((0, 0), (0, longest - one.shape[1])), constant_values=NAN) for one in series]
    )


def ucr(series, labels=LABELS):
    rows = zip(labels, padded(series)[:, 0], strict=True)
    return "".join("\t".join(map(str, [label, *row])) + "\n" for label, row in rows)


def log(series=None):
    frames = [
        pd.DataFrame(
            {
                "recording": f"r{i}",
                "t": np.arange(one.shape[1]) * 10,
                "ax": one[0],
                "ay": one[1],
                "label": LABELS[i],
            }
        )
        for i, one in enumerate(series or waves())
    ]
    return pd.concat(frames, ignore_index=True)


def same(data, other):
    """Whether the spikes and labels are, whatever the channels are called."""
    return all(
        np.array_equal(a.labels, b.labels)
        and np.array_equal(a.features.times_ms, b.features.times_ms)
        and np.array_equal(a.features.channels, b.features.channels)
        for a, b in ((data.train, other.train), (data.test, other.test))
    )


@pytest.fixture
def write(tmp_path):
    def written(content, name="data.txt"):
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def read(path, **options):
    samples = read_source(path, DataOptions(**options))["train"]
    return [one.tolist() for one in samples.features.arrays], list(map(str, samples.labels))


@pytest.mark.parametrize(
    "text",
    [
        "1\t0.5\tNaN\t2\n2\t3\t4.5\tNaN\n",
        "1,0.5,,2\r\n2,3,4.5\r\n",
        "  1   5.0e-01   NaN   2.0e+00\n  2   3.0e+00   4.5e+00\n",
        "1;0,5;?;2\n2;3;4,5;\n",
        "0.5,NA,2,1\n3,4.5,2\n",
        "Gestures\n1,0.5,,2\n2,3,4.5\n",
        "id,t1,t2,t3,t4,class\n7,0.5,,2,,1\n8,3,4.5,,,2\n",
        "label,0,1,2,3\n1,0.5,,2,\n2,3,4.5,,\n",
        "#x\n@problemName x\n@classLabel true 1 2\n@DATA\n0.5,?,2:1\n3,4.5:2\n",
        "@timeStamps true\n@classLabel true\n@data\n(0:0,0.5),(0:1,?),(0:2,2):1\n(0,3),(1,4.5):2",
    ],
)
def test_text_forms_of_the_same_series(text, write):
    series, labels = read(write(text), kind="series")
    np.testing.assert_equal(series, [[[0.5, NAN, 2]], [[3, 4.5]]])
    assert labels == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3,4\n2,3,x,4\n", "row 2: 'x' is not a number"),
        ("1,2,3,4\n2,3,inf,4\n", "row 2: inf is not a usable value"),
        ("1,2,3\n2,NaN,NaN\n", "row 2: the series has no values"),
        ("1.5,2,3.5\n2.5,3,4.5\n", "neither the first nor the last column looks like labels"),
        ("1\t1,500\t2\n2\t3\t4\n", "a decimal or a thousands mark"),
        ("x,y,label\n1,2,a\n3,4,b\n", r"data\.recording=COLUMN"),
        ("@classLabel true a b\n@data\n1,2:3,4:a\n1,2:b\n", "line 4: 1 channels, after 2"),
        ("@classLabel true a b\n@data\n1,2:a\n1,2", "line 4: no label follows"),
        ("@targetLabel true\n@data\n1,2:0.5\n", "quantities to regress"),
        ("@classLabel false\n@data\n1,2\n", "no labels"),
    ],
)
def test_bad_text(text, cause, write):
    with pytest.raises(InputError, match=cause):
        load_dataset(write(text), kind="series")


def test_a_folder_equals_its_two_files_and_fits_on_the_training_part(write, tmp_path):
    train = write(ucr(waves(1)), "X_TRAIN.tsv")
    test = write(ucr([one + 1 for one in waves(1)]), "X_TEST.tsv")
    data = load_dataset(tmp_path)
    assert data.fingerprint() == load_dataset(train, kind="series", test=str(test)).fingerprint()
    assert data.fingerprint() == load_dataset(tmp_path, **data.choices).fingerprint()
    assert (len(data.train), len(data.validation), len(data.test)) == (17, 3, 20)
    assert abs(data.schema.front_end.mean[0]) < 0.5
    assert data.examples[1].signal.tolist() == (waves(1)[1] + 1).tolist()
    write(ucr(waves(1)), "Y_TRAIN.tsv")
    with pytest.raises(InputError, match="several data sets"):
        load_dataset(tmp_path)


@pytest.mark.parametrize("name", ["X_TRAIN.tsv", "smooth.txt"])
def test_series_without_their_kind_stay_a_table_with_a_hint(name, write, caplog):
    path = write(ucr(waves(1, [40])[::2] * 2), name)
    load_dataset(path, kind="table")
    assert "data.kind=series" not in caplog.text
    assert load_dataset(path).schema.front_end is None
    assert "data.kind=series" in caplog.text


def test_new_series_need_no_labels(write):
    series = waves(1)
    schema = load_dataset(write(ucr(series)), kind="series").schema
    labelled, labels = load_features(write(ucr(series)), schema)
    bare, none = load_features(write("\n".join(",".join(map(str, s[0])) for s in series)), schema)
    assert (labels.tolist(), none) == ([0, 1] * 10, None)
    assert labelled.channels.tolist() == bare.channels.tolist()


def test_every_form_of_array_gives_the_same_data(tmp_path, write):
    series, path = waves(), tmp_path / "series.npz"
    lengths = [one.shape[1] for one in series]
    expected = dataset_from_arrays(series, LABELS)
    assert expected.schema.inputs == 32
    found = [
        dataset_from_arrays([one.T.tolist() for one in series], LABELS),
        dataset_from_arrays(zip(series, LABELS, strict=True), None),
        dataset_from_arrays(padded(series), LABELS, kind="series"),
        dataset_from_arrays(padded(series).swapaxes(1, 2), LABELS, kind="series"),
    ]
    for unnamed, named in (
        (series, {}),
        ((), {"x": np.hstack(series).T, "offsets": np.cumsum([0, *lengths])}),
        ((), {"x": np.nan_to_num(padded(series)), "lengths": lengths}),
    ):
        np.savez(path, *unnamed, labels=LABELS, **named)
        found.append(load_dataset(path, kind="series"))
    lines = (":".join(",".join(map(str, row)) for row in one) for one in series)
    body = "".join(f"{line}:{label}\n" for line, label in zip(lines, LABELS, strict=True))
    found.append(load_dataset(write(f"@classLabel true 1 2\n@data\n{body}", "series.ts")))
    assert [data.fingerprint() for data in found] == [expected.fingerprint()] * 8


def test_rows_of_an_array_or_a_frame_are_series_when_asked():
    rows = padded(waves(1))[:, 0]
    expected = dataset_from_arrays([one[0] for one in waves(1)], LABELS)
    assert same(dataset_from_arrays(rows, LABELS, kind="series"), expected)
    frame = pd.DataFrame(rows).add_prefix("t").assign(id=range(20), kind=LABELS)
    assert same(dataset_from_arrays(frame, None, kind="series", label="kind"), expected)


def test_a_frame_for_each_recording_names_the_channels():
    frames = [pd.DataFrame(one.T, columns=["ax", "ay"]) for one in waves()]
    schema = dataset_from_arrays(frames, LABELS).schema
    expected = features_from_arrays(waves(), schema)[0].channels.tolist()
    for given in ([frame[["ay", "ax"]] for frame in frames], log()):
        assert features_from_arrays(given, schema)[0].channels.tolist() == expected


def test_the_axes_are_stated_and_a_wrong_order_is_noticed(caplog):
    series = np.array(waves(lengths=[30]))
    assert dataset_from_arrays(series, LABELS, strict=True).schema.front_end is None
    assert "image of 2 x 30; --set data.kind=series" in caplog.text
    schema = dataset_from_arrays(series, LABELS, kind="series").schema
    assert "(recordings, channels, time)" in caplog.text
    dataset_from_arrays(series, LABELS, kind="series", time_axis=1)
    assert "30 channels of 2 time points" in caplog.text
    spikes = [features_from_arrays(each, schema)[0] for each in (series, series.swapaxes(1, 2))]
    assert spikes[0].channels.tolist() == spikes[1].channels.tolist()
    with pytest.raises(InputError, match="3 channels, but those for training have 2"):
        features_from_arrays(np.ones((4, 3, 30)), schema)


@pytest.mark.parametrize("factor", [1, 1000, 0.001])
def test_another_unit_is_noticed(factor, caplog):
    schema = dataset_from_arrays(waves(), LABELS).schema
    features_from_arrays([one * factor for one in waves()], schema)
    assert ("unit" in caplog.text) == (factor != 1)


LOGS = {
    "plain": lambda frame: frame,
    "a sample and a clock": lambda frame: frame.rename(columns={"recording": "sample_id"}),
    "no clock": lambda frame: frame.drop(columns="t"),
    "an unnamed label": lambda frame: frame.rename(columns={"label": "gesture"}),
    "counters and a subject": lambda frame: frame.assign(
        n=frame.t // 10, row=frame.index + 5, subject=frame.recording.str.len() * frame.label
    ),
    "dates": lambda frame: frame.assign(t=pd.to_datetime(frame.index * 20 + 1.7e12, unit="ms")),
    "takes that count anew": lambda frame: frame.assign(
        recording=frame.recording.str[1:].astype(int) % 3
    ),
    "a label written once": lambda frame: frame.assign(label=frame.label.where(frame.t == 10)),
    "newest first": lambda frame: frame.iloc[
        np.lexsort((-frame.t, frame.recording.factorize()[0]))
    ],
}


@pytest.mark.parametrize("name", LOGS)
def test_a_clear_log_needs_no_key(name, write):
    path = write(LOGS[name](log()))
    data = load_dataset(path, strict=True)
    assert data.schema.front_end.channel_names == ("ax", "ay")
    assert same(data, dataset_from_arrays(waves(), LABELS))
    assert load_dataset(path, strict=True, **data.choices).fingerprint() == data.fingerprint()


def test_other_logs_need_their_recording_column(write, caplog):
    expected = dataset_from_arrays(waves(), LABELS)
    path = write(log().drop(columns="t").rename(columns={"recording": "patient_id"}))
    assert load_dataset(path, strict=True).schema.front_end is None
    assert "data.recording=1" in caplog.text
    assert same(load_dataset(path, kind="series"), expected)
    interleaved = log().sort_values("t", kind="stable").rename(columns={"recording": "who"})
    assert same(load_dataset(write(interleaved), recording="who"), expected)
    assert same(dataset_from_arrays(log(), None, label="label", strict=True), expected)


def test_a_spoiled_cell_does_not_hide_a_log_or_a_channel(write, caplog):
    frame = log().astype({"label": str})
    frame.loc[0, "label"] = "3"
    assert load_dataset(write(frame), strict=True).schema.front_end is not None
    assert "20 names give 21 recordings" in caplog.text
    bracketed = log().assign(ay=[f"({-y})" if y < 0 else y for y in log().ay])
    expected = load_dataset(write(log()), strict=True)
    assert same(load_dataset(write(bracketed), strict=True), expected)
    spoiled = log().assign(ay=[f"under {-y}" if y < 0 else y for y in log().ay])
    with pytest.raises(InputError, match=r"\('ay'\)"):
        load_dataset(write(spoiled), strict=True)


def test_a_stored_config_still_reads_a_log_as_a_table(write):
    path = write(log().drop(columns="recording").assign(trial=log().recording.factorize()[0]))
    assert load_dataset(path).schema.front_end is None
    assert load_dataset(path, strict=True, kind="table").schema.front_end is None
    assert load_dataset(path, strict=True).schema.front_end is not None


def test_a_group_keeps_its_recordings_together(write):
    frame = log().assign(subject=log().recording.factorize()[0] // 4)
    data = load_dataset(write(frame), strict=True, group="subject")
    assert len({int(name[1:]) // 4 for name in data.test.features.names}) == 1


def test_a_model_reads_new_logs_by_their_column_names(write, tmp_path):
    model = spikeloop.train(data=write(log()), overrides={"learning.epochs": 1}, progress=False)
    assert (model.config.data.kind, model.config.data.recording) == ("series", "recording")
    model = spikeloop.load(model.save(tmp_path / "model.npz"))
    expected = model.spike_counts(waves())
    assert len(np.unique(expected, axis=0)) > 1
    new = write(log()[["ay", "recording", "ax"]], "new.csv")
    result = spikeloop.predict(model, new, out=tmp_path / "out", progress=False)
    assert result.counts.tolist() == expected.tolist()
    assert result.names[:2] == ["r0", "r1"]
    one = log().query("recording == 'r0'")[["t", "ay", "ax"]]
    assert model.spike_counts(one).tolist() == expected[:1].tolist()
    with pytest.raises(InputError, match="no column 'ay'"):
        model.predict(log().drop(columns="ay"))


def test_the_encoder_is_fitted_on_the_rows_that_a_random_split_trains_on():
    # Each series stands at its own power of two, so the mean spells out which were counted.
    series = [np.full((1, 24), 2.0**index) for index in range(len(LABELS))]
    data = dataset_from_arrays(series, LABELS, kind="series")
    total = round(data.schema.front_end.mean[0] * len(data.train))
    counted = [LABELS[index] for index in range(len(LABELS)) if total >> index & 1]
    assert len(data.train) < len(LABELS)
    assert sorted(counted) == sorted(data.schema.class_names[i] for i in data.train.labels)


def noise_by_class(extra):
    """A log of 36 recordings of noise, class after class, with one more column."""
    random, rows = np.random.default_rng(0), np.arange(36 * 20)
    columns = {"recording": rows // 20, "ax": random.normal(size=len(rows)), "label": rows // 240}
    return pd.DataFrame(columns | {"extra": extra(rows, random.random(len(rows)))})


@pytest.mark.parametrize(
    ("extra", "is_channel", "is_doubted"),
    [
        (lambda rows, noise: np.cumsum(1 + 40 * noise**3), False, False),
        (lambda rows, noise: (4.2 - rows / 1500).round(2), False, False),
        (lambda rows, noise: 4.2 - rows / 1500 + noise / 10, True, True),
        (lambda rows, noise: rows // 240 + noise, True, False),
    ],
    ids=["uptime", "battery", "noisy battery", "an honest level"],
)
def test_a_column_that_tells_the_time_of_a_log(extra, is_channel, is_doubted, caplog):
    data = dataset_from_arrays(noise_by_class(extra), None, label="label", strict=True)
    assert ("extra" in data.schema.front_end.channel_names) == is_channel
    assert ("'extra' drifts through the file" in caplog.text) == is_doubted


def test_series_that_all_start_at_a_class_number_have_no_labels(tmp_path):
    series = [np.hstack([[[1]], one]) for one in waves(channels=1, lengths=(24, 30, 28, 21))]
    schema = dataset_from_arrays(series, LABELS, kind="series").schema
    path = tmp_path / "new.tsv"
    path.write_text("".join("\t".join(map(str, one[0])) + "\n" for one in series))
    assert load_features(path, schema)[1] is None
    path.write_text(ucr(series))
    assert load_features(path, schema)[1].tolist() == [0, 1] * 10


def test_lines_of_unequal_length_point_to_series(tmp_path, caplog):
    rows = zip(LABELS, waves(channels=1, lengths=range(20, 40)), strict=True)
    path = tmp_path / "walks.tsv"
    path.write_text("".join("\t".join(map(str, [y, *one[0]])) + "\n" for y, one in rows))
    with pytest.raises(InputError):
        load_dataset(path)
    assert "if each is a series, --set data.kind=series" in caplog.text


def test_a_waveform_that_averaging_erases_is_doubted():
    time = np.arange(6000)
    for speed, doubts in (1, 1), (0.002, 0):
        series = [np.sin(speed * label * time + index) for index, label in enumerate(LABELS)]
        warnings = dataset_from_arrays(series, LABELS, kind="series").warnings
        assert sum("give sound or vibration as WAV" in each for each in warnings) == doubts


def test_one_series_given_as_a_column_is_doubted(caplog):
    series = waves(channels=1)
    features_from_arrays(series[0].T, dataset_from_arrays(series, LABELS, kind="series").schema)
    assert "24 series of about 1 time points" in caplog.text
