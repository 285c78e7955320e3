"""Joins a config to its data: the data set, the sizes, and settings when none are given."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from spikeloop.config.derive import architecture_of
from spikeloop.config.hardware import design_of
from spikeloop.config.loading import changed, load_config, merged, preset_names, validated
from spikeloop.config.schema import Config
from spikeloop.data.builtin import BUILT_IN
from spikeloop.data.dataset import Dataset, Schema
from spikeloop.data.keys import FIRST_KEYS
from spikeloop.data.load import load_dataset
from spikeloop.rtl.design import Design
from spikeloop.support.errors import InputError

MNIST = "mnist"  # a source whose sizes are known, but whose files the user brings
MNIST_SIDE, MNIST_CLASSES = 28, 10
ARRAYS = "<arrays>"  # the source of a training on data that was in memory


def config_from(source: str | Path, overrides: Mapping[str, Any]) -> Config:
    if Path(source).suffix.lower() in (".csv", ".tsv", ".npz", ".npy"):
        raise InputError(
            f"{source} is not a config: data goes after --data, "
            "and a checkpoint after --checkpoint or --resume"
        )
    is_new = str(source) in preset_names() and "source" in data_keys(overrides)
    return located(load_config(source, strict(overrides) if is_new else overrides))


def data_keys(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `data` section, without its name."""
    section = merged({}, overrides).get("data", {})
    return dict(section) if isinstance(section, Mapping) else {}


def strict(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """For a config that is made now. One that was stored has to read its data as it did."""
    return merged({"data": {"strict": True}}, overrides)


def data_section(overrides: Mapping[str, Any]) -> Config:
    """Just enough of a config to read the data from which the rest is chosen."""
    return validated({"data": strict(overrides)["data"]})


def source_named(data: str | Path) -> str:
    if data in BUILT_IN:
        return str(data)
    # Path.expanduser fails on a name such as ~$book.csv, which this leaves alone.
    return str(Path(os.path.expanduser(data)).absolute())  # noqa: PTH111


def located(config: Config) -> Config:
    """With its data's paths made absolute, so that a saved copy works from any folder."""
    if config.data.test is not None:
        config = changed(config, {"data.test": source_named(config.data.test)})
    if config.data.source in (MNIST, ARRAYS):
        return config
    return changed(config, {"data.source": source_named(config.data.source)})


def automatic_config(dataset: Dataset, overrides: Mapping[str, Any]) -> Config:
    from spikeloop.config.automatic import automatic_settings

    config = validated(automatic_settings(dataset, strict(overrides)))
    check_sizes(config, dataset.schema)
    return config


def with_choices(config: Config, dataset: Dataset) -> Config:
    """With what was chosen in reading the data, and its sizes if no file can tell them later."""
    keys: dict[str, Any] = {"data": dataset.choices}
    if config.data.source == ARRAYS:
        keys["network"] = {"inputs": dataset.schema.inputs, "classes": dataset.schema.classes}
    return changed(config, keys)


def inherited_keys(config: Config) -> frozenset[str]:
    """Those of the `data` section that may have had no effect when the config was stored."""
    return frozenset() if config.data.strict else FIRST_KEYS


def dataset_for(config: Config, inherited: Collection[str] | None = None) -> Dataset:
    if config.data.source == MNIST:
        raise InputError(
            "MNIST is not shipped: give the folder that holds its four IDX files with --data DIR"
        )
    if config.data.source == ARRAYS:
        raise InputError("this network was trained on arrays in Python: give the data again")
    dataset = _read_data(config, inherited)
    check_sizes(config, dataset.schema)
    return dataset


def check_sizes(config: Config, schema: Schema) -> None:
    for name, found in (("inputs", schema.inputs), ("classes", schema.classes)):
        if (stated := getattr(config.network, name)) not in (None, found):
            raise InputError(
                f"network.{name} is {stated}, but the data has {found} {name}: "
                f"give matching --data, or set network.{name}=null"
            )


def follows_data(config: Config) -> bool:
    """Whether only the data can tell the network's sizes."""
    is_sized = config.network.inputs or config.network.classes
    return not is_sized and config.data.source not in (MNIST, ARRAYS)


def sizes_of(config: Config, schema: Schema | None = None) -> tuple[int, int]:
    """Inputs, not counting bias inputs, and classes. Reads the data only as a last resort."""
    inputs, classes = config.network.inputs, config.network.classes
    if schema is None and inputs and classes:
        return inputs, classes
    if schema is None and config.data.source == MNIST:
        return inputs or (config.data.image_size or MNIST_SIDE) ** 2, classes or MNIST_CLASSES
    if schema is None:
        schema = _read_data(config).schema
    return inputs or schema.inputs, classes or schema.classes


def design_for(config: Config, schema: Schema | None = None) -> Design:
    return design_of(config, architecture_of(config, *sizes_of(config, schema)))


def _read_data(config: Config, inherited: Collection[str] | None = None) -> Dataset:
    inherited = inherited_keys(config) if inherited is None else inherited
    return load_dataset(config.data.source, inherited, **config.data.model_dump(exclude={"source"}))
