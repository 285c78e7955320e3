"""Reads the HDF5 layout of the Spiking Heidelberg Digits and Spiking Speech Commands."""

import gzip
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data import limits
from spikeloop.data.events import Fields, RawEvents, join_fields
from spikeloop.data.idx import GZIP_MAGIC
from spikeloop.support.errors import InputError, missing_extra

HDF5_MAGIC = b"\x89HDF"
_BLOCK = 64


def read_heidelberg(path: Path) -> tuple[RawEvents, NDArray | None]:
    """The recordings, whose times are in seconds, and their labels if there are any."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("h5py", "hdf5") from None
    try:
        with _unpacked(path) as unpacked, h5py.File(unpacked, "r") as file:
            times, units, labels = map(file.get, ("spikes/times", "spikes/units", "labels"))
            if not all(isinstance(each, h5py.Dataset) and each.ndim for each in (times, units)):
                raise InputError(
                    f"{path}: an HDF5 file without spikes/times and spikes/units, which the "
                    "Heidelberg layout has; save other data as CSV or NPZ"
                )
            limits.check_limit(path, len(times), limits.ROWS, "recordings")
            if len(times) != len(units):
                raise InputError(f"{path}: spikes/times and spikes/units differ in length")
            raw = join_fields(_recordings(path, times, units), str(path))
            labels = np.asarray(labels) if isinstance(labels, h5py.Dataset) else None
    except (OSError, EOFError, KeyError, RuntimeError, zlib.error) as error:
        raise InputError(f"{path}: truncated or damaged HDF5 file ({error})") from None
    return replace(raw, time_unit="s"), labels


def _recordings(path: Path, times: Any, units: Any) -> Iterator[Fields]:
    for start in range(0, len(times), _BLOCK):
        block = zip(times[start : start + _BLOCK], units[start : start + _BLOCK], strict=True)
        for index, (t, x) in enumerate(block, start):
            if np.ndim(t) != 1 or np.shape(t) != np.shape(x):
                raise InputError(f"{path}, recording {index}: not a list of times with a unit each")
            yield {"t": t, "x": x}


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The sets are published gzipped, and HDF5 needs to seek."""
    with path.open("rb") as file:
        if not file.peek(2).startswith(GZIP_MAGIC):
            yield file
            return
        with tempfile.TemporaryFile() as unpacked:
            shutil.copyfileobj(gzip.GzipFile(fileobj=file), unpacked)
            yield unpacked
