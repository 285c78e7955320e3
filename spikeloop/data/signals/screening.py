"""Tells the user what was read, and what in it is damaged or doubtful."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.messages import listed
from spikeloop.data.samples import Samples
from spikeloop.data.signals.raw import Series, Sounds
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.wav import is_cut_short, read_clip
from spikeloop.data.tables.doubts import ranks_within_classes
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warn

# In training deviations, for the median series: how far off its mean is, or how wide it swings.
_FAR = 10
_DRIFTING = 0.8  # the correlation of a channel's level with its place in the file, within classes
_LEAST_KEPT = 0.1  # of the variance, once a series is averaged down to its steps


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
    points = np.median([one.shape[1] for one in series])
    if points < encoder.mean_points / 10:
        warn(
            f"{where}: {len(series):,} series of about {points:,.0f} time points, and those of "
            f"training have {encoder.mean_points:,.0f}; is the first axis the recordings?"
        )
    names = encoder.channel_names or range(1, len(sizes) + 1)
    if far := [name for name, size in zip(names, sizes, strict=True) if size > _FAR]:
        warn(
            f"{where}: the values of channel {listed(far)} lie up to {sizes.max():,.0f} standard "
            "deviations from those of training; are they in the same unit?"
        )
    elif len(probe) > 1 and np.nanmax(np.ptp(np.nan_to_num(np.concatenate(probe)), axis=0)) < 0.02:
        warn(f"{where}: the values hardly vary beside those of training; is the unit the same?")


def doubt_drift(where: str, series: Series, labels: NDArray) -> None:
    """If the classes were recorded one after another, a battery's voltage tells them apart."""
    classes = np.unique(labels, return_inverse=True)[1]
    if len(classes) - classes.max() < 16 or np.count_nonzero(np.diff(classes)) > len(classes) / 4:
        return

    def within_classes(values: NDArray) -> NDArray:
        ranks = ranks_within_classes(values, classes)
        return ranks / (np.linalg.norm(ranks) or 1)

    places = within_classes(np.arange(len(classes)))
    levels = np.array([np.ma.masked_invalid(one).mean(axis=1).filled(0) for one in series.arrays])
    named = zip(series.channel_names or (), levels.T, strict=True)
    if drifting := [name for name, each in named if abs(within_classes(each) @ places) > _DRIFTING]:
        warn(
            f"{where}: the classes come one after another and {listed(drifting)} drifts through "
            "the file, which may give them away; data.ignore leaves a column out"
        )


def doubts_of_averaging(where: str, series: list[NDArray], encoder: SeriesEncoder) -> list[str]:
    """Little is left of a waveform once hundreds of its points are one step."""
    factor = encoder.mean_points / encoder.mean_steps
    if factor < 2:
        return []
    probe = [encoder.levels(one) for one in series[:: len(series) // 50 + 1]]
    kept = np.mean(np.nan_to_num(np.concatenate(probe)) ** 2, axis=0).max()
    if kept >= _LEAST_KEPT:
        return []
    return [
        f"{where}: a step is the mean of {factor:,.0f} time points, which keeps {kept:.0%} of the "
        "variance; give sound or vibration as WAV files, whose encoder hears frequencies"
    ]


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
