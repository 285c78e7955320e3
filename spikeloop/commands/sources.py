"""From the arguments that commands share to what they work on."""

import pickle
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.commands.model import Model, checkpoint_of, rows_for
from spikeloop.commands.results import results_folder
from spikeloop.config import loading, resolving
from spikeloop.config.derive import settings_of
from spikeloop.config.hardware import design_of
from spikeloop.config.naming import naming_text
from spikeloop.config.schema import Config, Data
from spikeloop.data.dataset import Dataset
from spikeloop.data.events import RawEvents
from spikeloop.data.keys import FIRST_KEYS, LAYOUT, SAVING, UnusableKeys
from spikeloop.data.load import Labelled, dataset_from_arrays
from spikeloop.data.messages import listed
from spikeloop.data.streams import gathered
from spikeloop.data.tables.frames import label_place, split_off_label
from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import Preload
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.storage.resuming import reconfigured
from spikeloop.storage.weights import quantization_losses, read_weights, set_weights
from spikeloop.support.digests import digest_of
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warned
from spikeloop.training.initial import initial_network

ConfigSource = str | Path | Config
Trained = str | Path | Model
Overrides = Mapping[str, Any] | None
Weights = str | Path | Model | np.ndarray | Sequence[ArrayLike]


def load_config(source: ConfigSource, overrides: Overrides = None) -> Config:
    """A preset, a YAML file or a config, with keys such as `{"learning.epochs": 1}` changed."""
    if isinstance(source, Config):
        return loading.changed(source, loading.overrides_from(overrides))
    _check_source(source)
    return loading.load_config(source, loading.overrides_from(overrides))


def _check_source(source: object) -> None:
    if not isinstance(source, ConfigSource):
        raise InputError(
            f"a config is a preset's name, a path or a Config, not {type(source).__name__}: "
            "give arrays as data= and keys as overrides="
        )


class Inputs:
    """A config or a trained network, with keys changed, and data. Files are read on demand."""

    def __init__(
        self,
        source: ConfigSource | Model | None,
        overrides: Overrides = None,
        data: Any = None,
        labels: Any = None,
        label: str | int | None = None,
        checkpoint: Trained | None = None,
    ) -> None:
        if source is not None and checkpoint is not None:
            raise InputError("a checkpoint holds its own config: leave out CONFIG or --checkpoint")
        self.checkpoint = source if isinstance(source, Model) else checkpoint
        self.source = None if isinstance(source, Model) else source
        if self.source is not None:
            _check_source(self.source)
        self.overrides = loading.overrides_from(overrides)
        self.data, self.labels, self.label = data, labels, loading.builtin(label)
        self.in_memory = not isinstance(data, str | Path | None)
        if self.in_memory and label is not None:
            if labels is not None:
                raise InputError("the labels are given twice: keep label= or labels=")
            # A number is a place here, whatever the columns are called.
            place = label_place(data, loading.builtin(label))
            name = list(data.columns)[place]
            self.label = name if isinstance(name, str) and name.strip() else place + 1
        self.data, self.labels = gathered("the data", self.data, self.labels)
        self.is_resuming = False
        self._datasets: dict[Data, Dataset] = {}

    @property
    def name(self) -> str | None:
        """The path or preset after which results are named."""
        named = (self.source, self.checkpoint, self.data)
        return next((str(each) for each in named if isinstance(each, str | Path)), None)

    def folder(self, out: str | Path | None, command: str) -> AbstractContextManager[Path]:
        """Objects have no name, so a digest keeps one's results from replacing another's."""
        if out is not None or self.name is not None:
            return results_folder(out, command, self.name)
        parts = [naming_text(self.source)] if isinstance(self.source, Config) else []
        weights = self.checkpoint.weights if isinstance(self.checkpoint, Model) else None
        try:
            data = self.data.digest() if isinstance(self.data, RawEvents) else self.data
            is_split = self.in_memory and self.label is not None
            given = split_off_label(data, self.label) if is_split else (data, self.labels)
            content = pickle.dumps([weights, *given])
        except (pickle.PicklingError, TypeError, AttributeError):
            raise InputError("no folder can be named after this data: give out=") from None
        return results_folder(None, command, f"python-{digest_of([*parts, content])[:8]}")

    @property
    def keys(self) -> dict[str, Any]:
        """The overrides, with the keys that `data` and `label` stand for."""
        keys = dict(self.overrides)
        if self.data is not None:
            is_file = not self.in_memory
            keys["data.source"] = resolving.source_named(self.data) if is_file else resolving.ARRAYS
        if self.label is not None:
            keys["data.label"] = self.label
        return keys

    @property
    def data_options(self) -> dict[str, Any]:
        """Only those keys of the `data` section that were given here."""
        options = resolving.data_keys(self.keys)
        options.pop("source", None)
        return options

    def config(self) -> Config | None:
        """None if the settings are to be chosen from the data."""
        if self.checkpoint is not None:
            raise InputError("this takes a config, and not a Model: give `model.config`")
        if isinstance(self.source, Config):
            return resolving.located(loading.changed(self.source, self.keys))
        return None if self.source is None else resolving.config_from(self.source, self.keys)

    def inherited(self, config: Config) -> frozenset[str]:
        """The `data` keys that were not set for this data, and so are not refused for it."""
        keys, given = resolving.inherited_keys(config), resolving.data_keys(self.keys)
        if self.is_resuming and keys:
            return keys  # the same flags must read the data as they did then
        if config.data.source == resolving.ARRAYS:
            keys |= {"label"}  # the labels may come apart this time
        if self._is_other_data(config):
            keys |= FIRST_KEYS | SAVING | LAYOUT
        return keys - given.keys()

    def _is_other_data(self, config: Config) -> bool:
        is_given = "source" in resolving.data_keys(self.keys)
        return is_given and self._own_source() not in (None, config.data.source)

    def _own_source(self) -> str | None:
        """The data that the config itself names."""
        if isinstance(self.source, Config):
            return self.source.data.source
        values = {} if self.source is None else loading.read_values(self.source)
        source = resolving.data_keys(values).get("source")
        if not isinstance(source, str):
            return None
        return source if source == resolving.ARRAYS else resolving.source_named(source)

    def read(self, config: Config) -> Dataset:
        """The data, read as this config says."""
        if self.labels is not None and not self.in_memory:
            raise InputError(
                "arrays need data= and labels= together; for a table's label column, use label="
            )
        if config.data.group is not None and self.data_options.get("split") == "random":
            raise InputError("data.split=random has no effect with data.group: keep one of them")
        if config.data not in self._datasets:
            dataset = self._datasets[config.data] = self._read_anew(config)
            self._datasets[resolving.with_choices(config, dataset).data] = dataset
        resolving.check_sizes(config, self._datasets[config.data].schema)
        return self._datasets[config.data]

    def _read_anew(self, config: Config) -> Dataset:
        """What a config says of the columns of its own data need not hold for other data."""
        is_other = self._is_other_data(config)
        if self.is_resuming or not (is_other or self.in_memory):
            return self._read_with(config, {})
        keys, given = {}, self.data_options
        if guessed := config.data.guessed:
            if is_other:
                note(f"the config guessed {listed(guessed)} in other data, so that is chosen anew")
            keys = {
                key: value for key, value in config.data.unguessed().items() if key not in given
            }
        try:
            return self._read_with(config, keys)
        except UnusableKeys as error:
            was_frame = is_other and self._own_source() == resolving.ARRAYS
            if error.keys != {"label"} or "label" in given or not was_frame:
                raise
            note(f"the config's label {config.data.label!r} was a data frame's, and is chosen anew")
            return self._read_with(config, keys | {"label": None})

    def _read_with(self, config: Config, keys: dict[str, Any]) -> Dataset:
        config = loading.changed(config, {"data": keys})
        options, inherited = config.data.model_dump(exclude={"source"}), self.inherited(config)
        dataset = (
            dataset_from_arrays(self.data, self.labels, inherited, **options)
            if self.in_memory
            else resolving.dataset_for(config, inherited)
        )
        return replace(dataset, choices=keys | dataset.choices)

    def changed(self, overrides: Overrides) -> "Inputs":
        """With more keys changed. Data that has been read is not read again."""
        other = copy(self)
        other.overrides = {**self.overrides, **(overrides or {})}
        return other

    def with_dataset(self, config: Config | None = None) -> tuple[Config, Dataset]:
        """`config` stands in for the one given. Without any, the settings follow the data."""
        config = config or self.config()
        if config is None:
            section = resolving.data_section(self.keys)
            if "source" not in section.data.model_fields_set:
                raise InputError(
                    "give a CONFIG, such as yinyang, or --data PATH; "
                    "in Python, give a config or data="
                )
            dataset = self.read(section)
            config = resolving.located(resolving.automatic_config(dataset, self.keys))
        else:
            dataset = self.read(config)
        return resolving.with_choices(config, dataset), dataset

    def with_design(self) -> tuple[Config, Design]:
        """For what needs only the sizes. Data is read only if nothing else gives them."""
        config = self.config()
        if config is not None and not self.in_memory and not resolving.follows_data(config):
            return config, resolving.design_for(config)
        config, dataset = self.with_dataset(config)
        return config, resolving.design_for(config, dataset.schema)

    def trained(self) -> Checkpoint:
        """The checkpoint, with the overrides that a trained network can still follow."""
        if self.checkpoint is None:
            raise InputError("give a checkpoint or a Model")
        return reconfigured(checkpoint_of(self.checkpoint), self.overrides)

    def new_rows(self, trained: Checkpoint) -> Labelled:
        """The data, as that network reads it."""
        options, own = self.data_options, None
        if options and self.checkpoint is not None:
            own = checkpoint_of(self.checkpoint).config.data  # before the overrides
        return rows_for(trained, self.data, self.labels, options, own=own)

    def for_hardware(self) -> "CoreSource":
        if self.checkpoint is None:
            config, design = self.with_design()
            return CoreSource(config, initial_network(config, design.architecture))
        if self.data is not None or self.label is not None:
            raise InputError("a checkpoint holds its own sizes: leave out --data and --label")
        return CoreSource.of(self.trained())


@dataclass(frozen=True)
class CoreSource:
    """What a core is built from."""

    config: Config
    network: Network
    checkpoint: Checkpoint | None = None  # None if the network is untrained

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> "CoreSource":
        return cls(checkpoint.config, network_for(checkpoint, "fixed"), checkpoint)

    @property
    def design(self) -> Design:
        return design_of(self.config, self.network.architecture)

    @property
    def preload(self) -> Preload | None:
        """What makes the core wake up trained."""
        return Preload(self.network, settings_of(self.config)) if self.checkpoint else None


def network_for(checkpoint: Checkpoint, engine: str | None) -> Network:
    """The checkpoint's network in an engine's arithmetic; with None, in its own."""
    network = checkpoint.network
    if engine is None or checkpoint.is_floating == (engine == "float"):
        return network.copy()
    if engine == "float":
        return network.converted(replace(network.architecture, precision=None))
    quantized = checkpoint.fixed_network()
    warned(quantization_losses(quantized, network.real_weights()))
    return quantized


def load_weights(networks: Sequence[Network], weights: Weights | None) -> list[str]:
    """Give each network these weights. Returns what the first could not hold, as warnings."""
    if weights is None:
        return []
    layers: Sequence[ArrayLike]
    if isinstance(weights, str | Path):
        layers, where = read_weights(weights), str(weights)
    elif isinstance(weights, Model | np.ndarray | Sequence):
        given = weights.weights if isinstance(weights, Model) else weights
        layers, where = [given] if isinstance(given, np.ndarray) else given, "the given weights"
    else:
        raise InputError(f"weights must be a file, a Model or matrices, not {weights!r:.60}")
    warnings = [set_weights(network, layers, where) for network in networks]
    return warnings[0]
