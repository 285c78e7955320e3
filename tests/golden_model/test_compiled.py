"""The compiled engine against the reference engine, over seeded random jobs."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from spikeloop.cocotb_tests.stimulus import Dice
from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.golden_model.compiled.engine import ACROSS_NEURONS, ACROSS_SAMPLES, calls_for
from spikeloop.golden_model.compiled.formats import INT32, INT64, numbers_for
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.mismatch import Nominal, draw_parameters
from spikeloop.golden_model.network import FLAGS, Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import ONLINE, TEST, Events, Mode, Samples
from spikeloop.golden_model.settings import SETTINGS, Settings
from spikeloop.support.errors import InputError


def pick(random, *choices):
    return choices[random.randint(len(choices))]


def random_precision(random):
    weight_bits, state_bits = pick(random, 2, 4, 8, 12, 16, 17, 24), random.randint(4, 25)
    return Precision(
        weight_bits=weight_bits,
        weight_frac_bits=weight_bits - 1 - random.randint(-3, 6),
        hidden_weight_frac_bits=weight_bits - 1 - random.randint(-3, 13),
        state_bits=state_bits,
        state_frac_bits=min(max(state_bits - random.randint(2, 10), 0), 18),
        decay_bits=random.randint(4, 15),
        rounding=pick(random, "floor", "nearest", "stochastic", "stochastic"),
    )


def random_architecture(random, floating):
    return Architecture(
        inputs=pick(random, 1, 2, 4, 8, 9, 19, 70),
        classes=pick(random, 1, 2, 3, 9),
        hidden=pick(random, (), (), (), (), (5,), (16,), (83,), (18, 7), (3, 65, 9)),
        population=pick(random, 1, 1, 2, 3),
        encoder=pick(random, "poisson", "regular"),
        feedback_shift=random.randint(-2, 6),
        precision=None if floating else random_precision(random),
        **Dice(random).options(),
    )


def random_network(random, architecture):
    network, arithmetic = Network.zeros(architecture), arithmetic_of(architecture)
    taus, thresholds = 2 ** random.uniform(0, 6, 3), 2 ** random.uniform(-1, 3, 2)
    nominal = Nominal(taus[0], taus[1], thresholds[0], taus[2], thresholds[1])
    draw_parameters(network, nominal, 0.3, random)
    for layer in network.layers:
        weights = random.normal(0.2, 1, layer.weights.shape)
        layer.weights = arithmetic.raw_weights(weights, layer.shape.is_output)
        if layer.feedback is not None:
            layer.feedback = arithmetic.raw_weights(random.normal(size=layer.feedback.shape), True)
    return network


def random_samples(random, architecture, steps, as_events=False):
    count = pick(random, 0, 1, 3, 5, 5, 18)
    if as_events:
        channels = architecture.inputs + architecture.classes
        rasters = random.rand(count, steps, channels) < pick(random, 0, 0.1, 0.4, 1)
        inputs = Events.from_rasters(rasters, pick(random, False, True))
    else:
        odds = random.randint(-20_000, 80_000, (count, architecture.inputs))
        inputs = (odds.clip(0, 65_535) >> pick(random, 0, 0, 3)).astype(np.uint16)
    labels = random.randint(architecture.classes, size=count)
    return Samples(inputs, labels, random.randint(2**32, size=count, dtype=np.uint32))


def random_settings(random, steps, settle_steps, one_sided):
    low, high = sorted(random.randint(65_536, size=2).tolist())
    rate, hidden_rate = (pick(random, 0, 1, 1, 1) * 2 ** random.uniform(-14, 1) for _ in "oh")
    gates = random.normal(), pick(random, 2.0, 9.0, np.inf)
    of_kind = {
        "steps": lambda: random.randint(steps + 1),
        "odds": lambda: random.randint(65_536),
        "rate": lambda: 2 ** random.uniform(-14, 1),
        "current": random.normal,
        "flag": lambda: pick(random, False, True),
    }
    more = {name: of_kind[each.kind]() for name, each in SETTINGS.items() if each.needs}
    return Settings(steps, low, high, rate, hidden_rate, *gates, settle_steps, one_sided, **more)


def random_mode(random):
    control, learn, reset = (random.rand(3) < (0.8, 0.8, 0.5)).tolist()
    return Mode(control, learn, reset, batch=pick(random, 0, 0, 0, 1, 2, 17))


def random_jobs(random, networks):
    """Jobs alike enough to share a kernel call."""
    steps, mode, as_events = pick(random, 1, 7, 12), random_mode(random), random.rand() < 0.2
    settle_steps, one_sided = pick(random, 0, 0, 3), pick(random, False, True)
    return [
        Job(
            network,
            random_settings(random, steps, settle_steps, one_sided),
            mode,
            random_samples(random, network.architecture, steps, as_events),
        )
        for network in networks
    ]


def random_networks(random, floating, count):
    """Networks of one shape, each with its own formats."""
    shape, observing = random_architecture(random, floating), random.rand() < 0.6
    networks = []
    for _ in range(count):
        precision = None if floating else random_precision(random)
        networks.append(random_network(random, replace(shape, precision=precision)))
        networks[-1].extremes = {} if observing else None
    return networks


def copies(jobs):
    return [replace(job, network=job.network.copy()) for job in jobs]


def assert_identical(expected_jobs, expected_counts, jobs, counts):
    for expected, wanted, job, got in zip(
        expected_jobs, expected_counts, jobs, counts, strict=True
    ):
        assert [str(each) for each in differences(expected.network, job.network)][:3] == []
        assert job.network.extremes == expected.network.extremes
        np.testing.assert_array_equal(got, wanted, strict=True)


def assert_close(expected_jobs, expected_counts, jobs, counts):
    np.testing.assert_equal(counts, expected_counts)
    for wanted, job in zip(expected_jobs, jobs, strict=True):
        for left, right in zip(arrays_of(job.network), arrays_of(wanted.network), strict=True):
            np.testing.assert_allclose(left, right, rtol=1e-9, atol=1e-9, strict=True)
        assert job.network.saturations == wanted.network.saturations
        for name, extremes in (wanted.network.extremes or {}).items():
            assert job.network.extremes[name] == pytest.approx(extremes)


def arrays_of(network):
    return [array for layer in network.layers for array in (layer.weights, *layer.state.values())]


@pytest.mark.parametrize("seed", range(60))
def test_fixed_point_equals_the_reference_to_the_bit(seed):
    random = np.random.RandomState(seed)
    networks = random_networks(random, False, pick(random, 1, 4))
    for _ in range(2):  # the second call starts from the state that the first left
        jobs = random_jobs(random, networks)
        expected = copies(jobs)
        counts = CompiledEngine().present(jobs)
        assert_identical(expected, ReferenceEngine().present(expected), jobs, counts)
        assert all(array.dtype == np.int64 for array in arrays_of(networks[0]))


@pytest.mark.parametrize("seed", range(100, 130))
def test_floating_point_equals_the_reference_to_rounding_error(seed):
    random = np.random.RandomState(seed)
    networks = random_networks(random, True, pick(random, 1, 4))
    for _ in range(2):
        jobs = random_jobs(random, networks)
        expected = copies(jobs)
        counts = CompiledEngine().present(jobs)
        assert_close(expected, ReferenceEngine().present(expected), jobs, counts)


MODES = [ONLINE, TEST, Mode(True, True, True, batch=7), Mode(True, True, False, batch=2)]


def small_jobs(precision, mode, count, population=1, encoder="poisson"):
    random = np.random.RandomState(count)
    architecture = Architecture(11, 3, (), population, encoder, precision=precision)
    jobs = []
    for _ in range(count):
        network = random_network(random, architecture)
        network.extremes = {}
        settings = random_settings(random, 9, settle_steps=2, one_sided=population > 1)
        jobs.append(Job(network, settings, mode, random_samples(random, architecture, 9)))
    return jobs


def kernels_of(jobs):
    return {call.method for call in calls_for(jobs, threads=1)}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "weight_bits, population, encoder", [(6, 1, "regular"), (20, 2, "poisson")]
)
def test_more_jobs_than_lanes_equal_the_reference(mode, weight_bits, population, encoder):
    precision = Precision(weight_bits, weight_bits - 2, state_bits=13)
    jobs = small_jobs(precision, mode, 19, population, encoder)
    expected = copies(jobs)
    assert kernels_of(jobs) == {ACROSS_SAMPLES}
    counts = CompiledEngine(threads=1).present(jobs)
    assert_identical(expected, ReferenceEngine().present(expected), jobs, counts)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("population", [1, 3])
@pytest.mark.parametrize("precision", [None, Precision()])
def test_a_result_does_not_depend_on_other_jobs_or_on_threads(precision, population, mode):
    jobs = small_jobs(precision, mode, 37, population)
    alone = copies(jobs)
    expected = [CompiledEngine(threads=1).present([job])[0] for job in alone]
    if mode is ONLINE:
        assert (kernels_of(jobs), kernels_of(jobs[:1])) == ({ACROSS_SAMPLES}, {ACROSS_NEURONS})
    for threads in (1, 3):
        together = copies(jobs)
        assert_identical(alone, expected, together, CompiledEngine(threads).present(together))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("leak, numbers", [(255, INT32), (256, INT64)])
def test_the_largest_values_at_the_edge_of_32_bit_lanes(leak, numbers, sign):
    precision = Precision(16, 4, 4, state_bits=24, state_frac_bits=10, rounding="nearest")
    network = Network.zeros(Architecture(4, 2, (3,), precision=precision))
    for layer in network.layers:
        layer.weights[:] = sign * (2**15 - 1)
        for name, values in layer.parameters.items():
            values[:] = leak if name.startswith("leak") else 2**23 - 2
        for name in layer.state.keys() - set(FLAGS):
            layer.state[name][:] = 2**23 - 1 if sign > 0 else -(2**23)
    samples = Samples(np.full((1, 4), 65_535, np.uint16), np.array([0]), np.array([1], np.uint32))
    jobs = [Job(network, Settings(20, 0, 65_535, rate=1e5, hidden_rate=1e5), ONLINE, samples)]
    expected = copies(jobs)
    assert numbers_for(jobs[0]) is numbers
    counts = CompiledEngine().present(jobs)
    assert_identical(expected, ReferenceEngine().present(expected), jobs, counts)
    assert network.saturations["v"] > 0


@pytest.mark.parametrize(
    "inputs",
    [
        np.zeros((1, 5), np.uint16),
        Events(np.array([0, 1]), np.array([0]), np.array([7])),
        Events(np.array([0, 1]), np.array([0]), np.array([-1])),
        Events(np.array([0, 1]), np.array([10]), np.array([0])),
        Events(np.array([0, 2]), np.array([0]), np.array([0])),
        Events(np.array([0, 2]), np.array([3, 3]), np.array([1, 1])),
        Events(np.array([0, 2]), np.array([3, 2]), np.array([1, 1])),
    ],
)
def test_samples_that_do_not_fit_the_network_are_refused(inputs):
    samples = Samples(inputs, np.array([0]), np.array([1], np.uint32))
    job = Job(Network.zeros(Architecture(4, 3)), Settings(10, 0, 0), ONLINE, samples)
    with pytest.raises(InputError, match=r"have shape|must be in order"):
        CompiledEngine().present([job])


def test_no_jobs_give_no_counts():
    assert CompiledEngine().present([]) == []


def test_a_later_process_loads_the_kernel_from_the_cache():
    script = """
import numpy as np
from spikeloop.golden_model import architecture, compiled, engine, network, samples
shown = samples.Samples(np.ones((1, 4), np.uint16), np.array([0]), np.array([1], np.uint32))
zeros = network.Network.zeros(architecture.Architecture(4, 3))
job = engine.Job(zeros, samples.Settings(10, 0, 0), samples.ONLINE, shown)
compiled.CompiledEngine().present([job])
"""
    CompiledEngine().present(small_jobs(Precision(state_bits=12), ONLINE, 1))
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    log = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert "data loaded" in log
    assert "data saved" not in log


def replaying_job(random, floating):
    steps, network = pick(random, 1, 7, 20), random_networks(random, floating, 1)[0]
    architecture = replace(
        network.architecture, buffer_steps=steps + pick(random, 0, 3), taps=pick(random, 1, 2, 5)
    )
    extremes, network = network.extremes, random_network(random, architecture)
    # With no steps of judging, the reference never looks at these two.
    network.extremes = None if extremes is None else {"i_fb": (0, 0), "v": (0, 0)}
    samples = random_samples(random, architecture, steps)
    if random.rand() < 0.7:
        lengths = random.randint(1, steps + 1, len(samples))
        rasters = random.rand(len(samples), steps, architecture.inputs) < pick(random, 0.1, 0.4, 1)
        rasters[np.arange(steps) >= lengths[:, None]] = False
        samples = replace(samples, inputs=replace(Events.from_rasters(rasters), lengths=lengths))
    settings = random_settings(random, steps, pick(random, 0, 3), pick(random, False, True))
    settings = replace(
        settings, judge_steps=pick(random, 0, 1, 12, 12, 12), tap_steps=pick(random, 0, 1, 3, 9)
    )
    return Job(network, settings, replace(random_mode(random), batch=0), samples)


@pytest.mark.parametrize("floating", [False, True])
def test_replay_equals_the_reference(floating):
    random, learned = np.random.RandomState(12), 0
    for _ in range(60 if floating else 200):
        jobs = [replaying_job(random, floating)]
        expected, before = copies(jobs), jobs[0].network.layers[0].weights.copy()
        wanted, got = ReferenceEngine().present(expected), CompiledEngine().present(jobs)
        (assert_close if floating else assert_identical)(expected, wanted, jobs, got)
        learned += not np.array_equal(before, jobs[0].network.layers[0].weights)
    assert learned >= 10
