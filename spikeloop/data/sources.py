"""Chooses the reader for a path by what the file holds, not by its name."""

import gzip
import zlib
from pathlib import Path

from spikeloop.data.archive import read_archive
from spikeloop.data.arrays import as_images, samples_from_arrays
from spikeloop.data.builtin import BUILT_IN
from spikeloop.data.heidelberg import HDF5_MAGIC, read_heidelberg
from spikeloop.data.idx import GZIP_MAGIC, find_images, find_labels, is_idx, read_idx
from spikeloop.data.npz import read_npy
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.arrays import wanted_kind
from spikeloop.data.signals.folders import part_files, read_sound_folder
from spikeloop.data.signals.raw import Sounds
from spikeloop.data.signals.sources import as_series, read_text_source
from spikeloop.data.signals.wav import is_sound
from spikeloop.data.tables.files import is_workbook, read_parquet, read_workbook
from spikeloop.data.text import reading
from spikeloop.support.errors import InputError

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"MATLAB ": "a MATLAB file",
}
_WORKBOOKS = (".xlsx", ".xlsm")


def read_source(path: Path, options: DataOptions, like: Schema | None = None) -> dict[str, Samples]:
    """The samples under "train", or under the names of the parts that the source is split into."""
    with reading(path):
        if not path.exists():
            raise InputError(f"{path}: no such file, nor one of {', '.join(BUILT_IN)}")
        if path.is_dir():
            return _read_folder(path, options, like)
    parts = _read_file(path, options, like)
    return {part: as_series(samples, options, like) for part, samples in parts.items()}


def _read_folder(folder: Path, options: DataOptions, like: Schema | None) -> dict[str, Samples]:
    if images := find_images(folder):
        return {part: _read_images(file) for part, file in images.items()}
    if sounds := read_sound_folder(folder, like):
        return sounds
    parts = {}
    for part, file in part_files(folder, wanted_kind(options, like) == "series").items():
        is_text = file.suffix.lower() not in (".npz", ".h5", ".hdf5", ".gz")
        chosen = options.model_copy(update={"kind": "series"} if is_text else {})
        first, *others = read_source(file, chosen, like).values()
        if others:
            raise InputError(f"{file}: it is split already, so give it in place of its folder")
        # The other parts are read as the first was.
        parts[part], options = first, options.model_copy(update=first.choices)
    if not parts:
        raise InputError(
            f"{folder}: no IDX file such as train-images-idx3-ubyte.gz in this folder, no sound "
            "files, and no file named like X_TRAIN.tsv, X_TRAIN.ts, X_train.h5 or train.npz"
        )
    return parts


def _read_file(path: Path, options: DataOptions, like: Schema | None) -> dict[str, Samples]:
    with reading(path):
        start = _first_bytes(path)
    if is_sound(path) or (start.startswith(b"RIFF") and like and like.front_end):
        if like is None:
            raise InputError(f"{path}: training on sound needs a folder with one for each class")
        return {"train": Samples(str(path), Sounds([path], [path.name]), None, kinds=("sound",))}
    if start.startswith(HDF5_MAGIC):
        return {"train": samples_from_arrays(str(path), *read_heidelberg(path))}
    foreign = [kind for magic, kind in _FOREIGN.items() if start.startswith(magic)]
    if foreign or path.suffix.lower() == ".ods":
        kind = foreign[0] if foreign else "an OpenDocument workbook"
        raise InputError(f"{path}: {kind}; save it as CSV, xlsx or NPZ")
    if start.startswith(b"PAR1"):
        return {"train": read_parquet(path)}
    if start.startswith(b"PK") and (path.suffix.lower() in _WORKBOOKS or is_workbook(path)):
        return {"train": read_workbook(path, options, like)}
    if start.startswith(b"PK\3\4") or path.suffix.lower() == ".npz":
        return read_archive(path, options, like)
    if start.startswith(b"\x93NUMPY"):
        samples = samples_from_arrays(str(path), read_npy(path), None, None, options, like)
    elif is_idx(start):
        samples = _read_images(path)
    else:
        samples = read_text_source(path, options, like)
    return {"train": samples}


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():
        return b""  # A pipe can be read only once, so it is taken for a table.
    with path.open("rb") as file:
        start = file.read(8)
    if not start.startswith(GZIP_MAGIC):
        return start
    try:
        with gzip.open(path) as unpacked:
            start = unpacked.read(8)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: truncated or damaged gzip file") from None
    if start.startswith((b"PK\3\4", b"\x93NUMPY", b"PAR1", *_FOREIGN)):
        raise InputError(f"{path}: only text and IDX files are read gzipped; unpack this one first")
    return start


def _read_images(path: Path) -> Samples:
    labels = find_labels(path)
    return as_images(samples_from_arrays(str(path), read_idx(path), labels and read_idx(labels)))
