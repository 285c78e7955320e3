"""Reads one sound file, through libsndfile."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.data import limits
from spikeloop.data.signals.sound import Clip
from spikeloop.data.text import reading
from spikeloop.support.errors import InputError, ToolError

_SUFFIXES = (".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".au")
UNREAD_SUFFIXES = (".m4a", ".aac", ".wma", ".webm", ".mp4", ".3gp", ".amr")
_LOWEST_HZ, _HIGHEST_HZ = 1000, 768_000


def is_sound(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def read_clip(path: Path) -> Clip:
    """The mean of the file's channels, or its loudest one if they cancel."""
    with _opened(path) as sound:
        limits.check_limit(path, sound.frames * sound.channels, limits.CELLS, "samples")
        samples, rate_hz = sound.read(sound.frames, always_2d=True), sound.samplerate
    if not len(samples):
        raise InputError(f"{path}: holds no samples")
    if not np.isfinite(samples).all():
        raise InputError(f"{path}: damaged: some samples are not finite numbers")
    if not _LOWEST_HZ <= rate_hz <= _HIGHEST_HZ:
        raise InputError(f"{path}: a rate of {rate_hz:,} Hz is not that of sound")
    if samples.shape[1] == 1:
        return Clip(samples[:, 0], rate_hz)
    mixed, spread = samples.mean(axis=1), samples.std(axis=0)
    if mixed.std() < spread.max() / (2 * len(spread)):
        mixed = samples[:, spread.argmax()]
    return Clip(mixed, rate_hz)


def is_cut_short(path: Path) -> bool:
    """libsndfile reads such a file as far as it goes, and only logs that."""
    with _opened(path) as sound:
        sizes = re.search(r"^\s*data : (\d+) \(should be (\d+)\)", sound.extra_info, re.MULTILINE)
    # A program that writes to a pipe cannot know the size, and states a huge one.
    return sizes is not None and int(sizes[2]) < int(sizes[1]) < 2**31 - 2**16


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import soundfile
    except OSError:
        raise ToolError("sound files need libsndfile, as from: apt install libsndfile1") from None
    try:
        with reading(path):
            path.open("rb").close()  # for the reason, which libsndfile does not tell
        with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: damaged, or not a sound file ({error.error_string})") from None
