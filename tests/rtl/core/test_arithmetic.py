"""Against exact fractions."""

import math
from fractions import Fraction
from itertools import product

import pytest
from amaranth import Const, Module, Signal, signed

from spikeloop.rtl.core import arithmetic
from spikeloop.rtl.core.pipeline import Stages


def nearest(value):
    return math.floor(value + Fraction(1, 2))


def test_the_combinational_units_at_every_value(simulate):
    m, value, threshold = Module(), Signal(signed(6)), Signal(5)
    limited, overflow = arithmetic.saturate(m, value, 4, "value")

    @simulate(m)
    async def _(bench):
        for number in range(-32, 32):
            bench[value] = number
            assert bench[limited] == min(max(number, -8), 7)
            assert bench[overflow] == (not -8 <= number <= 7)
            assert bench[arithmetic.times_constant(value, 43)] == 43 * number
            for shift in (-2, 0, 1, 3):
                exact = number / Fraction(2) ** shift
                assert bench[arithmetic.shift_to_nearest(value, shift)] == nearest(exact)
            for level in (1, 17, 30):
                bench[threshold] = level
                assert bench[arithmetic.exceeds(value, ~threshold)] == (number > level)


@pytest.mark.parametrize("native_bits", [5, 3])
def test_products_whether_or_not_they_fit_the_multiplier(simulate, native_bits):
    m, value, leak = Module(), Signal(signed(5)), Signal(4)
    decayed = arithmetic.decay(Stages(m, Const(3)), 0, value, leak, native_bits, "value")
    multiplied = arithmetic.multiply(m, value, leak, native_bits, "product")

    @simulate(m)
    async def _(bench):
        for number, eighths in product(range(-16, 16), range(9)):
            bench[value], bench[leak] = number, eighths
            await bench.tick()
            assert bench[multiplied] == number * eighths
            await bench.tick()
            assert bench[decayed] == number - nearest(Fraction(number * eighths, 8))


def test_each_rounding_of_a_weight_step(simulate):
    @simulate(Module())
    async def _(bench):
        for number in range(-9, 10):
            fine, exact = arithmetic.scale_product(Const(number, signed(5)), 2), Fraction(number, 4)
            for rounding, dither, expected in (
                ("floor", 0xFFFF, math.floor(exact)),
                ("nearest", 0, nearest(exact)),
                ("stochastic", 0x3FFF, math.floor(exact)),
                ("stochastic", 0xC000, math.ceil(exact)),
            ):
                assert bench[arithmetic.round_step(fine, rounding, Const(dither))] == expected
