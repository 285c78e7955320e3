"""Finds the features and labels among the arrays of an .npz file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.arrays import samples_from_arrays
from spikeloop.data.events import RawEvents, cut_recordings, is_events, join_recordings
from spikeloop.data.messages import listed, quoted
from spikeloop.data.npz import read_npz
from spikeloop.data.samples import Samples
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_FEATURES = ("features", "x", "data", "images", "samples", "inputs", "events")
_LABELS = ("labels", "label", "y", "targets", "target")
_PARTS = {"train": "train", "validation": "val|valid|validation", "test": "test"}


def read_archive(path: Path, label: str | None) -> dict[str, Samples]:
    """The samples under "train", and under "validation" and "test" if the file is split."""
    arrays = read_npz(path)
    names = arrays.pop("feature_names", None)
    groups = {part: group for part in _PARTS if (group := _take_part(arrays, _PARTS[part]))}
    if groups and arrays:
        note(f"{path}: arrays not used: {listed(arrays)}")
    return {
        part: _samples(f"{path}, {part} arrays" if groups else str(path), group, label, names)
        for part, group in (groups or {"train": arrays}).items()
    }


def _take_part(arrays: dict[str, NDArray], word: str) -> dict[str, NDArray]:
    """Remove the arrays named like x_train or train_x, and return them as x."""
    pattern = re.compile(rf"(?:{word})_(.+)|(.+)_(?:{word})", re.IGNORECASE)
    matches = [match for name in arrays if (match := pattern.fullmatch(name))]
    return {match[1] or match[2]: arrays.pop(match[0]) for match in matches}


def _samples(
    where: str, arrays: dict[str, NDArray], label: str | None, names: NDArray | None
) -> Samples:
    found = listed(arrays) or "none"
    if label is not None and label not in arrays:
        raise InputError(f"{where}: no array {quoted(label)} for --label; it has {found}")
    labels = arrays.pop(label) if label is not None else _take(where, arrays, _LABELS)
    features = _take_events(where, arrays)
    if features is None:
        features = _take(where, arrays, _FEATURES)
    # Under other names, as from np.savez(path, x, y), the shapes tell the two apart.
    if features is None:
        features = _take_only(arrays, [name for name in arrays if arrays[name].ndim > 1])
    if features is None:
        raise InputError(f"{where}: expected arrays named features and labels; it has {found}")
    if labels is None and len(arrays) == 1:
        fitting = [name for name in arrays if arrays[name].shape == (len(features),)]
        labels = _take_only(arrays, fitting)
    if arrays:
        note(f"{where}: arrays not used: {listed(arrays)}")
    samples = samples_from_arrays(where, features, labels, names)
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
