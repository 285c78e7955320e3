"""The range of each feature in training, and whether new rows keep to it."""

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.messages import listed, quoted
from spikeloop.data.schema import Schema, Summary
from spikeloop.support.messages import warn

FAR = 3  # widths of the training range, beyond its end
SHRUNK = 100


def summarize(rows: NDArray, fill: NDArray) -> Summary:
    low, high = (
        tuple(ends.astype(float).tolist()) for ends in (rows.min(axis=0), rows.max(axis=0))
    )
    return Summary(low=low, high=high, fill=tuple(fill.tolist()))


def summary_of(schema: Schema) -> Summary:
    """Without a stored one: the range that the inputs cover, and the value that is silent."""
    if schema.summary is not None:
        return schema.summary
    assert schema.scaling is not None
    low, high, fill = ([0.0] * schema.features for _ in range(3))
    scaling, met = schema.scaling, set()
    for column, zero, one in zip(scaling.column, scaling.zero, scaling.one, strict=True):
        if column not in met:
            low[column] = high[column] = fill[column] = zero
            met.add(column)
        low[column], high[column] = min(low[column], one), max(high[column], one)
    return Summary.model_construct(low=tuple(low), high=tuple(high), fill=tuple(fill))


def check_range(where: str, rows: NDArray, schema: Schema) -> None:
    """Warn of values that suggest other units than in training."""
    summary = summary_of(schema)
    low, high = np.array(summary.low), np.array(summary.high)
    least, most = rows.min(axis=0).astype(np.float64), rows.max(axis=0).astype(np.float64)
    varies, reach = high > low, FAR * (high - low)
    if len(far := np.flatnonzero(varies & ((least < low - reach) | (most > high + reach)))):
        outside = (rows[:, far] < (low - reach)[far]) | (rows[:, far] > (high + reach)[far])
        names = schema.feature_names
        shown = "; ".join(
            f"{quoted(names[i]) if names else f'feature {i + 1}'} runs from {least[i]:.4g} to "
            f"{most[i]:.4g}, in training from {low[i]:.4g} to {high[i]:.4g}"
            for i in far[:3]
        )
        warn(
            f"{where}: {outside.any(axis=1).sum():,} of {len(rows):,} rows have values far outside "
            f"the training range, which are clipped: are the units the same? {shown}"
            + (f"; and {len(far) - 3:,} more features" if len(far) > 3 else "")
        )
        return
    if len(small := _shrunk(rows, summary)):
        names = schema.feature_names
        shown = listed(names[i] for i in small) if names else f"feature {small[0] + 1}"
        warn(
            f"{where}: values are over {SHRUNK} times smaller than they could be in training: "
            f"are the units the same? See {shown}"
        )


def _shrunk(rows: NDArray, summary: Summary) -> NDArray[np.intp]:
    """The features whose values all lie far nearer to zero than in training."""
    low, high, fill = np.array(summary.low), np.array(summary.high), np.array(summary.fill)
    measured = np.where(rows == fill, 0, rows)  # a filled gap says nothing of the units
    now = np.maximum(-measured.min(axis=0).astype(np.float64), measured.max(axis=0))
    is_small = (high > low) & (SHRUNK * now < np.maximum(-low, high))
    # A long tail alone makes ordinary values look small, so they must be below the usual size too.
    typical = np.maximum(np.abs(fill), np.minimum(-low, high))
    usual = np.where(np.count_nonzero(measured, axis=0) >= 10, typical, np.maximum(low, -high))
    if len(rows) >= 10 and is_small[high > low].all():
        return np.flatnonzero(is_small & (now > 0))
    return np.flatnonzero(is_small & (now > 0) & (10 * now < usual))
