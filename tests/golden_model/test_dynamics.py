"""The reference engine against the paper's equations, written out here a second time."""

from dataclasses import replace

import numpy as np
import pytest

from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.mismatch import Nominal, draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import ONLINE, TEST, Events, Mode, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.support.errors import InputError

NOMINAL = Nominal(tau_m=20, tau_c=10, v_th=12, tau_u=15, u_th=3)
SETTINGS = Settings(steps=300, target_low=0, target_high=0, rate=2e-3, hidden_rate=2e-2)
RANDOM = np.random.RandomState(0)
RASTERS = RANDOM.rand(2, 300, 6) < [0.2, 0.1, 0.3, 0.05, 0.3, 0.02]  # 4 inputs, 2 targets
WEIGHTS = np.array([[0.3, -0.2, 0.1, 0.5], [0.5, 0.4, 0.6, -0.1]])


def paper(raster, weights, online):
    a, b, g = 1 - 1 / 20, 1 - 1 / 10, 1 - 1 / 15
    i_ff = i_fb = v = s = j_ff = j_fb = u_p = u_n = s_p = s_n = count = np.zeros(2)
    change = np.zeros_like(weights)
    for row in raster * 1.0:
        i_ff = b * i_ff + (weights + change * online) @ row[:4]
        i_fb = b * i_fb + s_p - s_n
        v = a * v - 12 * s + i_ff + i_fb
        s = (v > 12) * 1.0
        j_ff, j_fb = b * j_ff + s, b * j_fb + row[4:]
        u_p = g * u_p - 3 * s_p + j_fb - j_ff
        u_n = g * u_n - 3 * s_n - j_fb + j_ff
        s_p, s_n = (u_p > 3) * 1.0, (u_n > 3) * 1.0
        change = change + 2e-3 * np.outer(i_fb, row[:4])
        count = count + s
    return count, change, v, u_p


def network_of(precision=None, cv=0.0, **shape):
    network = Network.zeros(Architecture(4, 2, precision=precision, **shape))
    draw_parameters(network, NOMINAL, cv, np.random.RandomState(1))
    if network.architecture.hidden:
        random = np.random.RandomState(2)
        network.set_real_weights(
            [0.3 + random.randn(*each.weights.shape) for each in network.layers]
        )
    else:
        network.set_real_weights([WEIGHTS.repeat(network.architecture.population, axis=0)])
    return network


def present(network, mode=ONLINE, rasters=RASTERS[:1], **settings):
    zeros = np.zeros(len(rasters), dtype=int)
    samples = Samples(Events.from_rasters(rasters, has_targets=True), zeros, zeros)
    return ReferenceEngine().present([Job(network, replace(SETTINGS, **settings), mode, samples)])[
        0
    ]


def test_online_float_is_the_paper():
    network = network_of()
    count, change, v, u_p = paper(RASTERS[0], WEIGHTS, online=True)
    assert count.min() > 10
    assert change[0].min() > 0 > change[1].max()
    assert present(network)[0].tolist() == count.tolist()
    np.testing.assert_allclose(network.output.weights, WEIGHTS + change)
    np.testing.assert_allclose(network.output.state["v"], v)
    np.testing.assert_allclose(network.output.state["u_p"], u_p)


def test_offline_applies_the_batch_mean_once():
    network = network_of()
    present(network, Mode(True, True, True, batch=2), RASTERS)
    changes = [paper(raster, WEIGHTS, online=False)[1] for raster in RASTERS]
    np.testing.assert_allclose(network.output.weights, WEIGHTS + np.mean(changes, axis=0))


def test_wide_fixed_point_approaches_float():
    floating, fixed = network_of(), network_of(Precision(24, 21, 21, 24, 16, 14, "nearest"))
    assert np.abs(present(floating) - present(fixed)).max() <= 1
    np.testing.assert_allclose(fixed.real_weights()[0], floating.output.weights, atol=0.01)


def test_testing_ignores_targets_and_earlier_state():
    used, fresh = network_of(Precision()), network_of(Precision())
    present(used, Mode(True, False, False))
    without_targets = RASTERS[:1] & (np.arange(6) < 4)
    assert present(used, TEST).tolist() == present(fresh, TEST, without_targets).tolist()
    assert not list(differences(used, fresh))


def test_a_population_without_mismatch_is_the_plain_network():
    plain, doubled = (
        network_of(Precision(rounding="nearest")),
        network_of(Precision(rounding="nearest"), population=2),
    )
    assert (2 * present(plain)).tolist() == present(doubled).tolist()
    assert np.array_equal(plain.output.weights, doubled.output.weights[1::2])


def test_saturations_are_counted():
    network = network_of(Precision(4, 2, 2, 7, 2, 8))
    network.output.weights[:] = -8
    present(network, TEST, np.ones((1, 300, 6), dtype=bool))
    # The current falls by 8 a step toward -80, and stops at -16 from the third step on.
    assert network.saturations["i_ff"] == 2 * 298
    assert network.output.state["i_ff"].tolist() == [-64, -64]


def test_nothing_is_learned_while_settling():
    network = network_of(Precision())
    before = network.output.weights.copy()
    present(network, settle_steps=300)
    assert np.array_equal(network.output.weights, before)


def test_one_sided_control_never_lowers_the_label_nor_raises_another():
    swapped = RASTERS[:1][:, :, [0, 1, 2, 3, 5, 4]] | (np.arange(6) == 5)
    one_sided, two_sided = network_of(), network_of()
    present(one_sided, rasters=swapped, one_sided=True)
    present(two_sided, rasters=swapped)
    assert (two_sided.output.weights[1] > WEIGHTS[1]).all()
    assert (one_sided.output.weights[0] >= WEIGHTS[0]).all()
    assert (one_sided.output.weights[1] <= WEIGHTS[1]).all()


@pytest.mark.parametrize(("gate", "learns"), [(0.0, True), (1e6, False)])
def test_hidden_neurons_learn_only_inside_the_gate(gate, learns):
    network = network_of(hidden=(5,))
    before = network.layers[0].weights.copy()
    present(network, gate=gate)
    assert (network.layers[0].weights != before).any() == learns
    assert network.layers[0].state["v"].min() >= 0


def test_mismatch_perturbs_each_time_constant_on_its_own():
    network = Network.zeros(Architecture(1, 4000, precision=None))
    draw_parameters(network, NOMINAL, 0.2, np.random.RandomState(0))
    factors = np.array(
        [
            (1 / values if "leak" in name else values) / NOMINAL.behind(name)
            for name, values in network.output.parameters.items()
        ]
    )
    assert factors.min() > 0
    np.testing.assert_allclose(factors.mean(axis=1), 1, atol=0.015)
    np.testing.assert_allclose(factors.std(axis=1), 0.2, atol=0.01)
    np.testing.assert_allclose(np.corrcoef(factors), np.eye(9), atol=0.06)


def test_a_difference_names_its_place_and_both_values():
    expected = network_of(Precision())
    actual = expected.copy()
    actual.output.weights[1, 2] += 1
    assert [str(each) for each in differences(expected, actual)] == [
        "layer 0, neuron 1, input 2, weight: model 614, core 615"
    ]


def test_an_oversized_network_is_refused_before_it_is_allocated():
    with pytest.raises(InputError, match="900,060,000 weights; the limit is 67,108,864"):
        Architecture(30_000, 2, hidden=(30_000,))
