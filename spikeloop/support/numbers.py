"""Whole numbers, however they were written."""

import numbers
from typing import Any


def as_whole(value: Any) -> Any:
    """`np.int64(10)`, `1e2` and `100.0` as an `int`. Anything else stays, to be refused."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool):
        return value
    is_whole_float = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole_float or isinstance(value, numbers.Integral) else value
