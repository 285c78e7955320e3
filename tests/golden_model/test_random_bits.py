"""Statistics of the encoders. Seeds are fixed, so a pass is not luck that changes between runs."""

import numpy as np
import pytest
from scipy import stats

from spikeloop.golden_model import random_bits
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.samples import Samples, spike_odds
from spikeloop.golden_model.settings import Settings

LEVEL = 1e-3


def spikes(odds, steps, count, kind="poisson", targets=(0, 0)):
    """Inputs then targets, (samples, steps, channels). Seeds 0, 1, 2... are the hardest case."""
    architecture = Architecture(len(odds), 3, encoder=kind)
    inputs = np.tile(np.array(odds, dtype=np.uint16), (count, 1))
    samples = Samples(inputs, np.zeros(count, dtype=int), np.arange(count, dtype=np.uint32))
    trains = [encode(architecture, Settings(steps, *targets), samples, k) for k in range(count)]
    return np.array([np.hstack([each.inputs, each.targets]) for each in trains])


@pytest.fixture(scope="module")
def tenth():
    """19 inputs, so streams are shared, and 3 targets, all at 0.1 spikes a step."""
    return spikes([6554] * 19, 250, 200, targets=(6554, 6554))


def test_xorshift_gives_the_published_sequence():
    assert random_bits.xorshift(2463534242) == 723471715  # Marsaglia's example seed


def test_no_seed_gives_a_dead_or_repeated_stream():
    for seed in (0, 1, 2**31, 2**32 - 1):
        states = random_bits.stream_states(seed)
        assert all(states)
        assert len(set(states)) == 10


@pytest.mark.parametrize("shift", [0, 8])
def test_both_bytes_of_a_draw_are_uniform(shift):
    drawn = random_bits.draws(random_bits.stream_states(0)[2], 50_000)
    assert stats.chisquare(np.bincount(drawn >> shift & 255)).pvalue > LEVEL


def test_first_draws_are_uniform_and_independent_across_seeds():
    first = np.array([random_bits.stream_states(seed) for seed in range(4000)]) >> 29
    for left, right in [(first[:, 0], first[:, 1]), (first[:-1, 2], first[1:, 2])]:
        assert stats.chisquare(np.bincount(left * 8 + right, minlength=64)).pvalue > LEVEL


def test_poisson_rates_are_as_asked():
    rates = [0, 2, 10, 100, 900]
    counts = spikes(spike_odds(rates, 1), 1000, 100).sum(axis=(0, 1))
    assert counts[0] == 0
    for rate, count in zip(rates[1:], counts[1:5], strict=True):
        assert stats.binomtest(count, 100_000, rate / 1000).pvalue > LEVEL


def test_intervals_are_geometric(tenth):
    gaps = np.concatenate([np.diff(np.flatnonzero(tenth[:, :, k].ravel())) for k in range(22)])
    expected = np.append(stats.geom.pmf(np.arange(1, 40), 0.1), stats.geom.sf(39, 0.1))
    observed = np.bincount(np.minimum(gaps, 40))[1:]
    assert stats.chisquare(observed, expected * len(gaps)).pvalue > LEVEL


def test_counts_have_a_binomial_spread(tenth):
    assert tenth.sum(axis=1).var() == pytest.approx(250 * 0.1 * 0.9, rel=0.07)
    assert tenth.sum(axis=2).var() == pytest.approx(22 * 0.1 * 0.9, rel=0.025)


@pytest.mark.parametrize("lag", range(6))
def test_channels_are_uncorrelated(tenth, lag):
    early = tenth[:, : 250 - lag].reshape(-1, 22)
    late = tenth[:, lag:].reshape(-1, 22)
    correlation = np.corrcoef(early.T, late.T)[:22, 22:] - np.eye(22) * (lag == 0)
    assert np.abs(correlation).max() * np.sqrt(len(early)) < 4.7  # standard errors, 484 pairs


def test_regular_spikes_are_evenly_spaced_and_exact_in_number():
    odds = [0, 700, 6554, 40_000, 65_535]
    trains = spikes(odds, 1000, 1, "regular")[0]
    for channel, each in enumerate(odds):
        assert abs(trains[:, channel].sum() - each * 1000 / 65536) < 1
    for channel in range(1, 5):
        assert np.ptp(np.diff(np.flatnonzero(trains[:, channel]))) <= 1


def test_a_rare_regular_target_is_right_on_average():
    counts = spikes([0], 100, 1000, "regular", targets=(131, 6554)).sum(axis=(0, 1))
    assert counts[1] == pytest.approx(10_000, abs=10)
    assert stats.binomtest(counts[2], 1000, 0.2).pvalue > LEVEL
