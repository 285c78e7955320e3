"""Splits sounds or series, fits their encoder on the training part and applies it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.cells import find_name
from spikeloop.data.classes import class_indices, find_classes
from spikeloop.data.dataset import Dataset, Example, Recordings, Schema, Split
from spikeloop.data.messages import listed
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import ClassName
from spikeloop.data.signals.raw import Series, Sounds
from spikeloop.data.signals.screening import describe, doubt_range, doubts_of_averaging, screened
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.sound import SoundEncoder
from spikeloop.data.signals.wav import read_clip
from spikeloop.data.splitting import complete_splits, doubts_of
from spikeloop.data.tables.values import label_number
from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, warned

FrontEnd = SoundEncoder | SeriesEncoder
_FITTED_CLIPS = 100
_EXAMPLES = 8


def is_signals(features: object) -> bool:
    return isinstance(features, Series | Sounds)


def signal_dataset(
    parts: dict[str, Samples], options: DataOptions, classes: tuple[ClassName, ...] | None = None
) -> Dataset:
    """Every part has labels. With `classes` they are indices into it, and nothing is held out."""
    parts = {part: screened(samples) for part, samples in parts.items()}
    where = parts["train"].where
    labels = dict(zip(parts, _as_numbers([part.labels for part in parts.values()]), strict=True))
    names = classes or find_classes(where, list(labels.values()))
    # Row numbers are split in place of the signals, which are not yet features.
    numbered = {
        part: Split(
            np.arange(len(given)),
            given if classes else class_indices(parts[part].where, given, names),
        )
        for part, given in labels.items()
    }
    inform(f"{where}: {describe(list(parts.values()))}")
    inform(f"{len(names):,} classes: {listed(names, 40)}")
    groups = getattr(parts["train"].features, "groups", None)
    chosen = numbered if classes else complete_splits(where, numbered, options, groups)
    for part in ("validation", "test"):  # `data.test` is read later
        chosen.setdefault(part, chosen["train"][:0])
    raw = {
        part: _taken(parts.get(part, parts["train"]), np.asarray(split.features))
        for part, split in chosen.items()
    }
    front_end = _fitted(raw["train"])
    inform(
        f"encoded on the host, outside the core: {front_end.summary}, "
        f"which give {front_end.channels:,} spike channels"
    )
    splits = {part: Split(_encoded(raw[part], front_end), chosen[part].labels) for part in raw}
    doubts = list(doubts_of(where, chosen, options))
    if isinstance(front_end, SeriesEncoder):
        doubts += doubts_of_averaging(where, _matched(raw["train"], front_end), front_end)
    return Dataset(
        splits["train"],
        splits["validation"],
        splits["test"],
        Schema(class_names=names, front_end=front_end, **parts["train"].layout),
        warnings=tuple(warned(doubts)),
        examples=_examples(raw["test"], splits["test"].labels, front_end),
    )


def conform_signals(
    samples: Samples, schema: Schema, is_test: bool = False
) -> tuple[Recordings, NDArray | None, tuple[Example, ...]]:
    """Spikes for a trained network, class indices if there are labels, and a test's examples."""
    front_end = schema.front_end
    _check_kind(samples, front_end)
    assert front_end is not None
    samples = screened(samples)
    if isinstance(front_end, SeriesEncoder):
        doubt_range(samples.where, _matched(samples, front_end), front_end)
    spikes = _encoded(samples, front_end)
    if samples.labels is None:
        return spikes, None, ()
    labels = class_indices(samples.where, samples.labels, schema.class_names)
    return spikes, labels, _examples(samples, labels, front_end) if is_test else ()


def _as_numbers(labels: list) -> list[NDArray]:
    """Labels that were read as text are numbers if all of them are."""
    distinct = {label for part in labels for label in part.tolist()}
    numbers = {
        each: label_number(each, ".") if isinstance(each, str) else each for each in distinct
    }
    if None in numbers.values() or not any(isinstance(each, str) for each in distinct):
        return labels
    return [np.array([numbers[label] for label in part.tolist()]) for part in labels]


def _taken(samples: Samples, rows: NDArray) -> Samples:
    assert isinstance(samples.features, Series | Sounds)
    return replace(samples, features=samples.features[rows], labels=None)


def _fitted(samples: Samples) -> FrontEnd:
    signals = samples.features
    if isinstance(signals, Sounds):
        return SoundEncoder.fit(signals[:: math.ceil(len(signals) / _FITTED_CLIPS)])
    assert isinstance(signals, Series)
    encoder = SeriesEncoder.fit(signals.arrays, signals.channel_names)
    limits.check_limit(samples.where, encoder.channels, limits.CHANNELS, "spike channels")
    return encoder


def _encoded(samples: Samples, front_end: FrontEnd) -> Recordings:
    _check_kind(samples, front_end)
    signals = samples.features
    assert isinstance(signals, Series | Sounds)
    if isinstance(front_end, SeriesEncoder):
        spikes = front_end.encode(_matched(samples, front_end))
    else:
        assert isinstance(signals, Sounds)
        spikes = front_end.encode(signals)
    spikes.names = None if signals.names is None else np.array(signals.names, object)
    return spikes


def _check_kind(samples: Samples, front_end: FrontEnd | None) -> None:
    given = {Sounds: "sound", Series: "series"}.get(type(samples.features), "other data")
    if front_end is None:
        raise InputError(f"{samples.where}: {given}, but the network was not trained on {given}")
    if given != front_end.kind:
        needed = "sound files, or their folder" if front_end.kind == "sound" else "series"
        raise InputError(f"{samples.where}: {given}, but the network needs {needed}")


def _matched(samples: Samples, encoder: SeriesEncoder) -> list[NDArray]:
    """The series, with their channels in the order of training."""
    series = samples.features
    assert isinstance(series, Series)
    if series.channel_names and encoder.channel_names:
        given = list(series.channel_names)
        places = {name: find_name(name, given) for name in encoder.channel_names}
        if missing := [name for name, place in places.items() if place is None]:
            raise InputError(f"{samples.where}: it lacks the trained channels {listed(missing)}")
        return [one[np.array(list(places.values()))] for one in series.arrays]
    if series.arrays and series.channels != len(encoder.mean):
        raise InputError(
            f"{samples.where}: series of {series.channels} channels, "
            f"but those for training have {len(encoder.mean)}"
        )
    return series.arrays


def _examples(samples: Samples, labels: NDArray, front_end: FrontEnd) -> tuple[Example, ...]:
    """The first recording of each of a few classes."""
    firsts = np.sort(np.unique(labels, return_index=True)[1])[:_EXAMPLES]
    return tuple(_example(samples, int(row), front_end) for row in firsts)


def _example(samples: Samples, row: int, front_end: FrontEnd) -> Example:
    signals = samples.features
    if isinstance(front_end, SoundEncoder):
        assert isinstance(signals, Sounds)
        clip = read_clip(signals.files[row])
        skipped, _ = front_end.levels(clip)
        times_ms = np.arange(len(clip.samples)) * 1000 / clip.rate_hz - skipped * front_end.step_ms
        return Example(row, clip.samples[None], times_ms)
    series = _matched(samples, front_end)[row]
    last_ms = (len(front_end.levels(series)) - 1) * front_end.step_ms
    return Example(row, series.copy(), np.linspace(0, last_ms, series.shape[1]))
