"""The network as a scikit-learn estimator."""

import numbers
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.commands.arguments import check_choice
from spikeloop.commands.model import Model, checkpoint_of
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides
from spikeloop.config import loading, resolving
from spikeloop.config.derive import settings_of
from spikeloop.data.arrays import samples_from_arrays
from spikeloop.data.assembling import assemble
from spikeloop.data.dataset import Split
from spikeloop.data.keys import HOLDING_OUT, NOT_FOR_FITTING
from spikeloop.data.limits import CLASSES, check_limit
from spikeloop.data.load import features_from_arrays
from spikeloop.data.signals.arrays import are_sound_files
from spikeloop.data.signals.sources import as_series
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.samples import TEST
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.support.errors import InputError, missing_extra
from spikeloop.training import loop
from spikeloop.training.engines import ENGINES, EngineName, engine_named
from spikeloop.training.evaluation import CHUNK, evaluation_steps
from spikeloop.training.presenting import check_lengths, samples_of
from spikeloop.training.run import Run
from spikeloop.training.seeding import Purpose, sample_seeds
from spikeloop.training.session import require_online

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import Tags
    from sklearn.utils.multiclass import check_classification_targets, unique_labels
    from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data
except ImportError:
    raise missing_extra("scikit-learn 1.6 or newer", "sklearn") from None

# The config key behind each parameter.
KEYS = {
    "hidden": "network.hidden",
    "population": "network.population",
    "epochs": "learning.epochs",
    "learning_rate": "learning.rate",
    "hidden_learning_rate": "learning.hidden_rate",
    "weight_bits": "precision.weight_bits",
    "mismatch": "mismatch.cv",
    "steps": "encoding.steps",
    "random_state": "seed",
}
WHERE = "X"


def _checks_for(X: ArrayLike) -> dict[str, Any]:
    """A table that holds text is passed on as it is."""
    try:
        cells = np.asarray(X)
    except ValueError:
        raise InputError(
            "the samples of X differ in shape; for recordings, give "
            'overrides={"data.kind": "series"} or "events"'
        ) from None
    if cells.dtype.kind in "OSUT" and any(isinstance(x, str | bytes | date) for x in cells.flat):
        return {"dtype": object, "ensure_all_finite": False}
    return {"dtype": np.float64, "ensure_all_finite": "allow-nan"}


class SpikingClassifier(ClassifierMixin, BaseEstimator):
    """A spiking network that learns by the core's rule, as a scikit-learn classifier.

    It scales the features itself, and learns from every row that it is given. A parameter left at
    None follows `overrides`, then `config`, and without a config is chosen from the data.

    `X` is a table, a list of sound files, or series or recorded events if `overrides` has
    `data.kind`.

    In a table, text is coded and gaps are filled. A column that looks like a row number gets a
    warning, and stays unless `data.ignore` names it.

    It passes all of scikit-learn's estimator checks. It takes no sample weights or sparse
    matrices, and has no `predict_proba`, since spike counts are not probabilities:
    `CalibratedClassifierCV` adds one.

    Args:
        hidden: Neurons in the hidden layer, or in each of several.
        population: Copies of each output neuron.
        epochs: Passes of `fit` over the rows; may be a fraction.
        learning_rate: Of the output layer.
        hidden_learning_rate: Of the hidden layers.
        weight_bits: Bits of a weight.
        mismatch: Spread of each neuron's time constants and thresholds.
        steps: Steps for which a row is shown while learning.
        engine: `"fixed"`, `"float"`, or `"rtl"` to learn in the simulated Verilog.
        random_state: Seeds the weights, mismatch, order and spikes. None is the config's seed,
            so that a fit can always be repeated.
        config: A preset, a YAML file or a `Config`. Its data source is not read.
        overrides: Any other config keys, such as `{"neuron.v_th": 32}`.

    Attributes:
        model_: The `Model`, to save or to give to `generate`, `build` or `core`.
        classes_: The labels, sorted.
        n_features_in_: The number of columns.
        feature_names_in_: Their names, if `X` had any.
    """

    model_: Model
    classes_: np.ndarray

    def __init__(
        self,
        hidden: int | Sequence[int] | None = None,
        *,
        population: int | None = None,
        epochs: float | None = None,
        learning_rate: float | None = None,
        hidden_learning_rate: float | None = None,
        weight_bits: int | None = None,
        mismatch: float | None = None,
        steps: int | None = None,
        engine: EngineName = "fixed",
        random_state: int | np.random.RandomState | None = None,
        config: ConfigSource | None = None,
        overrides: Overrides = None,
    ) -> None:
        self.hidden, self.population, self.epochs = hidden, population, epochs
        self.learning_rate, self.hidden_learning_rate = learning_rate, hidden_learning_rate
        self.weight_bits, self.mismatch, self.steps = weight_bits, mismatch, steps
        self.engine, self.random_state = engine, random_state
        self.config, self.overrides = config, overrides

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train a new network on all the rows."""
        if self.__sklearn_is_fitted__():
            del self.model_  # a failure must not leave it beside new feature names
        rows, labels = self._labelled(X, y, reset=True)
        classes = unique_labels(labels)
        run = self._start(rows, labels, classes)
        loop.train([run], engine_named(self.engine, run.config))
        self.classes_, self.model_ = classes, Model(Checkpoint.of(run))
        return self

    def partial_fit(self, X: ArrayLike, y: ArrayLike, classes: ArrayLike | None = None) -> Self:
        """Learn from each row once, in order, at a constant rate, as the core does from a stream.

        The first call, unless `fit` came before it, fixes the scaling and the settings, so its
        rows should be typical. Of the parameters, only the learning rates may change afterwards.

        Args:
            X: The rows.
            y: Their labels.
            classes: Every label that will ever come. The first call needs it.
        """
        is_first = not self.__sklearn_is_fitted__()
        if is_first and classes is None:
            raise InputError("classes must be passed on the first call to partial_fit")
        rows, labels = self._labelled(X, y, reset=is_first)
        known = self.classes_ if classes is None else unique_labels(classes)
        if not is_first and not np.array_equal(known, self.classes_):
            raise InputError(f"classes is {known}, but was {self.classes_} in the first call")
        if len(unknown := np.setdiff1d(labels, known)):
            raise InputError(f"y has labels that are not in classes: {unknown}")
        model = Model(Checkpoint.of(self._start(rows, labels, known))) if is_first else self.model_
        rates = {
            KEYS[name]: loading.builtin(value)
            for name in ("learning_rate", "hidden_learning_rate")
            if (value := getattr(self, name)) is not None
        }
        model.learn(
            rows, labels, shuffle=False, engine=self.engine, overrides=rates, progress=False
        )
        self.classes_, self.model_ = known, model
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Each class's output spikes, (rows, classes); for two, the second's less the first's."""
        counts = self._spike_counts(X).astype(np.float64)
        return counts[:, 1] - counts[:, 0] if len(self.classes_) == 2 else counts

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class with the most spikes; of tied classes, the first.

        Each row gets the answer that `model_.predict` gives it alone, so that with Poisson inputs
        too it does not depend on the other rows.
        """
        winners = self._spike_counts(X).argmax(axis=1)
        return self.classes_[winners]

    def _labelled(self, X: ArrayLike, y: ArrayLike, reset: bool) -> tuple[Any, np.ndarray]:
        if self._are_recordings(X):
            rows, labels = X, column_or_1d(y, warn=True)
        else:
            rows, labels = validate_data(self, X, y, reset=reset, **_checks_for(X))
        check_classification_targets(labels)
        return rows, labels

    def _are_recordings(self, X: ArrayLike) -> bool:
        """These are no table, so scikit-learn cannot check them."""
        inputs = Inputs(self.config, self.overrides).changed({"data.source": resolving.ARRAYS})
        section = inputs.config() or resolving.data_section(inputs.keys)
        return section.data.kind in ("series", "events") or are_sound_files(X)

    def _keys(self) -> dict[str, Any]:
        values = {name: loading.builtin(getattr(self, name)) for name in KEYS}
        if isinstance(values["hidden"], numbers.Real):
            values["hidden"] = [values["hidden"]] if self.hidden else []
        if isinstance(self.random_state, np.random.RandomState):
            values["random_state"] = int(self.random_state.randint(2**32, dtype=np.uint32))
        chosen = {KEYS[name]: value for name, value in values.items() if value is not None}
        overrides = loading.merged({}, loading.overrides_from(self.overrides))
        return loading.merged(overrides, chosen | {"data.source": resolving.ARRAYS})

    def _start(self, rows: Any, labels: np.ndarray, classes: np.ndarray) -> Run:
        check_choice("engine", self.engine, ENGINES)
        if len(classes) < 2:
            raise InputError("y has only one class, and two are needed")
        keys = self._keys()
        inputs = Inputs(self.config, keys)
        if (config := inputs.config()) is not None and config.data.guessed:
            own = {"data": config.data.unguessed() | inputs.data_options}
            config = loading.changed(config, own)
        section = config or resolving.data_section(keys)
        check_limit("y", len(classes), CLASSES, "classes")
        names = None if section.data.image_size else getattr(self, "feature_names_in_", None)
        indices = np.searchsorted(classes, labels)
        if self._are_recordings(rows):
            samples = samples_from_arrays(WHERE, rows, indices, None, section.data)
            samples = as_series(samples, section.data, None)
        else:
            samples = samples_from_arrays(WHERE, rows, indices, names)
        # Whatever the config says of splitting is for other uses of it.
        inherited = inputs.inherited(section) | (NOT_FOR_FITTING - inputs.data_options.keys())
        inherited |= HOLDING_OUT
        known = tuple(loading.builtin(classes))
        dataset = assemble({"train": samples}, section.data, inherited, classes=known)
        config = config or resolving.automatic_config(dataset, keys)
        resolving.check_sizes(config, dataset.schema)
        if self.engine == "rtl":
            require_online(config)
        config = resolving.with_choices(config, dataset)
        return Run.start(config, dataset, floating=self.engine == "float")

    def _spike_counts(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        trained = checkpoint_of(self.model_)
        config, schema = trained.config, trained.schema
        if not self._are_recordings(X):
            X = validate_data(self, X, reset=False, **_checks_for(X))
        features, _ = features_from_arrays(X, schema)
        check_lengths(config, features)
        rows = Split(features, np.zeros(len(features), np.int64))
        settings = replace(settings_of(config), steps=evaluation_steps(config))
        engine, counts = engine_named("fixed", config), []
        for start in range(0, len(rows), CHUNK):
            chunk = rows[start : start + CHUNK]
            seeds = sample_seeds(config.seed, Purpose.EVALUATION_SPIKES, np.zeros(len(chunk)))
            samples = samples_of(config, schema, chunk, seeds, settings.steps)
            counts += engine.present([Job(trained.network.copy(), settings, TEST, samples)])
        return np.concatenate(counts)
