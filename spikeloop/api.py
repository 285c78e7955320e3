"""The public Python API. Import these names from `spikeloop`."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.config import loading, resolving
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset
from spikeloop.data.load import dataset_from_arrays, features_from_arrays
from spikeloop.data.schema import ClassName
from spikeloop.storage.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from spikeloop.storage.resuming import resumed
from spikeloop.storage.weights import read_weights, set_weights
from spikeloop.support.errors import InputError
from spikeloop.training.diagnosis import warnings_for
from spikeloop.training.engines import EngineName, engine_named
from spikeloop.training.evaluation import evaluate, evaluation_steps
from spikeloop.training.prediction import Predictions, classify, read_rows
from spikeloop.training.run import Run
from spikeloop.training.scores import Scores
from spikeloop.training.session import binning_warnings, require_online, train_timed

__all__ = ["Config", "Model", "generate", "load", "load_config", "train"]

Overrides = Mapping[str, Any] | None


class Model:
    """A trained network, from `train` or `load`."""

    def __init__(self, checkpoint: Checkpoint, scores: Scores | None = None) -> None:
        self._checkpoint, self._scores = checkpoint, scores

    @property
    def config(self) -> Config:
        return self._checkpoint.config

    @property
    def class_names(self) -> tuple[ClassName, ...]:
        return self._checkpoint.schema.class_names

    @property
    def weights(self) -> list[np.ndarray]:
        """A (neurons, inputs) matrix for each layer, in real units."""
        return self._checkpoint.network.real_weights()

    @property
    def test_accuracy(self) -> float | None:
        """None for a model that was loaded, not trained."""
        return self._scores.accuracy if self._scores else None

    @property
    def target_error_hz(self) -> float | None:
        return self._scores.target_error_hz if self._scores else None

    def predict(self, data: Any) -> np.ndarray:
        """A label for each row of a file, an array or a data frame, or for each recording."""
        return np.array(self._classify(data).labels)

    def spike_counts(self, data: Any) -> np.ndarray:
        """(rows, classes), in the order of `class_names`."""
        return self._classify(data).counts

    def save(self, path: str | Path) -> Path:
        return save_checkpoint(self._checkpoint, path)

    def _classify(self, data: Any) -> Predictions:
        config, schema = self.config, self._checkpoint.schema
        if isinstance(data, str | Path):
            features, _ = read_rows(data, schema, {})
        else:
            features, _ = features_from_arrays(data, schema)
        _warn(binning_warnings(config, features, evaluation_steps(config)))
        engine = engine_named("fixed", config)
        return classify(config, schema, self._checkpoint.network, engine, features)


def load_config(source: str | Path | Config, overrides: Overrides = None) -> Config:
    """A preset, a YAML file or a config, with keys such as {"learning.epochs": 1} changed."""
    if isinstance(source, Config):
        return loading.changed(source, overrides or {})
    if not isinstance(source, str | Path):
        raise InputError(
            f"a config is a preset's name, a path or a Config, not {type(source).__name__}: "
            "give arrays as data= and keys as overrides="
        )
    return loading.load_config(source, overrides)


def load(path: str | Path) -> Model:
    """A checkpoint from `Model.save` or the command line."""
    return Model(load_checkpoint(path))


def train(
    config: str | Path | Config | None = None,
    *,
    data: Any = None,
    labels: Any = None,
    overrides: Overrides = None,
    engine: EngineName | None = None,
    weights: str | Path | np.ndarray | Sequence[ArrayLike] | None = None,
    stop_after: int | None = None,
    resume: Model | None = None,
) -> Model:
    """Train and test. `data` is a path, or rows, images or Tonic events with their `labels`.

    Without a config, the settings are chosen from the data.
    """
    if resume and weights is not None:
        raise InputError("resume goes on from the model's weights: leave out weights")
    if resume and config is None:
        config = resume.config
    chosen, dataset = _config_and_dataset(config, data, labels, dict(overrides or {}))
    engine = engine or ("float" if resume and resume._checkpoint.is_floating else "fixed")
    if engine == "rtl":
        require_online(chosen)
    runner = engine_named(engine, chosen)
    if resume:
        run = resumed(resume._checkpoint, chosen, dataset, engine)
    else:
        run = Run.start(chosen, dataset, floating=engine == "float")
    if isinstance(weights, str | Path):
        _warn(set_weights(run.network, read_weights(weights), str(weights)))
    elif weights is not None:
        layers = [weights] if isinstance(weights, np.ndarray) else weights
        _warn(set_weights(run.network, layers, "the given weights"))
    _warn(binning_warnings(chosen, dataset.train.features, chosen.encoding.steps))
    train_timed([run], runner, stop_after)
    (scores,) = evaluate([run], [dataset.test], runner)
    _warn(warnings_for(chosen, run.network, scores, run.presented))
    return Model(Checkpoint.of(run), scores)


def generate(
    source: str | Path | Config | Model, out: str | Path, overrides: Overrides = None
) -> dict[str, Path]:
    """Write the Verilog and the files that go with it. A model's core wakes up trained."""
    from spikeloop.commands.generate import write_core, write_trained_core
    from spikeloop.storage.resuming import reconfigured

    if isinstance(source, Model):
        checkpoint = reconfigured(source._checkpoint, overrides or {})
        return write_trained_core(checkpoint.config, checkpoint.fixed_network(), Path(out))
    config = load_config(source, overrides)
    return write_core(config, resolving.design_for(config), Path(out))


def _config_and_dataset(
    source: str | Path | Config | None, data: Any, labels: Any, overrides: dict[str, Any]
) -> tuple[Config, Dataset]:
    in_memory = not isinstance(data, str | Path | None)
    if in_memory != (labels is not None):
        raise InputError(
            "arrays need data= and labels= together; for a file's label column, "
            "use overrides={'data.label': COLUMN}"
        )
    if data is not None:
        overrides["data.source"] = resolving.ARRAYS if in_memory else resolving.source_named(data)
    elif source is None:
        raise InputError("give a config, such as 'yinyang', or data=")
    config = None if source is None else resolving.located(load_config(source, overrides))
    if not in_memory:
        return (
            (config, resolving.dataset_for(config))
            if config
            else resolving.resolve(None, overrides)
        )
    options = config.data if config else resolving.data_section(overrides).data
    dataset = dataset_from_arrays(data, labels, **options.model_dump(exclude={"source"}))
    config = config or resolving.automatic_config(dataset, overrides)
    resolving.check_sizes(config, dataset.schema)
    # No file can tell the sizes later, when the config is used to generate a core.
    sizes = {"network.inputs": dataset.schema.inputs, "network.classes": dataset.schema.classes}
    return loading.changed(config, sizes), dataset


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        logging.getLogger("spikeloop").warning("%s", warning)
