"""Flattens images into rows, resizing them if asked."""

import math

import numpy as np
from numpy.typing import NDArray

from spikeloop.support.errors import InputError

_CHUNK = 2048


def as_rows(where: str, features: NDArray, image_size: int | None) -> NDArray:
    """With `image_size`, each new pixel is the mean of the area that it covers."""
    if image_size is None:
        return features.reshape(len(features), -1)
    shape = [size for size in features.shape[1:] if size > 1]
    if len(shape) == 1 and math.isqrt(shape[0]) ** 2 == shape[0]:
        shape = [math.isqrt(shape[0])] * 2
    if len(shape) != 2 or image_size > min(shape):
        raise InputError(
            f"{where}: data.image_size needs grey images of at least {image_size} x {image_size} "
            f"pixels, not samples of shape {features.shape[1:]}"
        )
    down, across = (_overlaps(size, image_size) for size in shape)
    is_bytes = features.dtype == np.uint8
    rows = np.empty((len(features), image_size**2), np.uint8 if is_bytes else np.float64)
    for start in range(0, len(features), _CHUNK):
        images = features[start : start + _CHUNK].reshape(-1, *shape)
        # The overlaps are whole numbers, so bytes give the same result on any machine.
        means = (down @ images @ across.T / math.prod(shape)).reshape(len(images), -1)
        rows[start : start + _CHUNK] = np.rint(means) if is_bytes else means
    return rows


def _overlaps(old: int, new: int) -> NDArray[np.float64]:
    """How much of each old pixel lies in each new one, in units of 1 / new."""
    old_edges, new_edges = np.arange(old + 1) * new, np.arange(new + 1)[:, None] * old
    overlap = np.minimum(old_edges[1:], new_edges[1:]) - np.maximum(old_edges[:-1], new_edges[:-1])
    return np.maximum(overlap, 0).astype(np.float64)
