"""Finds the sound files of a folder, with their classes and parts."""

from pathlib import Path

import numpy as np

from spikeloop.data.samples import Samples
from spikeloop.data.signals.raw import Sounds
from spikeloop.data.signals.wav import SUFFIXES


def read_sound_folder(folder: Path) -> dict[str, Samples]:
    parts = {part: folder / part for part in ("train", "validation", "test")}
    parts = {part: path for part, path in parts.items() if path.is_dir()} or {"train": folder}
    return {part: _labelled(path) for part, path in parts.items()}


def _labelled(folder: Path) -> Samples:
    files = sorted(file for file in folder.glob("*/*") if file.suffix.lower() in SUFFIXES)
    labels = np.array([file.parent.name for file in files], object)
    return Samples(str(folder), Sounds(files), labels, kinds=("sound",))
