"""From a source's samples to a data set: classes, split and scaling."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from spikeloop.data.arrays import as_images
from spikeloop.data.classes import class_indices, find_classes
from spikeloop.data.conforming import features_of
from spikeloop.data.dataset import Dataset, Schema, Split
from spikeloop.data.events import RawEvents
from spikeloop.data.fitting import fit_scaling
from spikeloop.data.keys import NOT_FOR_FITTING, check_keys, foreign_keys
from spikeloop.data.messages import listed
from spikeloop.data.options import DataOptions
from spikeloop.data.ranges import summarize
from spikeloop.data.samples import Samples
from spikeloop.data.schema import ClassName
from spikeloop.data.sensor import fit_sensor
from spikeloop.data.signals.encoding import is_signals, signal_dataset
from spikeloop.data.signals.raw import Series, Sounds
from spikeloop.data.splitting import complete_splits, doubts_of, hold_out_last_sixth
from spikeloop.data.tables.choosing import Selection, select
from spikeloop.data.tables.coding import flags_of
from spikeloop.data.tables.frames import ArrayTable
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, note, warned


def assemble(
    parts: dict[str, Samples],
    options: DataOptions,
    inherited: Collection[str],
    *,
    is_folder: bool = False,
    classes: tuple[ClassName, ...] | None = None,
) -> Dataset:
    """With `data.test` the test part is left empty. With `classes`, so is the validation part.

    Labels are then indices into `classes`, of which some may be rare or still to come.
    """
    if "train" not in parts:
        raise InputError(f"{next(iter(parts.values())).where}: there is no training part")
    if options.image_size:
        parts = {part: as_images(samples) for part, samples in parts.items()}
    where = parts["train"].where
    check_kind(parts["train"], options)
    choices = check_keys(where, options, _idle_keys(parts, options, inherited, classes), inherited)
    choices |= parts["train"].choices
    choices |= _split_choice(options.model_copy(update=choices))
    options = options.model_copy(update=choices)
    if options.test is not None and "test" in parts:
        note(f"{where}: data.test takes the place of its own test part")
        parts = {part: samples for part, samples in parts.items() if part != "test"}
    for samples in parts.values():
        _require_labels(samples)
    if is_signals(parts["train"].features):
        if classes is None:
            choices |= _check_split_keys(where, parts.keys(), options, inherited)
        return replace(signal_dataset(parts, options, classes), choices=choices)

    table = None
    if isinstance(parts["train"].features, Table):
        table = select(parts["train"], options, inherited, keeps_all=classes is not None)
        parts = {part: table.rows(samples) for part, samples in parts.items()}
        choices |= table.choices
    first = parts["train"]
    labels = {part: np.asarray(samples.labels) for part, samples in parts.items()}
    names = classes or find_classes(where, list(labels.values()))
    _describe(table, options, names)

    events = [part.features for part in parts.values() if isinstance(part.features, RawEvents)]
    sensor = fit_sensor(events, options) if events else None
    splits = {
        part: Split(
            features_of(samples, sensor, options.image_size),
            labels[part] if classes else class_indices(samples.where, labels[part], names),
        )
        for part, samples in parts.items()
    }
    if len({getattr(split.features, "shape", ())[1:] for split in splits.values()}) > 1:
        raise InputError(f"{where}: the other parts have a different number of features")
    if classes is None:
        if table and options.split == "random" and options.test is None and "test" not in parts:
            table.check_order(splits["train"])
        usual = DataOptions().validation_fraction, "random"
        if is_folder and (options.validation_fraction, options.split) == usual:
            splits = hold_out_last_sixth(splits)
        choices |= _check_split_keys(where, splits.keys(), options, inherited)
        splits = complete_splits(where, splits, options, table.groups if table else None)

    layout: dict[str, Any] = first.layout | {"class_names": names, "sensor": sensor}
    layout["event_columns"] = events[0].columns if events else None
    if table:
        splits, described, fill = table.encode(splits)
        layout |= described
    if isinstance(rows := splits["train"].features, np.ndarray):
        is_image = is_folder or bool(options.image_size) or getattr(first.features, "ndim", 0) > 2
        flags = flags_of(layout.get("text_columns", ()))
        layout["scaling"] = fit_scaling(where, rows, options.scaling, is_image, flags)
        layout["image_size"] = options.image_size
        layout["summary"] = summarize(rows, fill) if table else None
    train = splits["train"]
    validation, test = (splits.get(part, train[:0]) for part in ("validation", "test"))
    warnings = tuple(
        warned([*(table.warnings if table else ()), *doubts_of(where, splits, options)])
    )
    schema = Schema.model_validate(layout)
    return Dataset(train, validation, test, schema, choices, warnings)


def check_kind(samples: Samples, options: DataOptions) -> None:
    found = {Series: "series", RawEvents: "events", Sounds: "sound"}.get(type(samples.features))
    if options.kind not in ("auto", found or "table"):
        raise InputError(
            f"{samples.where}: data.kind is {options.kind}, "
            f"but this source holds {found or 'rows or images'}"
        )


def _check_split_keys(
    where: str, parts: Collection[str], options: DataOptions, inherited: Collection[str]
) -> dict[str, Any]:
    is_split = "validation" in parts and ("test" in parts or options.test is not None)
    idle = dict.fromkeys(("seed", "split", "group"), "on a source that is already split")
    return check_keys(where, options, idle if is_split else {}, inherited)


def _idle_keys(
    parts: dict[str, Samples],
    options: DataOptions,
    inherited: Collection[str],
    classes: tuple[ClassName, ...] | None,
) -> dict[str, str]:
    """The keys that cannot take effect here, each with the reason."""
    first = parts["train"]
    idle = foreign_keys(first.kinds)
    if "test" in parts or options.test is not None:
        idle["test_fraction"] = "where the test part is given"
    if "validation" in parts:
        idle["validation_fraction"] = "where the validation part is given"
    if isinstance(first.features, RawEvents) and not options.windows:
        idle["scaling"] = "on recordings without data.windows"
    if options.image_size and first.layout:
        idle["image_size"] = "on named columns"
    if isinstance(first.features, ArrayTable) and first.labels is not None:
        table = first.features
        if "NPZ file" not in first.kinds and not table.lacks_label:
            idle["label"] = "beside labels="
        if "ignore" in inherited and not options.strict:
            idle["ignore"] = "on arrays and data frames without data.strict=true"
        # Numbers that count a file's columns say nothing of an array that was made from it.
        elif "ignore" in inherited and "NPZ file" not in first.kinds and not table.names:
            idle["ignore"] = "on arrays, since it counts the columns of a file"
    if classes is not None:
        are_recordings = is_signals(first.features) or isinstance(first.features, RawEvents)
        in_use = {"kind", "time_axis", "event_columns"} if are_recordings else set()
        idle |= dict.fromkeys(sorted(NOT_FOR_FITTING - in_use), "on the classifier")
    return idle


def _split_choice(options: DataOptions) -> dict[str, Any]:
    if options.group is None and options.split == "group":
        raise InputError("data.split=group needs data.group, the column that names the groups")
    if options.group is not None and options.split == "order":
        raise InputError("data.group has no effect with data.split=order: keep one of them")
    return {} if options.group is None else {"split": "group"}


def _require_labels(samples: Samples) -> None:
    if samples.labels is None and is_signals(samples.features):
        raise InputError(f"{samples.where}: no labels, which training needs")
    if samples.labels is None and not samples.may_hold_labels:
        raise InputError(
            f"{samples.where}: no labels; training needs an .npz file with an array named labels, "
            "or the labels-idx1 file beside IDX images"
        )


def _describe(table: Selection | None, options: DataOptions, names: tuple[ClassName, ...]) -> None:
    label = listed([options.label]) if options.label else "given apart from the features"
    if table and table.label is not None:
        label = table.table.title(table.label)
    inform(f"label: {label}; {len(names):,} classes: {listed(names, 40)}")
    if table:
        table.describe()
