"""Reads NumPy files without unpickling, and without trusting the sizes they declare."""

import lzma
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from numpy.lib import format as npy
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.text import reading
from spikeloop.support.errors import InputError

# What zipfile and NumPy raise between them on a damaged file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    tokenize.TokenError,
    EOFError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def read_npz(path: str | Path, max_bytes: int = limits.ARRAY_BYTES) -> dict[str, NDArray]:
    """Every array of an .npz file, by name."""
    with _checked(Path(path), ".npz"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        limits.check_limit(path, len(members), limits.ARRAYS, "arrays")
        unpacked = sum(member.file_size for member in members)
        limits.check_limit(path, unpacked, max_bytes, "bytes when unpacked")
        arrays = {}
        for member in members:
            name = member.filename.removesuffix(".npy")
            if name == member.filename:
                raise InputError(f"{path}: not an .npz file: it holds {name!r}")
            if name in arrays:
                raise InputError(f"{path}: two arrays are named {name!r}")
            with archive.open(member) as file:
                arrays[name] = _read_array(file, member.file_size, f"{path}, array {name!r}")
        return arrays


def read_npy(path: str | Path, max_bytes: int = limits.ARRAY_BYTES) -> NDArray:
    with _checked(Path(path), ".npy"), Path(path).open("rb") as file:
        size = Path(path).stat().st_size
        limits.check_limit(path, size, max_bytes, "bytes")
        return _read_array(file, size, str(path))


@contextmanager
def _checked(path: Path, kind: str) -> Iterator[None]:
    with reading(path):
        try:
            yield
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(f"{path}: truncated, damaged or not an {kind} file") from None


def _read_array(file: IO[bytes], size: int, where: str) -> NDArray:
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{where}: holds pickled Python objects, which are never loaded; "
            "save numbers, or text with .astype(str)"
        )
    declared = math.prod(shape) * max(dtype.itemsize, 1)
    if declared > size - file.tell():
        raise InputError(f"{where}: truncated: its header declares {declared:,} bytes")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
