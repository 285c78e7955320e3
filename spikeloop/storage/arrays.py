"""Writes NumPy files atomically, and the same byte for byte."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from spikeloop.support.files import write_atomically


def write_npz(path: Path, arrays: Mapping[str, np.ndarray]) -> Path:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")  # has a fixed date, unlike np.savez's
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)
    return write_atomically(path, content.getvalue())


def write_npy(path: Path, array: np.ndarray) -> Path:
    content = io.BytesIO()
    np.save(content, array, allow_pickle=False)
    return write_atomically(path, content.getvalue())
