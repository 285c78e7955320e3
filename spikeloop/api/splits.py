"""A config's data as arrays, for those who present the samples themselves."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spikeloop.commands.sources import ConfigSource, Inputs, Overrides
from spikeloop.data.dataset import Split
from spikeloop.support.errors import InputError


class Rows(NamedTuple):
    """Labelled samples, which unpack as in `model.learn(*rows)`.

    Attributes:
        data: (samples, features), in the data's own units. Gaps are filled, and a text column is
            a column of 0 and 1 for each of its values.
        labels: The class name of each sample.
    """

    data: np.ndarray
    labels: np.ndarray


@dataclass(frozen=True, eq=False)
class Splits:
    """The three parts of a data set.

    Attributes:
        train: What `train` learns from.
        validation: What it draws the learning curve from.
        test: What it tests on.
    """

    train: Rows
    validation: Rows
    test: Rows


def load_data(
    config: ConfigSource | None = None,
    *,
    data: Any = None,
    labels: Any = None,
    label: str | int | None = None,
    overrides: Overrides = None,
) -> Splits:
    """The table or images that `train` reads with the same arguments, split as it splits them."""
    _, dataset = Inputs(config, overrides, data, labels, label).with_dataset()
    if dataset.schema.sensor or dataset.schema.front_end:
        raise InputError(
            "load_data gives rows of numbers, and this data is recorded spikes or signals"
        )
    names = np.array(dataset.schema.class_names)

    def rows(split: Split) -> Rows:
        return Rows(np.array(split.features), names[split.labels])

    return Splits(rows(dataset.train), rows(dataset.validation), rows(dataset.test))
