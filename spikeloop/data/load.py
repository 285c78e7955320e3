"""From a name, a file or arrays to a data set. `options` are the fields of `DataOptions`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.arrays import samples_from_arrays
from spikeloop.data.builtin import BUILT_IN
from spikeloop.data.classes import class_indices, find_classes
from spikeloop.data.dataset import Dataset, Features, Schema, Split
from spikeloop.data.events import RawEvents
from spikeloop.data.fitting import fit_scaling
from spikeloop.data.images import as_rows
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Sensor
from spikeloop.data.sensor import event_features, fit_sensor
from spikeloop.data.signals.encoding import encoded, is_signals, signal_dataset
from spikeloop.data.sources import read_source
from spikeloop.data.splitting import complete_splits, hold_out_last_sixth
from spikeloop.data.table import match_names
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

Labelled = tuple[Features, NDArray[np.int64] | None]


def load_dataset(source: str | Path, **options: Any) -> Dataset:
    """A built-in data set by name, or the one in a file or IDX folder."""
    chosen = DataOptions.checked(options)
    if isinstance(source, str) and source in BUILT_IN:
        return BUILT_IN[source]()
    path = Path(source).expanduser()
    return _assemble(read_source(path, chosen), chosen, is_folder=path.is_dir())


def dataset_from_arrays(
    features: Any, labels: Any, *, feature_names: Any = None, **options: Any
) -> Dataset:
    """`features` is rows, images, a data frame, or one Tonic event array for each sample."""
    samples = samples_from_arrays("the data", features, labels, feature_names)
    return _assemble({"train": samples}, DataOptions.checked(options))


def load_features(
    path: str | Path, schema: Schema, part: str = "test", /, **options: Any
) -> Labelled:
    """Samples for a trained network, and their class indices if given (-1: an unknown class).

    Of a source that is already split, this is `part`, or the nearest that it has.
    """
    if isinstance(path, str) and path in BUILT_IN:
        split = getattr(BUILT_IN[path](), part)
        parts = {part: Samples(path, np.asarray(split.features), split.labels)}
    else:
        parts = read_source(Path(path).expanduser(), DataOptions.checked(options), like=schema)
    part = next(each for each in (part, "test", "validation", "train") if each in parts)
    if len(parts) > 1:
        note(f"{path}: taking its {part} part")
    return _conform(parts[part], schema)


def features_from_arrays(
    features: Any, schema: Schema, labels: Any = None, *, feature_names: Any = None
) -> Labelled:
    """As `load_features`, from whatever `dataset_from_arrays` takes."""
    # A data frame may also carry its label, or other text.
    if schema.feature_names and hasattr(features, "columns"):
        names = list(features.columns)
        if all(isinstance(name, str) for name in names):
            columns = match_names("the data", names, schema.feature_names, None)
            features = features[[names[column] for column in columns]]
    return _conform(samples_from_arrays("the data", features, labels, feature_names), schema)


def _assemble(parts: dict[str, Samples], options: DataOptions, is_folder: bool = False) -> Dataset:
    if "train" not in parts:
        raise InputError(f"{next(iter(parts.values())).where}: there is no training part")
    first = parts["train"]
    labels = {part: _required_labels(samples) for part, samples in parts.items()}
    names = find_classes(first.where, list(labels.values()))
    if is_signals(first.features):
        return signal_dataset(parts, names, options)
    events = [part.features for part in parts.values() if isinstance(part.features, RawEvents)]
    sensor = fit_sensor(events, options) if events else None
    splits = {
        part: Split(
            _features(samples, sensor, options.image_size),
            class_indices(samples.where, labels[part], names),
        )
        for part, samples in parts.items()
    }
    if len({getattr(split.features, "shape", ())[1:] for split in splits.values()}) > 1:
        raise InputError(f"{first.where}: the other parts have a different number of features")
    if is_folder and options.validation_fraction == DataOptions().validation_fraction:
        splits = hold_out_last_sixth(splits)
    splits = complete_splits(first.where, splits, options)
    layout = first.layout | {"class_names": names, "sensor": sensor}
    if options.image_size and (first.layout or sensor):
        raise InputError(f"{first.where}: data.image_size is for images in IDX files or arrays")
    if isinstance(rows := splits["train"].features, np.ndarray):
        is_image = is_folder or bool(options.image_size) or getattr(first.features, "ndim", 0) > 2
        layout["scaling"] = fit_scaling(first.where, rows, options.scaling, is_image)
        layout["image_size"] = options.image_size
    return Dataset(**splits, schema=Schema.model_validate(layout))


def _required_labels(samples: Samples) -> NDArray:
    if samples.labels is None:
        raise InputError(
            f"{samples.where}: no labels; training needs an .npz file with an array named labels, "
            "or the labels-idx1 file beside IDX images"
        )
    return samples.labels


def _features(samples: Samples, sensor: Sensor | None, image_size: int | None) -> Features:
    if isinstance(samples.features, RawEvents):
        if sensor is None:
            raise InputError(f"{samples.where}: recorded spikes, where rows of numbers are needed")
        return event_features(samples.features, sensor)
    assert isinstance(samples.features, np.ndarray)
    if sensor is not None:
        raise InputError(f"{samples.where}: rows of numbers, where recorded spikes are needed")
    return as_rows(samples.where, samples.features, image_size)


def _conform(samples: Samples, schema: Schema) -> Labelled:
    names = samples.layout.get("feature_names")
    if names and schema.feature_names and isinstance(samples.features, np.ndarray):
        columns = match_names(samples.where, list(names), schema.feature_names, None)
        rows = as_rows(samples.where, samples.features, None)
        samples = replace(samples, features=rows[:, columns])
    if schema.front_end or is_signals(samples.features):
        features: Features = encoded(samples, schema.front_end)
    else:
        features = _features(samples, schema.sensor, schema.image_size)
    if isinstance(features, np.ndarray) and features.shape[1] != schema.features:
        raise InputError(
            f"{samples.where}: {features.shape[1]} features, "
            f"but the network was trained on {schema.features}"
        )
    if samples.labels is None:
        return features, None
    return features, class_indices(samples.where, samples.labels, schema.class_names)
