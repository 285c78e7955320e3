# amaranth: UnusedElaboratable=no
"""With Poisson inputs, a row's answer does not depend on where it stands."""

import numpy as np
import pytest

import spikeloop
from spikeloop.config.loading import changed
from spikeloop.studies.trials import Trial
from spikeloop.training.evaluation import CHUNK

ROWS = np.random.RandomState(0).uniform(size=(60, 130))
SAME_SEED = {"evaluation.same_seed": True}


def test_the_automatic_settings_give_equal_rows_equal_counts():
    model = spikeloop.train(data=ROWS, labels=np.arange(60) % 2, overrides={"learning.epochs": 1})
    assert model.config.encoding.kind == "poisson"
    alone = np.concatenate([model.spike_counts(row[None]) for row in ROWS[:7]])
    assert alone.any()
    picked = np.random.RandomState(1).randint(7, size=CHUNK + 5)
    np.testing.assert_array_equal(model.spike_counts(ROWS[picked]), alone[picked])


def test_a_network_without_the_key_keeps_its_answers_and_gets_a_note(trained, tmp_path, caplog):
    rows = [[0.4, 0.5, 0.6, 0.5]] * 20
    equal = spikeloop.predict(trained, rows, overrides=SAME_SEED, out=tmp_path).counts
    assert "same_seed" not in caplog.text
    by_position = spikeloop.predict(trained, rows, out=tmp_path).counts
    assert "--set evaluation.same_seed=true" in caplog.text
    assert (equal == by_position[0]).all() and not (equal == by_position).all()


@pytest.mark.slow
def test_packets_and_a_board_agree(trained):
    rows, model = [[0.4, 0.5, 0.6, 0.5]] * 3, spikeloop.load(trained)
    first, *others = spikeloop.core(model, SAME_SEED).packets(rows)
    assert others == [first, first]
    with spikeloop.connect(model, "sim", overrides=SAME_SEED) as board:
        assert (board.predict(rows).counts == model.spike_counts(rows[:1])).all()


@pytest.mark.parametrize(("kind", "keys"), [("regular", 1), ("poisson", 2)])
def test_stored_trials_are_told_apart_only_where_the_key_counts(small, kind, keys):
    config = spikeloop.load_config(small, {"encoding.kind": kind})
    assert (
        len({Trial(each, "fixed", "").key for each in (config, changed(config, SAME_SEED))}) == keys
    )
