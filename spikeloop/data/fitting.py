"""Fits the scaling from features to input levels, on the training rows alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.limits import check_limit
from spikeloop.data.schema import Scaling
from spikeloop.golden_model.architecture import MAX_INPUTS
from spikeloop.support.errors import InputError

REACH = 2.5  # standard deviations from the mean to the top input level
FEW_FEATURES = 20
CLIPPED_SHARE = 0.005
SPARSE_SHARE = 0.7


def fit_scaling(
    where: str, rows: NDArray, kind: str, is_image: bool, flags: Sequence[int] = ()
) -> Scaling:
    """`flags` are the features that stand for one value of a text column."""
    low, high = rows.min(axis=0).astype(np.float64), rows.max(axis=0).astype(np.float64)
    if max(-low.min(), high.max()) > 1e150:
        raise InputError(f"{where}: a feature is beyond 1e150, too large to scale")
    if kind == "none":
        if low.min() < 0 or high.max() > 1:
            raise InputError(
                f"{where}: data.scaling=none needs features from 0 to 1, "
                f"not from {low.min():g} to {high.max():g}"
            )
        return Scaling.uniform(len(low))
    if np.all(low == high):
        raise InputError(f"{where}: no feature varies, so there is nothing to learn from")
    if kind == "auto" and is_image and low.min() >= 0:
        is_bytes = rows.dtype == np.uint8 and high.max() > 127
        return Scaling.uniform(len(low), 255.0 if is_bytes else float(high.max()))
    if kind == "range":
        one = np.where(high > low, high, low + np.maximum(np.abs(low), 1))
        columns = tuple(range(len(low)))
        return Scaling(features=len(low), column=columns, zero=low.tolist(), one=one.tolist())
    return _standard(where, rows, low, high, set(flags))


def _standard(where: str, rows: NDArray, low: NDArray, high: NDArray, flags: set[int]) -> Scaling:
    """Separate inputs above and below each feature's mean, so that no offset has to be learned."""
    varying = np.flatnonzero(high > low).tolist()
    check_limit(where, len(varying), MAX_INPUTS // 2, "features to scale in two directions")
    # A few features cannot tell many classes apart unless one layer can bend its boundaries.
    pieces = 2 if len(set(varying) - flags) <= FEW_FEATURES else 1
    inputs = []
    for column in varying:
        if column in flags:
            inputs.append((column, 0.0, 1.0))
            continue
        centre, spread = _centre_and_spread(rows[:, column].astype(np.float64))
        for direction, reached in ((1, high[column]), (-1, low[column])):
            edges = centre + direction * np.linspace(0, REACH * spread, pieces + 1)
            inputs += [
                (column, zero, one)
                for zero, one in pairwise(edges.tolist())
                if direction * (reached - zero) > 0 and zero != one
            ]
    if not inputs:
        raise InputError(f"{where}: the features vary only in their last digit")
    columns, zero, one = zip(*inputs, strict=True)
    return Scaling(features=len(low), column=columns, zero=zero, one=one)


def _centre_and_spread(values: NDArray[np.float64]) -> tuple[float, float]:
    """Centre and deviation, with the outermost values clipped so that no outlier sets them."""
    lowest = np.quantile(values, CLIPPED_SHARE, method="higher")
    highest = np.quantile(values, 1 - CLIPPED_SHARE, method="lower")
    if lowest < highest:
        values = np.clip(values, lowest, highest)
    # A sparse feature's usual value is left silent: spikes for it would say nothing.
    usual = np.quantile(values, 0.5, method="lower")
    is_sparse = np.mean(values == usual) >= SPARSE_SHARE
    return float(usual if is_sparse else values.mean()), float(values.std())
