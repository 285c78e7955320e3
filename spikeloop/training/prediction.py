"""A checkpoint's answers for new data."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.config.resolving import source_named
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Features, Schema, Split
from spikeloop.data.load import Labelled, load_features
from spikeloop.data.messages import listed
from spikeloop.data.schema import ClassName
from spikeloop.golden_model import readout
from spikeloop.golden_model.engine import Engine
from spikeloop.golden_model.network import Network
from spikeloop.support.messages import warn
from spikeloop.training.evaluation import Query, count_spikes


@dataclass(frozen=True, eq=False)
class Predictions:
    labels: list[ClassName]  # of tied classes, the first
    ties: np.ndarray  # bool
    counts: np.ndarray  # (rows, classes)
    accuracy: float | None  # if the data had labels


def read_rows(
    path: str | Path, schema: Schema, options: Mapping[str, Any], part: str = "test"
) -> Labelled:
    """How the training file was saved says nothing of this one, so only `options` apply."""
    return load_features(source_named(path), schema, part, **options)


def classify(
    config: Config,
    schema: Schema,
    network: Network,
    engine: Engine,
    features: Features,
    truth: np.ndarray | None = None,
) -> Predictions:
    """`truth` holds class indices, with -1 for a class that training never saw."""
    rows = Split(features, np.zeros(len(features), np.int64))
    (counts,) = count_spikes([Query(config, schema, network, rows)], engine)
    winners, ties = readout.decide(counts)
    accuracy = None
    if truth is not None and len(truth):
        if unknown := int(np.count_nonzero(truth < 0)):
            warn(
                f"{unknown:,} of {len(truth):,} labels are none of the network's classes "
                f"({listed(schema.class_names)}), and count as wrong"
            )
        accuracy = float((readout.credit(counts, truth) * (truth >= 0)).mean())
    return Predictions([schema.class_names[index] for index in winners], ties, counts, accuracy)
