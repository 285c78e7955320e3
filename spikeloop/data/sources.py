"""Chooses the reader for a path by what the file holds, not by its name."""

import gzip
import zlib
from pathlib import Path

from spikeloop.data.archive import read_archive
from spikeloop.data.arrays import as_images, samples_from_arrays
from spikeloop.data.builtin import BUILT_IN
from spikeloop.data.idx import GZIP_MAGIC, find_images, find_labels, is_idx, read_idx
from spikeloop.data.npz import read_npy
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.sources import read_signals
from spikeloop.data.tables.files import is_workbook, read_parquet, read_text_table, read_workbook
from spikeloop.data.text import reading
from spikeloop.support.errors import InputError

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB ": "a MATLAB file",
}
_WORKBOOKS = (".xlsx", ".xlsm")


def read_source(path: Path, options: DataOptions, like: Schema | None = None) -> dict[str, Samples]:
    """The samples under "train", or under the names of the parts that the source is split into."""
    with reading(path):
        if not path.exists():
            raise InputError(f"{path}: no such file, nor one of {', '.join(BUILT_IN)}")
        if signals := read_signals(path, options, like):
            return signals
        if path.is_dir():
            return {part: _read_images(file) for part, file in find_images(path).items()}
        start = _first_bytes(path)
    foreign = [kind for magic, kind in _FOREIGN.items() if start.startswith(magic)]
    if foreign or path.suffix.lower() == ".ods":
        kind = foreign[0] if foreign else "an OpenDocument workbook"
        raise InputError(f"{path}: {kind}; save it as CSV, xlsx or NPZ")
    if start.startswith(b"PAR1"):
        return {"train": read_parquet(path)}
    if start.startswith(b"PK") and (path.suffix.lower() in _WORKBOOKS or is_workbook(path)):
        return {"train": read_workbook(path, options, like)}
    if start.startswith(b"PK\3\4") or path.suffix.lower() == ".npz":
        return read_archive(path, options.label)
    if start.startswith(b"\x93NUMPY"):
        samples = samples_from_arrays(str(path), read_npy(path), None)
    elif is_idx(start):
        samples = _read_images(path)
    else:
        samples = read_text_table(path, options, like)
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
