"""Reads MNIST's IDX format, gzipped or not."""

import gzip
import math
import re
import struct
import zlib
from io import BufferedIOBase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.text import reading
from spikeloop.support.errors import InputError

GZIP_MAGIC = b"\x1f\x8b"
_TYPES = {0x08: "u1", 0x09: "i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}
_PARTS = {"train": "train", "test": "t10k|test"}


def is_idx(start: bytes) -> bool:
    return len(start) >= 4 and start[:2] == b"\0\0" and start[2] in _TYPES and 0 < start[3] <= 8


def read_idx(path: Path) -> NDArray:
    with reading(path), path.open("rb") as file:
        if not file.peek(2).startswith(GZIP_MAGIC):
            return _read_array(file, path)
        try:
            return _read_array(gzip.GzipFile(fileobj=file), path)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{path}: truncated or damaged gzip file") from None


def find_images(folder: Path) -> dict[str, Path]:
    """The image files of an IDX folder, under "train" and "test"."""
    with reading(folder):
        names = sorted(file.name for file in folder.iterdir() if file.is_file())
    found = {}
    for part, word in _PARTS.items():
        pattern = rf"(?!\.).*({word})[-_.]images[-_.]idx\d[-_.]\w+(\.gz)?"
        matches = [name for name in names if re.fullmatch(pattern, name)]
        # A download is often left beside its unpacked copy.
        if len({name.removesuffix(".gz") for name in matches}) > 1:
            raise InputError(f"{folder}: both {matches[0]} and {matches[-1]} hold {part} images")
        if matches:
            found[part] = folder / matches[0]
    return found


def find_labels(images: Path) -> Path | None:
    """The label file that goes with an image file."""
    name, renamed = re.subn(r"images([-_.]idx)\d([-_.])\w+(\.gz)?$", r"labels\g<1>1\2", images.name)
    candidates = (images.with_name(name + ending) for ending in ("ubyte", "ubyte.gz", "int"))
    return next((path for path in candidates if renamed and path.is_file()), None)


def _read_array(file: BufferedIOBase, path: Path) -> NDArray:
    magic = file.read(4)
    if not is_idx(magic):
        raise InputError(f"{path}: not an IDX file")
    dimensions = file.read(4 * magic[3])
    if len(dimensions) < 4 * magic[3]:
        raise InputError(f"{path}: truncated in its header")
    shape = struct.unpack(f">{magic[3]}I", dimensions)
    dtype = np.dtype(_TYPES[magic[2]])
    size = math.prod(shape) * dtype.itemsize
    if size == 0:
        raise InputError(f"{path}: holds no data")
    limits.check_limit(path, size, limits.ARRAY_BYTES, "bytes")
    content = file.read(size)
    if len(content) < size:
        raise InputError(f"{path}: truncated: {len(content):,} of {size:,} bytes of data")
    if file.read(1):
        raise InputError(f"{path}: more data than the {size:,} bytes that its header declares")
    return np.frombuffer(content, dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)
