"""Reads one sound file, through libsndfile."""

from pathlib import Path

import numpy as np

from spikeloop.data import limits
from spikeloop.data.signals.sound import Clip
from spikeloop.data.text import reading
from spikeloop.support.errors import InputError

SUFFIXES = (".wav", ".wave", ".flac", ".ogg", ".mp3", ".aif", ".aiff")


def read_clip(path: Path) -> Clip:
    """The mean of the file's channels."""
    import soundfile

    try:
        with reading(path), path.open("rb") as file, soundfile.SoundFile(file) as sound:
            limits.check_limit(path, sound.frames * sound.channels, limits.CELLS, "samples")
            samples, rate_hz = sound.read(always_2d=True), sound.samplerate
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: damaged, or not a sound file ({error.error_string})") from None
    if not np.isfinite(samples).all():
        raise InputError(f"{path}: damaged: some samples are not finite numbers")
    return Clip(samples.mean(axis=1), rate_hz)
