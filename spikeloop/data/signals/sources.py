"""Recognises the files and folders that hold sound or series."""

from pathlib import Path

from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.folders import read_sound_folder
from spikeloop.data.signals.ucr import read_ucr


def read_signals(path: Path, options: DataOptions, like: Schema | None) -> dict[str, Samples]:
    """The samples of each part, or nothing if the path holds other data."""
    if not path.is_dir():
        return {}
    if next(path.rglob("*.wav"), None):
        return read_sound_folder(path)
    files = {part: sorted(path.glob(f"*_{part.upper()}.tsv")) for part in ("train", "test")}
    return {part: read_ucr(found[0], options.encoding) for part, found in files.items() if found}
