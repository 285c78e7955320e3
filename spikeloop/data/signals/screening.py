"""Tells the user what was read, and what in it is damaged or doubtful."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.messages import listed
from spikeloop.data.samples import Samples
from spikeloop.data.signals.raw import Series, Sounds
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.wav import is_cut_short, read_clip
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warn

# In training deviations, for the median series: how far off its mean is, or how wide it swings.
_FAR = 10


def screened(samples: Samples) -> Samples:
    """Without the files of a folder that cannot be read."""
    if isinstance(samples.features, Sounds):
        return _readable(samples, samples.features)
    if isinstance(samples.features, Series):
        gaps = [np.count_nonzero(np.isnan(one)) for one in samples.features.arrays]
        if any(gaps):
            note(
                f"{samples.where}: {sum(gaps):,} missing values in {np.count_nonzero(gaps):,} "
                "series are filled in from their neighbours"
            )
        _doubt_zeros(samples.where, samples.features.arrays)
    return samples


def describe(parts: list[Samples]) -> str:
    count = sum(np.size(np.asarray(part.labels)) for part in parts)
    series = [part.features for part in parts if isinstance(part.features, Series)]
    if not series:
        return f"{count:,} sound files"
    lengths = sorted({one.shape[1] for part in series for one in part.arrays})
    span = f"{lengths[0]:,}" + (f" to {lengths[-1]:,}" if len(lengths) > 1 else "")
    channels, names = series[0].channels, series[0].channel_names
    return (
        f"{count:,} series of {span} time points in {channels:,} channel{'s' * (channels > 1)}"
        + (f": {listed(names)}" if names else "")
    )


def doubt_range(where: str, series: list[NDArray], encoder: SeriesEncoder) -> None:
    """Values in another unit saturate the encoder, or never move it."""
    probe = [encoder.levels(one) for one in series[:: len(series) // 200 + 1]]
    sizes = np.median([np.sqrt(np.mean(np.nan_to_num(one) ** 2, axis=0)) for one in probe], axis=0)
    names = encoder.channel_names or range(1, len(sizes) + 1)
    if far := [name for name, size in zip(names, sizes, strict=True) if size > _FAR]:
        warn(
            f"{where}: the values of channel {listed(far)} lie up to {sizes.max():,.0f} standard "
            "deviations from those of training; are they in the same unit?"
        )
    elif len(probe) > 1 and np.nanmax(np.ptp(np.nan_to_num(np.concatenate(probe)), axis=0)) < 0.02:
        warn(f"{where}: the values hardly vary beside those of training; is the unit the same?")


def _doubt_zeros(where: str, series: list[NDArray]) -> None:
    tails = [int(np.argmax(one[:, ::-1].any(axis=0))) for one in series]
    is_padded = len({one.shape for one in series}) == 1 and len(set(tails)) > 2
    if is_padded and np.median(tails) >= 3:
        note(f"{where}: the zeros at the ends of the series count as values; NaN would be padding")


def _readable(samples: Samples, sounds: Sounds) -> Samples:
    kept, errors, silent, short = [], [], [], []
    for row, (file, name) in enumerate(zip(sounds.files, sounds.names, strict=True)):
        try:
            if not np.ptp(read_clip(file).samples):
                silent.append(name)
            if is_cut_short(file):
                short.append(name)
            kept.append(row)
        except InputError as error:
            if not sounds.may_skip:
                raise
            errors.append((name, error))
    where = samples.where
    if not kept:
        raise InputError(f"{where}: none of its sound files can be read; {errors[0][1]}")
    if errors:
        names = listed(name for name, _ in errors)
        warn(f"{where}: {len(errors):,} files are left out: {names}; {errors[0][1]}")
    if silent:
        note(f"{where}: {len(silent):,} files are silent, and give no spikes: {listed(silent)}")
    if short:
        warn(f"{where}: {len(short):,} files are cut short, and read to there: {listed(short)}")
    labels = None if samples.labels is None else samples.labels[kept]
    return replace(samples, features=sounds[np.array(kept)], labels=labels)
