"""Users' rows as the samples that a training or a prediction would present."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from spikeloop.commands.model import require_known
from spikeloop.commands.sources import Inputs, network_for
from spikeloop.config import resolving
from spikeloop.config.derive import architecture_of, settings_of
from spikeloop.data.builtin import BUILT_IN
from spikeloop.data.dataset import Split
from spikeloop.data.load import features_from_arrays
from spikeloop.data.schema import Scaling, Schema
from spikeloop.golden_model.samples import Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.support.errors import InputError
from spikeloop.support.messages import warned
from spikeloop.training.evaluation import evaluation_seeds, evaluation_steps
from spikeloop.training.initial import initial_network
from spikeloop.training.presenting import samples_of
from spikeloop.training.seeding import Purpose, sample_seeds
from spikeloop.training.session import binning_warnings


class Feed:
    """A model's network or a config's untrained one, and how it reads rows.

    With no `engine`, a model keeps its arithmetic and a config gets fixed point.
    """

    def __init__(self, inputs: Inputs, engine: str | None) -> None:
        self.is_trained = inputs.checkpoint is not None
        self._known: Schema | None = None
        if self.is_trained:
            if any(each is not None for each in (inputs.data, inputs.labels, inputs.label)):
                raise InputError("a Model holds its own sizes and scaling: leave out the data")
            trained = inputs.trained()
            self.config, self._known, self.seen = trained.config, trained.schema, trained.presented
            self.network = network_for(trained, engine)
            return
        config = inputs.config()
        if config is None or inputs.data is not None or inputs.labels is not None:
            config, dataset = inputs.with_dataset(config)
            self._known = dataset.schema
        self.config, self.seen = config, 0
        self._sizes = resolving.sizes_of(config, self._known)
        architecture = architecture_of(config, *self._sizes, floating=engine == "float")
        self.network = initial_network(config, architecture)

    @property
    def takes_levels(self) -> bool:
        """Whether there is no data to fit a scaling to."""
        without_files = (*BUILT_IN, resolving.MNIST, resolving.ARRAYS)
        return self._known is None and self.config.data.source in without_files

    @cached_property
    def schema(self) -> Schema:
        if self._known is not None:
            return self._known
        source, (inputs, classes) = self.config.data.source, self._sizes
        if not self.takes_levels:
            return resolving.dataset_for(self.config).schema
        if source in BUILT_IN:
            schema = BUILT_IN[source]().schema
            if (schema.inputs, schema.classes) == self._sizes:
                return schema
        # Not validated, since a core may have a single class and a data set may not.
        return Schema.model_construct(
            class_names=tuple(range(classes)), scaling=Scaling.uniform(inputs)
        )

    def settings(self, *, labelled: bool) -> Settings:
        settings = settings_of(self.config)
        return settings if labelled else replace(settings, steps=evaluation_steps(self.config))

    def samples(self, data: Any, labels: Any, first: int) -> Samples:
        """With labels, a training's samples from number `first` on; without, a prediction's."""
        features, truth = features_from_arrays(data, self.schema, labels)
        if self.takes_levels and isinstance(features, np.ndarray):
            _check_levels(features)
        if truth is not None:
            require_known(truth, self.schema)
        steps = self.settings(labelled=truth is not None).steps
        warned(binning_warnings(self.config, features, steps))
        rows = Split(features, np.zeros(len(features), np.int64) if truth is None else truth)
        seeds = self.seeds(first, len(rows), labelled=truth is not None)
        return samples_of(self.config, self.schema, rows, seeds, steps, training=truth is not None)

    def seeds(self, first: int, count: int, *, labelled: bool) -> np.ndarray:
        if not labelled:
            return evaluation_seeds(self.config, first, count)
        return sample_seeds(self.config.seed, Purpose.TRAINING_SPIKES, first + np.arange(count))


def _check_levels(features: np.ndarray) -> None:
    if features.min() < 0 or features.max() > 1:
        raise InputError(
            f"the features run from {features.min():g} to {features.max():g}, but this config "
            "has no scaling and takes levels from 0 to 1: give it data= and labels="
        )
