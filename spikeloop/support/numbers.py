"""Whole numbers, however they were written."""

from typing import Any


def as_whole(value: Any) -> Any:
    """`np.int64(10)`, `1e2` and `100.0` as an `int`. Anything else stays, to be refused."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool):
        return value
    is_whole_float = isinstance(value, float) and value.is_integer()
    is_index = hasattr(value, "__index__") and not hasattr(value, "shape")
    return int(value) if is_whole_float or is_index else value
