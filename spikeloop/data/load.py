"""From a name, a file or arrays to a data set. `options` are the fields of `DataOptions`.

An option that cannot take effect is refused, unless it is among those `inherited` from a config
that was written for other data or before `data.strict`.
"""

import filecmp
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.data.arrays import samples_from_arrays, samples_from_frame
from spikeloop.data.assembling import assemble, check_kind
from spikeloop.data.builtin import BUILT_IN
from spikeloop.data.classes import with_test_classes
from spikeloop.data.conforming import Labelled, conform
from spikeloop.data.dataset import Dataset, Features, Recordings, Schema, Split
from spikeloop.data.keys import (
    HOLDING_OUT,
    LAYOUT,
    SAVING,
    check_keys,
    foreign_keys,
    foreign_to_new_data,
)
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.signals.encoding import conform_signals
from spikeloop.data.signals.sources import as_series
from spikeloop.data.sources import read_source
from spikeloop.data.tables.doubts import COPIED, copied_share
from spikeloop.data.tables.matching import matched
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, note, warned

IN_MEMORY = "the data"


def load_dataset(source: str | Path, inherited: Collection[str] = (), /, **options: Any) -> Dataset:
    """A built-in data set by name, or the one in a file or IDX folder."""
    chosen = DataOptions.checked(options)
    if isinstance(source, str) and source in BUILT_IN:
        idle = foreign_keys(["built-in set"]) | {"kind": "on a built-in set"}
        choices = check_keys(source, chosen, idle, inherited)
        return _with_test(replace(BUILT_IN[source](), choices=choices), chosen)
    path = Path(source).expanduser()
    if chosen.test is not None and Path(chosen.test).expanduser().resolve() == path.resolve():
        raise InputError(f"{path}: data.test is the training data itself; give another source")
    parts = read_source(path, chosen)
    is_idx_folder = path.is_dir() and all(part.kinds == ("images",) for part in parts.values())
    dataset = assemble(parts, chosen, inherited, is_folder=is_idx_folder)
    dataset = _with_test(dataset, chosen, "NPZ file" in parts["train"].kinds)
    test = None if chosen.test is None else Path(chosen.test).expanduser()
    is_copy = test is not None and test.is_file() and filecmp.cmp(path, test, shallow=False)
    return _checked_for_copies(str(path), dataset, is_copy)


def dataset_from_arrays(
    features: Any,
    labels: Any,
    inherited: Collection[str] = (),
    /,
    *,
    feature_names: Any = None,
    **options: Any,
) -> Dataset:
    """`features` is rows, images, a data frame, or one Tonic event array for each sample."""
    chosen = DataOptions.checked(options)
    samples = _in_memory(features, labels, feature_names, chosen, None)
    if samples.labels is None:
        raise InputError(
            "arrays need data= and labels= together; for a table's label column, use label="
        )
    dataset = _with_test(assemble({"train": samples}, chosen, inherited), chosen)
    return _checked_for_copies(IN_MEMORY, dataset)


def load_features(
    path: str | Path, schema: Schema, part: str = "test", /, **options: Any
) -> Labelled:
    """Samples for a trained network, and their class indices if given (-1: an unknown class).

    Of a source that is already split, this is `part`, or the nearest that it has.
    """
    chosen = DataOptions.checked(options)
    return _as_new_data(_read_part(path, schema, part, chosen), schema, chosen)


def features_from_arrays(
    features: Any, schema: Schema, labels: Any = None, *, feature_names: Any = None, **options: Any
) -> Labelled:
    """As `load_features`, from whatever `dataset_from_arrays` takes."""
    chosen = DataOptions.checked(options)
    if labels is not None and chosen.label is not None:
        raise InputError("the labels are given twice: keep label= or labels=")
    samples = _in_memory(features, labels, feature_names, chosen, schema)
    return _as_new_data(samples, schema, chosen)


def _in_memory(
    features: Any, labels: Any, names: Any, options: DataOptions, like: Schema | None
) -> Samples:
    if labels is None and options.label is not None and hasattr(features, "columns"):
        samples = samples_from_frame(IN_MEMORY, features, options.label)
    else:
        samples = samples_from_arrays(IN_MEMORY, features, labels, names, options, like)
    return as_series(samples, options, like)


def _read_part(path: str | Path, schema: Schema, part: str, options: DataOptions) -> Samples:
    if isinstance(path, str) and path in BUILT_IN:
        split = getattr(BUILT_IN[path](), part)
        return Samples(path, np.asarray(split.features), split.labels, kinds=("built-in set",))
    parts = read_source(Path(path).expanduser(), options, like=schema)
    part = next(each for each in (part, "test", "validation", "train") if each in parts)
    if len(parts) > 1:
        note(f"{path}: taking its {part} part")
    return parts[part]


def _as_new_data(samples: Samples, schema: Schema, options: DataOptions) -> Labelled:
    idle = foreign_to_new_data(samples.kinds)
    if options.missing != "refuse":
        idle["missing"] = "on new data, unless it is refuse: every row gets an answer"
    check_keys(samples.where, options, idle, HOLDING_OUT)
    check_kind(samples, options)
    return conform(samples, schema, options)


def _with_test(dataset: Dataset, options: DataOptions, is_npz: bool = False) -> Dataset:
    """With `data.test` as its test part, read as new data would be."""
    if options.test is None:
        return dataset
    schema, options = dataset.schema, options.model_copy(update=dataset.choices)
    reading = DataOptions(**options.model_dump(include={*SAVING, *LAYOUT, "missing"}))
    labelled = reading.model_copy(update={"label": options.label})
    names_label = is_npz or schema.front_end is not None
    samples = _read_part(str(options.test), schema, "test", labelled if names_label else reading)
    # The schema of a data frame does not name the label.
    if isinstance(samples.features, Table) and samples.features.names and not schema.label_name:
        reading = reading if is_npz else labelled
    if (
        isinstance(samples.features, Table)
        and schema.scaling
        and not (schema.sensor or schema.image_size)
    ):
        samples = matched(samples, schema, reading, is_test=True)
    if samples.labels is not None:
        names = with_test_classes(samples.where, samples.labels, schema.class_names)
        schema = schema.model_copy(update={"class_names": names})
    features: Features
    if schema.front_end:
        features, labels, examples = conform_signals(samples, schema, is_test=True)
        dataset = replace(dataset, examples=examples)
    else:
        features, labels = conform(samples, schema, reading, is_test=True)
    if labels is None:
        raise InputError(f"{samples.where}: data.test needs labels, and none were found")
    if (labels < 0).any():
        raise InputError(f"{samples.where}: data.test has labels that are none of the classes")
    inform(f"test part: {samples.where}")
    return replace(dataset, test=Split(features, labels), schema=schema)


def _checked_for_copies(where: str, dataset: Dataset, is_copy: bool = False) -> Dataset:
    train, test = dataset.train.features, dataset.test.features
    if isinstance(train, Recordings) and isinstance(test, Recordings):
        what, share = "recordings", test.share_copied_from(train)
    else:
        what, share = "rows", copied_share(np.asarray(train), np.asarray(test))
    if is_copy:
        said = "data.test is a copy of the training file"
    elif share >= COPIED:
        said = f"about {share:.0%} of the test {what} are copies of training {what}"
    else:
        return dataset
    doubt = warned([f"{where}: {said}, which flatters the accuracy; remove the repeated {what}"])
    return replace(dataset, warnings=(*dataset.warnings, *doubt))
