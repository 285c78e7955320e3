"""Splits sounds or series, fits their encoder on the training part and applies it."""

import math

import numpy as np

from spikeloop.data.classes import class_indices
from spikeloop.data.dataset import Dataset, Recordings, Schema, Split
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import ClassName
from spikeloop.data.signals.raw import Series, Sounds
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.sound import SoundEncoder
from spikeloop.data.splitting import complete_splits
from spikeloop.support.errors import InputError

FrontEnd = SoundEncoder | SeriesEncoder
_FITTED_CLIPS = 100


def is_signals(features: object) -> bool:
    return isinstance(features, Series | Sounds)


def signal_dataset(
    parts: dict[str, Samples], names: tuple[ClassName, ...], options: DataOptions
) -> Dataset:
    # Row numbers are split in place of the signals, which are not yet features.
    numbered = {}
    for part, samples in parts.items():
        assert samples.labels is not None
        labels = class_indices(samples.where, samples.labels, names)
        numbered[part] = Split(np.arange(len(labels)), labels)
    chosen = complete_splits(parts["train"].where, numbered, options)
    raw = {}
    for part, split in chosen.items():
        source = parts.get(part, parts["train"])
        assert isinstance(source.features, Series | Sounds)
        raw[part] = Samples(source.where, source.features[np.asarray(split.features)], None)
    front_end = _fitted(raw["train"])
    splits = {part: Split(encoded(raw[part], front_end), chosen[part].labels) for part in raw}
    test = splits.get("test", splits["train"][:0])  # `data.test` is read later
    schema = Schema(class_names=names, front_end=front_end)
    return Dataset(splits["train"], splits["validation"], test, schema)


def encoded(samples: Samples, front_end: FrontEnd | None) -> Recordings:
    signals = samples.features
    if isinstance(signals, Sounds) and isinstance(front_end, SoundEncoder):
        return front_end.encode(signals)
    if isinstance(signals, Series) and isinstance(front_end, SeriesEncoder):
        return front_end.encode(signals.arrays)
    raise InputError(f"{samples.where}: not the kind of data that the network was trained on")


def _fitted(samples: Samples) -> FrontEnd:
    signals = samples.features
    if isinstance(signals, Sounds):
        return SoundEncoder.fit(signals[:: math.ceil(len(signals) / _FITTED_CLIPS)])
    assert isinstance(signals, Series)
    return SeriesEncoder.fit(signals.arrays, signals.channel_names)
