import numpy as np
import pytest

from spikeloop.config.automatic import automatic_settings
from spikeloop.config.loading import validated
from spikeloop.data.load import dataset_from_arrays
from spikeloop.support.errors import InputError
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import evaluate
from spikeloop.training.loop import train
from spikeloop.training.run import Run


def clusters(rows, features, classes, distance):
    """Unit Gaussians in arbitrary units, and each row's best possible prediction."""
    random = np.random.RandomState(0)
    centres = random.normal(0, distance / np.sqrt(2 * features), (classes, features))
    labels = random.randint(classes, size=rows)
    points = centres[labels] + random.normal(size=(rows, features))
    best = np.argmax(points @ centres.T - np.square(centres).sum(axis=1) / 2, axis=1)
    units = 10.0 ** random.randint(-4, 5, features)
    return (points + 100) * units, labels, np.mean(best == labels)


def recordings(events, duration_us):
    random = np.random.RandomState(0)
    labels = np.arange(200) % 4
    fields = [
        [random.randint(duration_us, size=events), random.normal(10 * label, 4, events) // 1 % 40]
        for label in labels
    ]
    return dataset_from_arrays([np.rec.fromarrays(pair, names="t,x") for pair in fields], labels)


def accuracy(dataset, **chosen):
    config = validated(automatic_settings(dataset, {"evaluation.curve_points": 0} | chosen))
    run, engine = Run.start(config, dataset), engine_named("fixed", config)
    train([run], engine)
    return evaluate([run], [dataset.test], engine)[0].accuracy


@pytest.mark.parametrize(
    ("rows", "features", "classes", "distance", "hidden"),
    [(4000, 4, 20, 9, []), (150, 10, 2, 8, []), (1500, 800, 3, 7, []), (2000, 12, 5, 5, [32])],
)
def test_tables_come_within_five_points_of_the_best_possible(
    rows, features, classes, distance, hidden
):
    points, labels, best = clusters(rows, features, classes, distance)
    dataset = dataset_from_arrays(points, labels)
    assert accuracy(dataset, network={"hidden": hidden}) > best - 0.05


@pytest.mark.parametrize(("share", "hidden"), [(0.35, []), (0.1, [64])])
def test_wide_tables_of_zeros_and_ones(share, hidden):
    points, labels, _ = clusters(1000, 800, 10, 16)
    flags = points > np.quantile(points, 1 - share, axis=0)
    assert accuracy(dataset_from_arrays(flags, labels), network={"hidden": hidden}) > 0.95


@pytest.mark.parametrize(("events", "duration_us"), [(30, 5000), (300, 6_000_000)])
@pytest.mark.parametrize("mode", ["online", "replay"])
def test_recordings_are_learned_at_any_time_scale(events, duration_us, mode):
    dataset, chosen = recordings(events, duration_us), {"learning.mode": mode}
    encoding = validated(automatic_settings(dataset, chosen)).encoding
    room = encoding.steps * encoding.dt_ms * 1000 / duration_us
    assert 1 <= room < {"online": 1.2, "replay": 3.1}[mode]
    assert accuracy(dataset, **chosen, **{"learning.epochs": 15}) > 0.95


def test_chosen_values_win_and_the_others_follow_them():
    dataset = dataset_from_arrays(*clusters(100, 4, 2, 5)[:2])
    plain = validated(automatic_settings(dataset))
    chosen = {"encoding.steps": 10, "encoding.dt_ms": 50, "precision": {"weight_bits": 12}}
    config = validated(automatic_settings(dataset, chosen))
    assert (config.encoding.steps, config.precision.weight_bits) == (10, 12)
    assert config.neuron.tau_c_ms == 50 * plain.neuron.tau_c_ms
    assert config.learning.rate == pytest.approx(10 * plain.learning.rate)
    assert automatic_settings(dataset, {"learning.rate": 0.5})["learning"]["rate"] == 0.5


@pytest.mark.parametrize("key", ["encoding", "encoding.steps", "encoding.dt_ms", "network.hidden"])
def test_a_bad_chosen_value_is_named(key):
    with pytest.raises(InputError, match=key):
        automatic_settings(dataset_from_arrays(*clusters(100, 4, 2, 5)[:2]), {key: 0})


def sweeps(**options):
    """Two classes with the same events, in opposite orders."""
    labels, times = np.arange(100) % 2, np.arange(60) * 1000
    both = [np.rec.fromarrays([times, (times // 10_000)[::way]], names="t,x") for way in (1, -1)]
    return dataset_from_arrays([both[label] for label in labels], labels, **options)


def test_classes_that_differ_only_in_order_are_learned(caplog):
    assert accuracy(sweeps(), **{"learning.epochs": 5}) == 1
    assert "learning.mode" not in caplog.text
    assert accuracy(sweeps(windows=4)) == 1
    automatic_settings(sweeps(), {"learning.mode": "online"})
    assert "learning.mode=replay" in caplog.text


@pytest.mark.parametrize(
    ("chosen", "mode"),
    [
        ({}, "replay"),
        ({"network.hidden": [], "learning.rate": 0.01}, "replay"),
        ({"encoding.steps": 60, "encoding.dt_ms": 1}, "replay"),
        ({"encoding.steps": 59, "encoding.dt_ms": 1}, "online"),
        ({"learning.settle_steps": 3}, "online"),
        ({"evaluation": {"steps": 300}}, "online"),
        ({"learning.mode": "offline"}, "offline"),
    ],
)
def test_values_that_replay_would_refuse_keep_their_meaning(chosen, mode):
    assert validated(automatic_settings(sweeps(), chosen)).learning.mode == mode


def test_a_step_is_whole_ticks_of_a_coarse_clock():
    assert validated(automatic_settings(sweeps())).encoding.dt_ms == 1


@pytest.mark.parametrize("hidden", [[], [32]])
def test_a_table_can_be_replayed_too(hidden):
    points, labels, best = clusters(600, 6, 3, 6)
    chosen = {"learning.mode": "replay", "learning.epochs": 8, "network.hidden": hidden}
    assert accuracy(dataset_from_arrays(points, labels), **chosen) > best - 0.05
