import numpy as np
import pytest

import spikeloop
from spikeloop.data.builtin import yinyang


def test_a_board_trains_learns_on_and_answers_as_python_does(small):
    rows, test = yinyang().validation[:12], yinyang().test.features[:12]
    overrides = {
        "data.scaling": "range",
        "learning.epochs": 0.5,
        "evaluation": {"curve_points": 0, "steps": 10},
    }
    data = {"data": yinyang().train.features[:60], "labels": yinyang().train.labels[:60]}
    model = spikeloop.train(small, overrides=overrides, **data)
    with spikeloop.connect(small, "sim", overrides=overrides, **data) as board:
        assert (board.identify().inputs, board.identify().lanes) == (4, 3)
        with pytest.raises(spikeloop.InputError, match="train first"):
            board.predict(test)
        trained = board.train()
        np.testing.assert_equal(trained.weights, model.weights)

        learned = board.learn(rows.features, rows.labels)
        model.learn(rows.features, rows.labels)
        assert not np.array_equal(trained.weights[-1], model.weights[-1])
        np.testing.assert_equal(learned.weights, model.weights)
        np.testing.assert_equal(board.read_weights().layers, model.weights)
        np.testing.assert_equal(board.predict(test).counts, model.spike_counts(test))

        assert board.write_weights(trained.weights) == 4 * 5 + 5 * 3
        np.testing.assert_equal(board.read_weights().layers, trained.weights)
        assert board.traffic["requests"] > 0
    with pytest.raises(spikeloop.InputError, match="closed"):
        board.identify()


def test_a_missing_port_is_refused_on_entry(small, tmp_path):
    with pytest.raises(spikeloop.SpikeloopError, match="absent"):
        spikeloop.connect(small, str(tmp_path / "absent")).__enter__()
