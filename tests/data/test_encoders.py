import numpy as np
import pytest

from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.sound import Clip, SoundEncoder

UNIT = SeriesEncoder(mean=(0,), deviation=(1,), mean_points=50, mean_steps=50)


def tone(hz, seconds=0.2, rate=8000):
    time = np.arange(round(seconds * rate)) / rate
    return Clip(np.sin(2 * np.pi * hz * time) * np.hanning(len(time)), rate)


def events(recordings, index=0):
    one = recordings[index : index + 1]
    return list(zip(one.times_ms.tolist(), one.channels.tolist(), strict=True))


def steps_of(recordings, channel):
    return recordings.times_ms[recordings.channels == channel].tolist()


@pytest.mark.parametrize("rate", [8000, 11025, 44100])
@pytest.mark.parametrize("hz", [310, 1050, 3000])
def test_a_tone_is_loudest_in_its_mel_band_at_any_rate(hz, rate):
    low, mel, high = np.log10(1 + np.array([100, hz, 3900]) / 700)
    _, levels = SoundEncoder().levels(tone(hz, rate=rate))
    assert levels.sum(axis=0).argmax() == int(32 * (mel - low) / (high - low))


def test_a_band_turns_on_and_then_off_in_steps_of_4_db():
    burst = np.concatenate([np.sin(np.arange(1600) * 2 * np.pi * 1050 / 8000), np.zeros(1600)])
    spikes = SoundEncoder().encode([Clip(burst, 8000)])
    on, off = steps_of(spikes, 2 * 14), steps_of(spikes, 2 * 14 + 1)
    assert on[:9] == [8 * step for step in range(9)]
    assert len(on) == len(off) <= 10
    assert min(off) >= 200


def test_loudness_an_offset_and_leading_silence_change_no_spike():
    clip = tone(700)
    samples = clip.samples - clip.samples.mean()
    others = [samples / 64, samples + 0.25, np.concatenate([np.zeros(640), samples])]
    spikes = SoundEncoder().encode([clip, *(Clip(other, 8000) for other in others)])
    assert events(spikes) == events(spikes, 1) == events(spikes, 2) == events(spikes, 3) != []


def test_silence_gives_no_spikes():
    clips = [Clip(np.zeros(0), 8000), Clip(np.zeros(900), 8000), Clip(np.ones(900), 44100)]
    assert SoundEncoder.fit(clips).encode(clips).offsets.tolist() == [0, 0, 0, 0]


def test_the_sound_encoder_follows_pitch_and_length():
    assert SoundEncoder.fit([tone(500, rate=44100)]) == SoundEncoder()
    assert SoundEncoder.fit([tone(6000, rate=44100)]).high_hz == 7800
    assert SoundEncoder.fit([tone(500, seconds=3)]).step_ms == 24


def test_a_steady_value_fires_its_two_nearest_fields():
    # The fields' centres are 5 / 7 apart, from -2.5.
    spikes = UNIT.encode([np.full((1, 50), -2.5 + 2.25 * 5 / 7), np.full((1, 50), 9.0)])
    assert spikes.counts(16).tolist() == [[0, 0, 37, 12, *[0] * 12], [*[0] * 7, 50, *[0] * 8]]


def test_a_ramp_fires_on_once_for_each_threshold_that_it_climbs():
    ramp = np.linspace(1, 2.65, 50)[None]
    assert UNIT.encode([ramp, -ramp]).counts(16)[:, 8:].tolist() == [
        [16, 0, 8, 0, 4, 0, 2, 0],
        [0, 16, 0, 8, 0, 4, 0, 2],
    ]


@pytest.mark.parametrize(("points", "steps"), [(10, 48), (100, 100), (600, 150)])
def test_series_are_standardized_and_resampled_alike(points, steps):
    ramp = np.linspace(0, 1, points)
    series = np.array([1000 + 50 * ramp, np.full(points, 0.1)])
    encoder = SeriesEncoder.fit([series, series])
    levels = encoder.levels(series)
    assert levels.shape == (steps, 2)
    assert levels.mean(axis=0) == pytest.approx([0, 0], abs=1e-9)
    assert levels.std(axis=0) == pytest.approx([1, 0], abs=0.08)
    assert len(encoder.levels(series[:, : points // 2])) == steps // 2


def test_gaps_are_bridged_and_an_absent_channel_is_silent():
    assert UNIT.levels(np.array([[np.nan, 1, np.nan, 2]])).ravel().tolist() == [1, 1, 1.5, 2]
    assert events(UNIT.encode([np.full((1, 9), np.nan)])) == []


def test_a_recording_does_not_depend_on_its_neighbours():
    random = np.random.default_rng(0)
    series = [random.normal(size=(3, length)).cumsum(axis=1) for length in (5, 400, 90)]
    clips = [Clip(one.ravel().repeat(9), 8000) for one in series]
    for encoder, signals in (SeriesEncoder.fit(series), series), (SoundEncoder.fit(clips), clips):
        together = encoder.encode(signals)
        assert not np.any(together.times_ms % encoder.step_ms)
        assert together.channels.max() < encoder.channels
        for index, signal in enumerate(signals):
            assert events(together, index) == sorted(set(events(encoder.encode([signal]))))
