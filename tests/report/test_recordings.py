"""The run report's pictures of recordings."""

import numpy as np
import pytest
import soundfile

from spikeloop.commands.sources import Inputs
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.report import run_report, run_spikes
from spikeloop.report.page import Section
from spikeloop.report.recording_figures import recordings_figure
from spikeloop.training.evaluation import Query, count_spikes
from spikeloop.training.run import Run
from spikeloop.training.scores import score

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"network.hidden": [6], "network.taps": 2}


def started(config=None, overrides=SMALL, *data):
    return Run.start(*Inputs(config, overrides, *data).with_dataset())


def page_of(run):
    query = Query(run.config, run.dataset.schema, run.network, run.dataset.test)
    (counts,) = count_spikes([query], CompiledEngine(threads=1))
    tested = run_report.Tested(run, counts, score(run.config, counts, run.dataset.test.labels, 1))
    findings = run_report.Findings("", run, tested, tested, [], 0, 0, [], {})
    return run_report.run_page(findings, CompiledEngine(threads=1)).html()


@pytest.fixture
def tones(tmp_path):
    for pitch in (0.2, 1.0):
        for take in range(8):
            tone = 0.5 * np.sin(pitch * np.arange(800 + 100 * take))
            soundfile.write(tmp_path / f"{pitch}-{take}.wav", np.pad(tone, (8000, 0)), 8000)
    return started(None, SMALL, sorted(tmp_path.glob("*.wav")), ["low"] * 8 + ["<high>"] * 8)


def test_a_sound_is_drawn_above_its_own_spikes_and_answer(tones):
    test, schema = tones.dataset.test, tones.dataset.schema
    counts = np.tile([9, 2], (len(test), 1))
    figure = recordings_figure(run_spikes.heard_recordings(tones, counts), schema, 8)
    columns = np.reshape(figure.axes, (4, 2)).T
    for (sound, inputs, _, bars), example in zip(columns, tones.dataset.examples, strict=True):
        np.testing.assert_array_equal(sound.lines[0].get_ydata(), example.signal[0])
        spikes = test.features[example.row : example.row + 1]
        drawn = np.argwhere(inputs.images[0].get_array())
        assert set(map(tuple, drawn)) == set(zip(spikes.channels, spikes.times_ms / 8, strict=True))
        assert sound.get_xlim() == inputs.get_xlim()
        assert -100 < sound.get_xlim()[0] < -8  # only a little of the second of silence
        assert [bar.get_height() for bar in bars.patches] == [9, 2]
    assert {column[0].get_title() for column in columns} == {
        "true class: <high>\nanswer: <high> (right)",
        "true class: low\nanswer: <high> (wrong)",
    }
    tied = recordings_figure(run_spikes.heard_recordings(tones, 0 * counts), schema, 8)
    assert tied.axes[0].get_title().endswith("answer: a tie of 2")


def test_the_page_says_where_sound_was_encoded_and_what_was_counted(tones):
    page = page_of(tones)
    assert "The sound was encoded as spikes on the host" in page
    assert "leaves out the steps of replays" in page and "made its own spikes" not in page
    assert "<high>" not in page


def test_a_series_says_how_many_of_its_channels_are_drawn():
    series = np.random.RandomState(0).normal(size=(30, 9, 20))
    run = started(None, SMALL | {"data.kind": "series"}, series, np.arange(30) % 5)
    page = page_of(run)
    assert "The series was encoded as spikes on the host" in page
    assert "of 4 of the classes" in page and "Of 9 channels, 8 are drawn" in page


@pytest.mark.parametrize("overrides", [{}, {"learning.mode": "online", "network.taps": 1}])
def test_recorded_events_have_no_encoder(replaying, overrides):
    online = {"network.tap_steps": 1, "learning.judge_steps": 32} if overrides else {}
    page = page_of(started(replaying, overrides | online))
    assert "recorded as spikes" in page and "encoded as spikes" not in page
    assert ("replays the sample" in page) == (not overrides)


def test_a_raster_that_is_cut_keeps_all_of_the_judging(replaying, monkeypatch):
    panels, draw = [], run_spikes.raster_figure
    monkeypatch.setattr(run_spikes, "RASTER_STEPS", 10)
    monkeypatch.setattr(run_spikes, "raster_figure", lambda *a: panels.extend(a[0]) or draw(*a))
    run, section = started(replaying, {}), Section("")
    run_spikes.raster(section, run, run)
    assert [trace.phase_steps for _, trace in panels] == [
        {"listen": 10, "judge": 12, "replay": 10},
        {"listen": 10, "judge": 12, "replay": 0},
    ]
    assert "cut to 10 steps" in section.blocks[0]["text"]
