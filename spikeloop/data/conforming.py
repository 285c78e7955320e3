"""From new samples to the features that a trained network reads."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.arrays import as_images
from spikeloop.data.classes import class_indices
from spikeloop.data.dataset import Features, Schema
from spikeloop.data.events import RawEvents
from spikeloop.data.images import as_rows
from spikeloop.data.options import DataOptions
from spikeloop.data.ranges import check_range
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Sensor
from spikeloop.data.sensor import event_features
from spikeloop.data.signals.encoding import conform_signals, is_signals
from spikeloop.data.tables.frames import ArrayTable
from spikeloop.data.tables.matching import matched
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError

Labelled = tuple[Features, NDArray[np.int64] | None]


def conform(
    samples: Samples, schema: Schema, options: DataOptions, is_test: bool = False
) -> Labelled:
    """The features, and the class indices if labels are given (-1: an unknown class)."""
    if schema.front_end or is_signals(samples.features):
        return conform_signals(samples, schema)[:2]
    names = samples.layout.get("feature_names")
    if names and schema.feature_names and isinstance(samples.features, np.ndarray):
        rows = as_rows(samples.where, samples.features, None)
        samples = replace(samples, features=ArrayTable(samples.where, rows, names))
    if schema.image_size:
        samples = as_images(_unnamed(samples))
    if isinstance(samples.features, Table) and schema.sensor is None:
        samples = matched(samples, schema, options, is_test)
    features = features_of(samples, schema.sensor, schema.image_size)
    if isinstance(features, np.ndarray):
        if features.shape[1] != schema.features:
            raise InputError(
                f"{samples.where}: {features.shape[1]} features, "
                f"but the network was trained on {schema.features}"
            )
        check_range(samples.where, features, schema)
    if samples.labels is None:
        return features, None
    return features, class_indices(samples.where, samples.labels, schema.class_names)


def features_of(samples: Samples, sensor: Sensor | None, image_size: int | None) -> Features:
    if isinstance(samples.features, RawEvents):
        if sensor is None:
            raise InputError(f"{samples.where}: recorded spikes, where rows of numbers are needed")
        return event_features(samples.features, sensor)
    if sensor is not None:
        raise InputError(f"{samples.where}: rows of numbers, where recorded spikes are needed")
    if not isinstance(samples.features, np.ndarray):
        raise InputError(f"{samples.where}: not the kind of data that the training part is")
    return as_rows(samples.where, samples.features, image_size)


def _unnamed(samples: Samples) -> Samples:
    """Pixels are taken in their order, whatever a data frame calls them."""
    table = samples.features
    if not isinstance(table, ArrayTable) or table.numbers is None:
        return samples
    return replace(samples, features=ArrayTable(table.where, table.numbers, None))
