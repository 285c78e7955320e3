import pytest

from spikeloop.config.loading import load_config
from spikeloop.config.resolving import dataset_for
from spikeloop.studies.trials import over_seeds
from spikeloop.studies.working import run_batch


def warnings_after_training(preset, keys):
    config = load_config(preset, {"learning.epochs": 0.1} | keys)
    (outcome,) = run_batch(over_seeds(config, "fixed", "", 1), dataset_for(config))
    return " ".join(outcome.warnings)


@pytest.mark.parametrize("preset", ["yinyang", "binary", "yinyang-hidden"])
def test_presets_get_no_warning(preset):
    assert warnings_after_training(preset, {}) == ""


@pytest.mark.parametrize(
    ("keys", "symptom", "cure"),
    [
        ({"controller.u_th": 60, "weights.sd": 0}, "silent", "lower controller.u_th"),
        ({"learning.rate": 0, "weights.sd": 0}, "silent", "learning.rate is 0"),
        ({"encoding.steps": 10}, "silent", "raise encoding.steps"),
        ({"precision.weight_range": 0.0625}, "silent", "its weights are at their limit"),
        ({"precision.weight_range": 0.5}, "stuck at a limit", "raise precision.weight_range"),
        (
            {"precision.weight_bits": 6, "precision.rounding": "nearest"},
            "round to nothing",
            "precision.rounding=stochastic",
        ),
        (
            {"precision.state_bits": 15, "neuron.v_th": 60, "weights.mean": -2},
            "v saturated",
            "raise precision.state_bits",
        ),
    ],
)
def test_a_fault_is_named_with_its_key(keys, symptom, cure):
    found = warnings_after_training("yinyang", keys)
    assert symptom in found
    assert cure in found
