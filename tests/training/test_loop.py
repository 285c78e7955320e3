import numpy as np
import pytest

from spikeloop.config.derive import achieved_values, architecture_of
from spikeloop.config.loading import load_config, parse_overrides
from spikeloop.data.builtin import yinyang
from spikeloop.golden_model.architecture import Precision
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.support.errors import InputError
from spikeloop.training.loop import rows_at, train, train_in_segments
from spikeloop.training.run import Run

SHORT = {
    "encoding": {"steps": 25, "input_hz": [100, 500], "target_hz": [20, 400]},
    "learning": {"epochs": 0.0028, "rate": 0.01, "schedule": "linear", "batch": 3},
    "evaluation": {"curve_points": 2, "curve_samples": 3},
}


def start(**overrides):
    return Run.start(load_config("yinyang", {**SHORT, **overrides}), yinyang())


@pytest.mark.parametrize("mode", ["online", "offline"])
def test_stopping_anywhere_and_company_change_nothing(mode):
    alone, broken, other = (start(**{"learning.mode": mode, "seed": seed}) for seed in (0, 0, 1))
    before = alone.network.copy()
    train([alone], ReferenceEngine())
    for stop in (1, 8, None):
        list(train_in_segments([other, broken], ReferenceEngine(), stop))
    assert (alone.network.output.weights != before.output.weights).any()
    assert not list(differences(alone.network, broken.network))
    assert [(point.samples, point.validation) for point in alone.curve] == [
        (point.samples, point.validation) for point in broken.curve
    ]
    assert alone.curve[-1].samples == broken.presented == 14


def test_validation_does_not_disturb_training():
    watched, unwatched = start(), start(**{"evaluation.curve_points": 0})
    train([watched, unwatched], ReferenceEngine())
    assert not list(differences(watched.network, unwatched.network))
    assert unwatched.curve == []


def test_each_epoch_shows_every_row_once_in_its_own_order():
    first, second = rows_at(start(), np.arange(10_000)).reshape(2, -1)
    assert sorted(first) == sorted(second) == list(range(5000))
    assert (first != second).mean() > 0.99


def test_formats_follow_from_physical_values(tmp_path):
    (tmp_path / "plain.yaml").write_text("neuron: {tau_m_ms: 100}")
    config = load_config(tmp_path / "plain.yaml")
    architecture = architecture_of(config, 4, 3)
    assert architecture.precision == Precision(12, 10, 10, 18, 8, 14, "stochastic")
    assert achieved_values(config, architecture)["neuron.tau_m_ms"] == (100, 2**14 / 164)


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("neuron.tau=1", "unknown key neuron.tau; did you mean neuron.tau_m_ms"),
        ("seed", "expected key=value"),
        ("seed=true", "seed is True"),
        ("neuron=3", "neuron must hold keys"),
        ("format=2", "newer spikeloop"),
        ("learning.rate=.nan", "learning.rate"),
        ("encoding.input_hz=[5]", r"should be \[low, high\]"),
        ("encoding.input_hz=[5,2000]", "at most 1000 Hz"),
        ("neuron.tau_m_ms=0.5", "shorter than a step"),
        ("neuron.tau_m_ms=1e6", "precision.decay_bits"),
        ("precision.weight_range=3", "power of two"),
        ("precision.state_bits=12", "neuron.v_th is"),
        ("precision.state_frac_bits=18", "the limit is 24"),
        ("learning.rate=1e-15", "learning.rate is 1e-15"),
    ],
)
def test_impossible_values_name_their_key(tmp_path, assignment, cause):
    (tmp_path / "plain.yaml").write_text("format: 1")
    with pytest.raises(InputError, match=cause):
        architecture_of(load_config(tmp_path / "plain.yaml", parse_overrides([assignment])), 4, 3)
