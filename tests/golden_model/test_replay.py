"""The reference engine's replay against its equations, written out here a second time."""

from dataclasses import replace

import numpy as np
import pytest

from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.mismatch import Nominal, draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine, run_steps
from spikeloop.golden_model.replay import tapped
from spikeloop.golden_model.samples import ONLINE, TEST, Events, Mode, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.support.errors import InputError

LENGTH, JUDGED, TAPS, DELAY = 30, 20, 3, 4
SETTINGS = Settings(
    LENGTH, 9000, 50_000, 1e-3, 2e-3, 0.5, 9.0, one_sided=True, judge_steps=JUDGED, tap_steps=DELAY
)
RASTER = np.random.RandomState(0).rand(LENGTH, 4) < 0.3


def network_of(precision=None):
    architecture = Architecture(
        4, 2, (6,), 1, "regular", 0, precision, buffer_steps=LENGTH + 2, taps=TAPS
    )
    network, random = Network.zeros(architecture), np.random.RandomState(2)
    draw_parameters(network, Nominal(tau_m=16, tau_c=2, v_th=8, tau_u=10, u_th=1), 0, random)
    network.set_real_weights(
        [0.2 + random.randn(6, 4 * TAPS), [[0.3], [0.1]] + 0.1 * random.randn(2, 6)]
    )
    return network


def job_of(network, mode=ONLINE, lengths=(LENGTH,), settings=SETTINGS):
    events = Events.from_rasters(np.array([RASTER] * len(lengths)))
    count = len(lengths)
    samples = Samples(
        replace(events, lengths=np.array(lengths)), np.ones(count, int), np.full(count, 5, "u4")
    )
    return Job(network, settings, mode, samples)


def by_the_equations(hidden, output, targets):
    def hear(fb_hid, fb_out):
        i = v = s = active = np.zeros(6)
        i_out = np.zeros(2)
        for t in range(LENGTH):
            past = [RASTER[t - k * DELAY] * (t >= k * DELAY) for k in range(TAPS)]
            x = np.concatenate(past) * 1.0
            i = i / 2 + hidden @ x
            v = np.maximum(v * 15 / 16 - 8 * s + i, 0)
            hidden[:] += 2e-3 * np.outer(active * fb_hid, x)
            s, active = (v > 8) * 1.0, (v > 0) & (i > 0.5) & (i < 9)
            i_out = i_out + output @ s
            output[:] += 1e-3 * np.outer(fb_out, s)
        return i_out

    fb_hid = np.zeros(6)
    fb_out = v = s = j = u_p = u_n = s_p = s_n = counts = np.zeros(2)
    i_out = hear(fb_hid, fb_out)
    for target in targets:
        e = np.array([-s_n[0], s_p[1]])
        fb_out, fb_hid = fb_out + e, fb_hid + output.T @ e
        v = v * 15 / 16 - 8 * s + i_out + fb_out
        s = (v > 8) * 1.0
        j = j / 2 + target - s
        u_p, u_n = 0.9 * u_p - s_p + j, 0.9 * u_n - s_n - j
        s_p, s_n, counts = (u_p > 1) * 1.0, (u_n > 1) * 1.0, counts + s
    hear(fb_hid, fb_out)
    return counts, i_out, fb_out, fb_hid


def test_a_sample_follows_the_equations():
    job = job_of(network_of())
    before, (hidden, output) = job.network.real_weights(), job.network.real_weights()
    targets = encode(job.network.architecture, SETTINGS, job.samples, 0).targets[LENGTH:]
    counts, i_out, fb_out, fb_hid = by_the_equations(hidden, output, targets)
    assert counts.all() and fb_out.all()

    (got,) = ReferenceEngine().present([job])
    first, last = job.network.layers
    assert got.tolist() == [counts.tolist()]
    for actual, wanted in (
        (last.state["i_ff"], i_out),
        (last.state["i_fb"], fb_out),
        (first.state["i_fb"], fb_hid),
        (first.weights, hidden),
        (last.weights, output),
    ):
        np.testing.assert_allclose(actual, wanted, rtol=1e-12)
    assert all(np.any(old != new) for old, new in zip(before, (hidden, output), strict=True))


def test_a_tap_is_the_input_so_many_steps_ago():
    inputs = np.array([[1, 0], [0, 1], [0, 0], [1, 1]], dtype=bool)
    assert tapped(inputs, 3, 2).astype(int).tolist() == [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
        [1, 1, 0, 1, 0, 0],
    ]


@pytest.mark.parametrize(
    "mode, steps",
    [
        (ONLINE, 2 * LENGTH + JUDGED),
        (TEST, LENGTH + JUDGED),
        (Mode(control=True, learn=False, reset=True), LENGTH + JUDGED),
        (Mode(control=False, learn=True, reset=True), LENGTH + JUDGED),
    ],
)
def test_a_sample_is_replayed_only_to_learn_from_feedback(mode, steps):
    job = job_of(network_of(Precision()), mode)
    before = job.network.layers[0].weights.copy()
    trains = encode(job.network.architecture, SETTINGS, job.samples, 0)
    assert list(run_steps(job, trains)) == list(range(steps))
    assert np.array_equal(before, job.network.layers[0].weights) == (mode != ONLINE)


def test_a_sample_longer_than_the_buffer_changes_nothing():
    job = job_of(network_of(Precision()), lengths=(LENGTH + 2, LENGTH + 3))
    before = job.network.copy()
    with pytest.raises(InputError, match="33 steps, and the replay buffer holds 32"):
        ReferenceEngine().present([job])
    assert not list(differences(before, job.network))
