"""Finds the features and labels among the arrays of an .npz file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.arrays import samples_from_arrays
from spikeloop.data.events import (
    RawEvents,
    checked_offsets,
    cut_recordings,
    is_events,
    join_recordings,
)
from spikeloop.data.keys import UnusableKeys
from spikeloop.data.messages import listed, quoted
from spikeloop.data.npz import read_npz
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.arrays import wanted_kind
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_FEATURES = ("features", "x", "data", "images", "samples", "inputs", "events")
_LABELS = ("labels", "label", "y", "targets", "target")
_PARTS = {"train": "train", "validation": "val|valid|validation", "test": "test"}


def read_archive(path: Path, options: DataOptions, like: Schema | None) -> dict[str, Samples]:
    """The samples under "train", and under "validation" and "test" if the file is split."""
    arrays = read_npz(path)
    names = arrays.pop("feature_names", None)
    groups = {part: group for part in _PARTS if (group := _take_part(arrays, _PARTS[part]))}
    if groups and arrays:
        note(f"{path}: arrays not used: {listed(arrays)}")
    return {
        part: _samples(
            f"{path}, {part} arrays" if groups else str(path), group, names, options, like
        )
        for part, group in (groups or {"train": arrays}).items()
    }


def _take_part(arrays: dict[str, NDArray], word: str) -> dict[str, NDArray]:
    """Remove the arrays named like x_train or train_x, and return them as x."""
    pattern = re.compile(rf"(?:{word})_(.+)|(.+)_(?:{word})", re.IGNORECASE)
    matches = [match for name in arrays if (match := pattern.fullmatch(name))]
    return {match[1] or match[2]: arrays.pop(match[0]) for match in matches}


def _samples(
    where: str,
    arrays: dict[str, NDArray],
    names: NDArray | None,
    options: DataOptions,
    like: Schema | None,
) -> Samples:
    found, label = listed(arrays) or "none", options.label
    _join_fields(arrays)
    if label is not None and label not in arrays:
        said = f"{where}: no array {quoted(label)} for --label; it has {found}"
        raise UnusableKeys(said, ["label"])
    labels = arrays.pop(label) if label is not None else _take(where, arrays, _LABELS)
    features: Any = _take_events(where, arrays)
    if features is None:
        features = _take(where, arrays, _FEATURES)
    if features is None:
        features = _take_each(arrays, labels, wanted_kind(options, like))
    # Under other names, as from np.savez(path, x, y), the shapes tell the two apart.
    if features is None:
        features = _take_only(arrays, [name for name in arrays if arrays[name].ndim > 1])
    if features is None:
        raise InputError(f"{where}: expected arrays named features and labels; it has {found}")
    if isinstance(features, np.ndarray):
        features = _cut(where, features, arrays, labels, wanted_kind(options, like))
    if labels is None and len(arrays) == 1:
        fitting = [name for name in arrays if arrays[name].shape == (len(features),)]
        labels = _take_only(arrays, fitting)
    if arrays:
        note(f"{where}: arrays not used: {listed(arrays)}")
    samples = samples_from_arrays(where, features, labels, names, options, like)
    return replace(samples, kinds=(*samples.kinds, "NPZ file"))


def _take(where: str, arrays: dict[str, NDArray], known: tuple[str, ...]) -> NDArray | None:
    matches = [name for name in arrays if name.lower() in known]
    if len(matches) > 1:
        raise InputError(f"{where}: each of {listed(matches)} could be the {known[0]}; keep one")
    return _take_only(arrays, matches)


def _take_only(arrays: dict[str, NDArray], names: list[str]) -> NDArray | None:
    return arrays.pop(names[0]) if len(names) == 1 else None


def _take_events(where: str, arrays: dict[str, NDArray]) -> RawEvents | NDArray | None:
    """One array for each recording, in the file's order, or one for all that offsets divide."""
    recordings = [arrays.pop(name) for name in list(arrays) if is_events(arrays[name])]
    if len(recordings) != 1:
        return join_recordings(recordings, where) if recordings else None
    events = recordings[0]
    if events.ndim > 1:
        return events
    return cut_recordings(events, arrays.pop("offsets", np.array([0, events.size])), where)


def _join_fields(arrays: dict[str, NDArray]) -> None:
    """Events can be saved as an array for each field, beside their offsets."""
    if {"t", "x", "offsets"} <= arrays.keys() and arrays["t"].ndim == 1:
        names = [name for name in "txyp" if name in arrays]
        names = [name for name in names if arrays[name].shape == arrays["t"].shape]
        if "x" in names:
            fields = [(name, arrays[name].dtype) for name in names]
            arrays["events"] = np.rec.fromarrays(list(map(arrays.pop, names)), dtype=fields)


def _take_each(arrays: dict[str, NDArray], labels: NDArray | None, kind: str) -> list | None:
    """An array for each series or recording, as from np.savez(path, *arrays, labels=labels)."""
    if labels is None:
        is_each = kind in ("series", "events") and {*arrays} == {
            f"arr_{i}" for i in range(len(arrays))
        }
        # Two may as well be features and labels.
        is_each &= len({each.ndim for each in arrays.values()}) == 1
    else:
        is_each = labels.shape[:1] == (len(arrays),) and len(arrays) > 1
    return [arrays.pop(name) for name in list(arrays)] if is_each else None


def _cut(
    where: str, features: NDArray, arrays: dict[str, NDArray], labels: NDArray | None, kind: str
) -> NDArray | list[NDArray]:
    """Recordings that lie end to end are cut at `offsets`, and padded ones to their `lengths`."""
    is_each_row = labels is not None and labels.shape[:1] == features.shape[:1]
    if "offsets" in arrays and features.ndim in (1, 2) and not is_each_row and kind != "table":
        offsets = checked_offsets(arrays.pop("offsets"), len(features), where)
        return np.split(features, offsets[1:-1])
    if "lengths" not in arrays or features.ndim not in (2, 3) or kind not in ("series", "events"):
        return features
    lengths = arrays.pop("lengths")
    usable = lengths.shape == features.shape[:1] and lengths.dtype.kind in "iu"
    if not usable or lengths.min() < 0 or lengths.max() > max(features.shape[1:]):
        raise InputError(f"{where}: lengths needs the number of time points of each recording")
    is_last = features.shape[-1] >= max(features.shape[1:])
    return [one[..., :n] if is_last else one[:n] for one, n in zip(features, lengths, strict=True)]
