"""A trained network."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.commands.arguments import as_path, whole
from spikeloop.config.loading import merged, overrides_from
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Features, Split
from spikeloop.data.keys import READING, UnusableKeys
from spikeloop.data.load import Labelled, features_from_arrays
from spikeloop.data.messages import listed
from spikeloop.data.options import DataOptions
from spikeloop.data.schema import ClassName, Schema
from spikeloop.golden_model.engine import Engine
from spikeloop.storage.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from spikeloop.storage.resuming import LEARNED_ON, reconfigured, with_buffer_of
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warned
from spikeloop.support.progress import Progress, progress_from
from spikeloop.training.engines import EngineName, engine_named
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.loop import learn_on
from spikeloop.training.prediction import Predictions, classify, read_rows
from spikeloop.training.run import CurvePoint
from spikeloop.training.scores import Scores
from spikeloop.training.session import binning_warnings, require_online

MAX_EPOCHS = 100_000


class Model:
    """A trained network, from `train` or `load`.

    `data` is a path, or rows, images, a data frame, series, sound files or recorded events. It is
    scaled or encoded as the training data was, and columns are matched by name.
    """

    _has_noted_drawing = False

    def __init__(self, checkpoint: Checkpoint, scores: Scores | None = None) -> None:
        self._checkpoint, self._scores = checkpoint, scores

    def __repr__(self) -> str:
        sizes = "-".join(map(str, self._checkpoint.network.architecture.sizes))
        tested = "" if self._scores is None else f", test accuracy {self._scores.accuracy:.3f}"
        return f"<Model {sizes}, {self.samples:,} samples{tested}>"

    @property
    def config(self) -> Config:
        """The resolved config."""
        return self._checkpoint.config

    @property
    def class_names(self) -> tuple[ClassName, ...]:
        """The classes, in the order of `spike_counts`."""
        return self._checkpoint.schema.class_names

    @property
    def weights(self) -> list[np.ndarray]:
        """A (neurons, inputs) matrix for each layer, in real units."""
        return self._checkpoint.network.real_weights()

    @property
    def samples(self) -> int:
        """How many samples it has learned from."""
        return self._checkpoint.presented

    @property
    def curve(self) -> list[CurvePoint]:
        """The learning curve: each point has `samples`, and `validation.accuracy` and the like."""
        return list(self._checkpoint.curve)

    @property
    def test_accuracy(self) -> float | None:
        """From the test after `train`; None after `load` or `learn`."""
        return self._scores.accuracy if self._scores else None

    @property
    def target_error_hz(self) -> float | None:
        """The mean distance of the output rates from their targets, likewise."""
        return self._scores.target_error_hz if self._scores else None

    def predict(self, data: Any) -> np.ndarray:
        """A label for each sample; of tied classes, the first."""
        return np.array(self._classify(data).labels)

    def spike_counts(self, data: Any) -> np.ndarray:
        """Output spikes, (samples, classes)."""
        return self._classify(data).counts

    def score(self, data: Any, labels: Any = None) -> float:
        """The accuracy on labelled samples. A tie among k classes with the right one counts 1/k."""
        accuracy = self._classify(data, labels).accuracy
        if accuracy is None:
            raise InputError("an accuracy needs labels: give labels=, or a file that has them")
        return accuracy

    def learn(
        self,
        data: Any,
        labels: Any = None,
        *,
        epochs: int = 1,
        shuffle: bool = True,
        engine: EngineName | None = None,
        overrides: Mapping[str, Any] | None = None,
        progress: bool | Progress = True,
    ) -> "Model":
        """Go on learning from new samples, in place, and return this model.

        The learning rates are the config's, held constant. The classes stay the same. If the call
        fails or is interrupted, the model is as it was.

        Args:
            data: The samples. Of a source that is already split, the training part is taken.
            labels: One for each sample, unless `data` is a file that has them.
            epochs: Passes over the samples.
            shuffle: Without it the samples come in their order, and online learning from a stream
                gives the same bits however the stream is cut into calls.
            engine: `"rtl"` learns in the simulated Verilog, with the same result.
            overrides: Keys for this call only, such as `{"learning.rate": 1e-4}`.
            progress: Whether to show bars, or a `Progress` of your own.
        """
        own: EngineName = "float" if self._checkpoint.is_floating else "fixed"
        config = config_for_learning(self._checkpoint, overrides)
        if engine == "rtl":
            require_online(config)
        runner = engine_named(engine or own, config)
        if (engine == "float") != (own == "float") and engine is not None:
            raise InputError(f"this model was trained with the {own} engine, not {engine}")
        return learn_with(self, runner, config, data, labels, epochs, shuffle, progress)

    def save(self, path: str | Path) -> Path:
        """Write a checkpoint, which the command line reads too."""
        return save_checkpoint(self._checkpoint, as_path("the checkpoint", path))

    def _classify(self, data: Any, labels: Any = None) -> Predictions:
        config, checkpoint = self.config, self._checkpoint
        features, truth = rows_for(checkpoint, data, labels)
        warned(binning_warnings(config, features, evaluation_steps(config)))
        self._has_noted_drawing = self._has_noted_drawing or note_drawn_spikes(config, features)
        engine = engine_named("fixed", config)
        return classify(config, checkpoint.schema, checkpoint.network, engine, features, truth)


def load(path: str | Path) -> Model:
    """The model in a checkpoint from `Model.save` or the command line."""
    return Model(load_checkpoint(as_path("the checkpoint", path)))


def checkpoint_of(source: str | Path | Model) -> Checkpoint:
    return (source if isinstance(source, Model) else load(source))._checkpoint


def rows_for(
    checkpoint: Checkpoint,
    data: Any,
    labels: Any = None,
    options: Mapping[str, Any] | None = None,
    part: str = "test",
    own: DataOptions | None = None,
) -> Labelled:
    """New samples, as a trained network reads them. `options` are keys of the `data` section.

    One that repeats the training's `own` is used where it can be, and is never refused.
    """
    if data is None:
        raise InputError("give the samples as data")
    if isinstance(data, str | Path) and labels is not None:
        raise InputError("labels= is for arrays: a file's labels are read from the file")
    options = dict(options or {})
    own, given = own or checkpoint.config.data, DataOptions.checked(options)
    repeated = {name for name in options if getattr(given, name) == getattr(own, name)}
    repeated |= {"ignore"} if set(given.ignore) <= set(own.ignore) else set()
    unused = repeated - (READING - {"missing"})
    while True:
        options = {name: value for name, value in options.items() if name not in unused}
        try:
            if isinstance(data, str | Path):
                return read_rows(data, checkpoint.schema, options, part)
            return features_from_arrays(data, checkpoint.schema, labels, **options)
        except UnusableKeys as error:
            if not (unused := repeated & error.keys & options.keys()):
                raise


def note_drawn_spikes(config: Config, features: Features) -> bool:
    """Whether there was anything to say."""
    is_drawn = config.encoding.kind == "poisson" and isinstance(features, np.ndarray)
    if is_said := is_drawn and not config.evaluation.same_seed and len(features) > 1:
        note(
            "this network draws each row's spikes by the row's position, so equal rows may get "
            "different answers; --set evaluation.same_seed=true makes them equal"
        )
    return is_said


def require_known(truth: np.ndarray, schema: Schema) -> None:
    """`truth` holds -1 for a label that training never saw."""
    if (truth < 0).any():
        raise InputError(
            f"sample {np.argmax(truth < 0)} (counted from 0) has a label that is none of the "
            f"classes ({listed(schema.class_names)}): a new class needs a new training"
        )


def config_for_learning(checkpoint: Checkpoint, overrides: Mapping[str, Any] | None) -> Config:
    keys = overrides_from(overrides)
    config = reconfigured(checkpoint, keys).config
    if {"epochs", "schedule"} & merged({}, keys).get("learning", {}).keys():
        raise InputError(
            "learning.epochs and learning.schedule are for `train`: `learn` takes epochs=, "
            "and keeps its rates constant"
        )
    return config


def learn_with(
    model: Model,
    engine: Engine,
    config: Config,
    data: Any,
    labels: Any,
    epochs: int,
    shuffle: bool,
    progress: bool | Progress,
) -> Model:
    epochs = whole("epochs", epochs, 1, MAX_EPOCHS)
    before = model._checkpoint
    options = {
        name: value for name, value in config.data if value != getattr(before.config.data, name)
    }
    features, truth = rows_for(before, data, labels, options, "train")
    if truth is None:
        raise InputError("learning needs labels: give labels=, or a file that has them")
    require_known(truth, before.schema)
    warned(binning_warnings(config, features, config.encoding.steps))
    network, rows = with_buffer_of(config, before.network.copy()), Split(features, truth)
    seen = before.presented
    with progress_from(progress)("Learning", epochs * len(rows)) as advance:
        for _ in range(epochs):
            for count in learn_on(config, before.schema, network, rows, seen, shuffle, engine):
                advance(count)
            seen += len(rows)
    network = with_buffer_of(before.config, network)
    model._scores = None
    model._checkpoint = replace(
        before, network=network, presented=seen, total=seen, data_fingerprint=LEARNED_ON
    )
    return model
