import numpy as np
import pytest

import spikeloop


def test_the_parts_are_those_that_train_uses(fruit):
    path, labels = fruit()
    data = spikeloop.load_data(data=path, label="kind")
    parts = data.train, data.validation, data.test
    assert sorted(np.concatenate([part.labels for part in parts])) == sorted(labels)
    model = spikeloop.train("yinyang", data=path, label="kind", stop_after=5)
    assert 0 < model.test_accuracy < 1
    assert model.score(*data.test) == model.test_accuracy


def test_recorded_spikes_are_refused():
    events = np.array([(0, 1000, 1), (1, 90_000, 0)], [("x", int), ("t", int), ("p", int)])
    with pytest.raises(spikeloop.InputError, match="recorded spikes"):
        spikeloop.load_data(data=[events] * 20, labels=[0, 1] * 10)
