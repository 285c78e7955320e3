"""Replay from a user's side: lengths, augmentation, the buffer and stored networks."""

import numpy as np
import pytest

import spikeloop
from spikeloop.config.loading import validated
from spikeloop.config.resolving import automatic_config
from spikeloop.data.load import dataset_from_arrays
from spikeloop.support.errors import InputError
from spikeloop.training.presenting import samples_of

QUICK = {"network.hidden": [24], "learning.epochs": 12, "evaluation.curve_points": 0}


def sweep(random, label, steps):
    """Both classes have the same events in all, in opposite orders."""
    times = np.arange(steps).repeat(2)
    path = times / steps if label else 1 - times / steps
    channels = np.clip(8 * path + random.normal(0, 0.7, len(times)), 0, 7).astype(int)
    return np.rec.fromarrays([times * 1000, channels], names="t,x")


@pytest.fixture(scope="module")
def data():
    random, labels = np.random.RandomState(0), np.arange(160) % 2
    return [sweep(random, label, random.randint(20, 41)) for label in labels], labels


def trained(data, **keys):
    return spikeloop.train(data=data[0], labels=data[1], overrides=QUICK | keys, progress=False)


@pytest.fixture(scope="module")
def model(data):
    return trained(data)


def same_weights(one, other):
    return all(map(np.array_equal, one.weights, other.weights))


def test_order_is_learned_with_mismatch_and_not_with_learning_off(data, model):
    assert model.config.learning.mode == "replay"
    assert model.score(*data) > 0.97
    assert trained(data, **{"mismatch.cv": 0.2}).score(*data) > 0.95
    off = trained(data, **{"learning.rate": 0, "learning.hidden_rate": 0})
    assert off.score(*data) < 0.75


def test_a_resumed_training_equals_an_unbroken_one(data, model, tmp_path):
    keys = {"data": data[0], "labels": data[1], "progress": False}
    half = spikeloop.train(overrides=QUICK, stop_after=333, **keys).save(tmp_path / "half.npz")
    assert not same_weights(spikeloop.load(half), model)
    assert same_weights(spikeloop.train(resume=half, **keys), model)


def test_a_recording_beyond_the_buffer_is_refused_until_the_buffer_grows(data, model):
    room = model.config.encoding.steps
    fitting, long = (sweep(np.random.RandomState(1), 1, steps) for steps in (room, room + 1))
    assert list(model.predict([fitting])) == [1]
    before = [each.copy() for each in model.weights]
    message = f"recording 1 .* has {room + 1} steps .* encoding.steps={room + 1}"
    with pytest.raises(InputError, match=message):
        model.predict([fitting, long])
    with pytest.raises(InputError, match=message):
        model.learn([fitting, long], [0, 0], progress=False)
    assert all(map(np.array_equal, before, model.weights))
    larger = {"encoding.steps": room + 1}
    result = spikeloop.predict(model, data=[long], labels=[1], overrides=larger, progress=False)
    assert result.accuracy == 1


def test_a_long_recording_in_any_part_stops_the_training_before_it_starts(data):
    with pytest.raises(InputError, match=r"part's recording .* replay buffer of 39"):
        trained(data, **{"learning.mode": "replay", "encoding.steps": 39})


def test_a_trained_network_cannot_change_its_kind(data, model):
    with pytest.raises(InputError, match="built into the trained network"):
        model.learn(*data, overrides={"learning.mode": "online", "network.taps": 1})


def events_of(data, seeds, training, **keys):
    dataset = dataset_from_arrays(*data)
    config = automatic_config(dataset, keys)
    rows = dataset.train[np.zeros(len(seeds), int)]
    steps = config.encoding.steps
    return samples_of(config, dataset.schema, rows, seeds, steps, training=training).inputs


def test_augmentation_varies_only_training_samples_and_only_by_their_seed(data):
    seeds = np.random.RandomState(0).randint(2**32, size=400, dtype=np.uint32)
    plain = events_of(data, seeds, False)
    length, count = plain.lengths[0], plain.offsets[1]
    assert set(plain.lengths) == {length} and set(np.diff(plain.offsets)) == {count}

    stretched = events_of(data, seeds, True, augmentation={"stretch": 0.3, "drop": 0})
    assert (stretched.lengths.min(), stretched.lengths.max()) == pytest.approx(
        (0.7 * length, 1.3 * length), abs=1.5
    )
    thinned = events_of(data, seeds, True, augmentation={"stretch": 0, "drop": 0.5})
    assert set(thinned.lengths) == {length}
    assert 0.48 < np.diff(thinned.offsets).mean() / count < 0.62  # twins in one step had merged

    together, alone = events_of(data, seeds, True), events_of(data, seeds[7:8], True)
    np.testing.assert_equal(together.of_sample(7), alone.of_sample(0))
    assert together.of_sample(7)[0].tolist() != together.of_sample(8)[0].tolist()


def test_stretching_never_overflows_the_buffer(data):
    room = int(events_of(data, np.zeros(1, np.uint32), False).lengths[0])
    keys = {"encoding.steps": room, "learning.mode": "replay", "augmentation.stretch": 0.9}
    assert events_of(data, np.arange(99, dtype=np.uint32), True, **keys).lengths.max() == room


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"network": {"taps": 2}}, "needs learning.mode: replay"),
        ({"learning": {"mode": "replay", "settle_steps": 1}}, "settle_steps must be 0"),
        ({"learning": {"mode": "replay"}, "evaluation": {"steps": 9}}, "judge_steps"),
        ({"learning": {"mode": "replay"}, "network": {"taps": 3, "tap_steps": 500}}, "last tap"),
        ({"learning": {"mode": "replay"}, "encoding": {"steps": 20_000}}, "at most 16,384"),
    ],
)
def test_what_replay_cannot_do_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        validated(values)


def test_augmenting_rows_is_said_to_do_nothing(caplog):
    keys = {"augmentation.drop": 0.1, "learning.epochs": 0}
    spikeloop.train("binary", overrides=keys, progress=False)
    assert "augmentation" in caplog.text
