import pickle
import subprocess
import sys
from unittest import SkipTest

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks, shuffle

import spikeloop
from spikeloop import InputError, SpikingClassifier

ROWS, LABELS = shuffle(*load_iris(return_X_y=True), random_state=0)
NAMES = np.array(["setosa", "versicolor", "virginica"])


@estimator_checks.parametrize_with_checks(
    [SpikingClassifier(), SpikingClassifier(8, epochs=3, overrides={"encoding.kind": "poisson"})]
)
def test_scikit_learns_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or the array API check skips itself
    try:
        check(estimator)
    except SkipTest as reason:
        pytest.fail(f"the check did not run: {reason}")


def test_column_names_are_checked():
    check = estimator_checks.check_dataframe_column_names_consistency
    check("SpikingClassifier", SpikingClassifier(epochs=1))


def test_a_pipeline_is_searched_with_numpys_numbers():
    pipeline = make_pipeline(PCA(3), SpikingClassifier(epochs=5))
    grid = {
        "spikingclassifier__hidden": np.array([0, 16]),
        "spikingclassifier__learning_rate": [np.float32(0), None],
    }
    search = GridSearchCV(pipeline, grid, cv=StratifiedKFold(2), error_score="raise")
    scores = search.fit(ROWS, NAMES[LABELS]).cv_results_["mean_test_score"]
    assert scores[0] < 0.4 < 0.8 < scores[1]
    assert set(search.predict(ROWS)) == set(NAMES)


def test_the_defaults_learn_iris():
    assert cross_val_score(SpikingClassifier(), ROWS, LABELS, cv=3).mean() > 0.9


def test_it_can_be_calibrated():
    calibrated = CalibratedClassifierCV(SpikingClassifier(epochs=5), cv=2).fit(ROWS, LABELS)
    assert (calibrated.predict_proba(ROWS).argmax(axis=1) == LABELS).mean() > 0.85


def test_each_parameter_reaches_the_config_and_every_row_is_learned():
    fitted = SpikingClassifier(
        (6, 4),
        population=2,
        epochs=2,
        learning_rate=1e-3,
        hidden_learning_rate=2e-3,
        weight_bits=10,
        mismatch=0.05,
        steps=30,
        random_state=7,
        config="yinyang-hidden",
        overrides={"learning": {"epochs": 9, "settle_steps": np.int64(3)}},
    ).fit(ROWS, LABELS)
    config, learning = fitted.model_.config, fitted.model_.config.learning
    assert (config.network.hidden, config.network.population, config.seed) == ((6, 4), 2, 7)
    assert (learning.rate, learning.hidden_rate, learning.settle_steps) == (1e-3, 2e-3, 3)
    assert (config.precision.weight_bits, config.mismatch.cv) == (10, 0.05)
    assert (config.encoding.steps, learning.gate_high) == (30, 64)
    assert fitted.model_.samples == 2 * len(ROWS)


def test_the_model_is_saved_and_becomes_verilog(tmp_path):
    frame = pd.DataFrame(ROWS, columns=["a", "b", "c", "d"])
    fitted = SpikingClassifier(epochs=2).fit(frame, NAMES[LABELS])
    predictions = fitted.predict(frame)
    assert fitted.feature_names_in_.tolist() == list(frame)
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).predict(frame), predictions)
    model = spikeloop.load(fitted.model_.save(tmp_path / "model.npz"))
    assert np.array_equal(model.predict(frame[["d", "c", "b", "a"]]), predictions)
    assert "initial words[0]" in spikeloop.generate(model, tmp_path)["verilog"].read_text()


def test_with_poisson_inputs_a_row_gets_what_the_model_gives_it_alone():
    fitted = SpikingClassifier(epochs=1, overrides={"encoding.kind": "poisson"}).fit(ROWS, LABELS)
    alone = [fitted.model_.spike_counts([row])[0] for row in ROWS[:5]]
    assert np.array_equal(fitted.decision_function(ROWS[:5]), alone)


def test_the_verilog_learns_the_same_weights(small):
    rows, labels = (each[:30] for each in spikeloop.load_data(small).train)
    fixed = SpikingClassifier(epochs=1, config=small, overrides={"data.scaling": "none"})
    rtl, floating = (clone(fixed).set_params(engine=name) for name in ("rtl", "float"))
    first, *others = (each.fit(rows, labels).model_.weights[-1] for each in (fixed, rtl, floating))
    assert [np.array_equal(first, each) for each in others] == [True, False]


def test_a_stream_may_be_cut_anywhere_and_bring_a_class_late():
    early = np.flatnonzero(LABELS < 2)[:40]
    whole, cut = (
        SpikingClassifier().partial_fit(ROWS[early], LABELS[early], classes=[0, 1, 2]) for _ in "ab"
    )
    assert 2 not in whole.predict(ROWS[LABELS == 2])[:5]
    whole.partial_fit(ROWS, LABELS)
    cut.partial_fit(ROWS[:1], LABELS[:1]).partial_fit(ROWS[1:], LABELS[1:])
    assert np.array_equal(whole.model_.weights, cut.model_.weights)
    assert whole.score(ROWS, LABELS) > 0.8
    cut.set_params(learning_rate=0).partial_fit(ROWS, LABELS)
    assert np.array_equal(whole.model_.weights, cut.model_.weights)
    with pytest.raises(InputError, match="not in classes"):
        cut.partial_fit(ROWS[:1], [3])


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"engine": "gpu"}, "unknown engine"),
        ({"weight_bits": 99}, "precision.weight_bits is 99"),
        ({"overrides": {"neuron.vth": 1}}, "did you mean neuron.v_th"),
        ({"overrides": ["seed=1"]}, "overrides must map"),
        ({"config": "no-such-preset"}, "no such file or preset"),
    ],
)
def test_a_bad_parameter_is_named_and_leaves_no_old_model(parameters, message):
    fitted = SpikingClassifier(epochs=0).fit(ROWS, LABELS)
    with pytest.raises(InputError, match=message):
        fitted.set_params(**parameters).fit(ROWS, LABELS)
    assert not hasattr(fitted, "model_")


def test_without_scikit_learn_only_the_classifier_is_missing():
    code = (
        "import inspect, sys; sys.modules['sklearn'] = None\n"
        "from spikeloop import *\n"
        "import spikeloop; inspect.getmembers(spikeloop); print(Stepper.__name__)\n"
        "spikeloop.SpikingClassifier"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "Stepper\n"
    assert "ToolError: scikit-learn" in done.stderr and "pip install '.[sklearn]'" in done.stderr
