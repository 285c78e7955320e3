import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeloop.golden_model import fixed_point, readout
from spikeloop.golden_model.fixed_point import Gain

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


def test_saturation_keeps_both_limits():
    values = np.array([-200, -129, -128, 0, 127, 128])
    assert fixed_point.saturate(values, 8).tolist() == [-128, -128, -128, 0, 127, 127]


@seeded
@given(st.integers(-(2**23), 2**23 - 1), st.integers(1, 2**14))
def test_decay_is_the_nearest_integer_and_never_grows(value, leak):
    decayed = fixed_point.decay(np.array(value), np.array(leak), 14)
    assert abs(int(decayed) - value * (1 - Fraction(leak, 2**14))) <= Fraction(1, 2)
    assert min(value, 0) <= decayed <= max(value, 0)


@seeded
@given(st.floats(2**-24, 255))
def test_a_gain_is_within_half_a_percent(value):
    assert Gain.nearest(value).value == pytest.approx(value, rel=0.005)


@seeded
@given(st.integers(-(2**23), 2**23 - 1), st.integers(0, 255), st.integers(0, 31))
def test_weight_steps_round_as_named(current, mantissa, shift):
    exact = Fraction(current * mantissa, 2**shift)

    def step(rounding):
        gain = Gain(mantissa, shift)
        return fixed_point.weight_step(np.array(current), gain, rounding, np.arange(2**16))

    assert step("floor") == math.floor(exact)
    assert step("nearest") == math.floor(exact + Fraction(1, 2))
    assert 0 <= exact - Fraction(int(step("stochastic").sum()), 2**16) < Fraction(1, 2**16)


def test_ties_and_silence_favour_no_class():
    counts = np.array([[0, 0, 0], [0, 0, 0], [4, 4, 1], [4, 4, 1], [1, 5, 2]])
    assert readout.credit(counts, np.array([0, 2, 1, 2, 1])).tolist() == [1 / 3, 1 / 3, 0.5, 0, 1]
    assert readout.decide(counts)[1].tolist() == [True, True, True, True, False]


def test_target_error_and_cross_entropy():
    rates, labels = np.array([[20.0, 5.0], [3.0, 3.0]]), np.array([0, 1])
    assert readout.target_error_hz(rates, labels, (2, 20)).tolist() == [1.5, 9]
    assert readout.cross_entropy(rates, labels) == pytest.approx([0, math.log(2)], abs=1e-6)
