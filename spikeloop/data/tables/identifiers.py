"""Finds the columns that name a row or tell its time, and so describe no sample."""

import re
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.tables.columns import Column

Role = Literal["a row number", "an identifier", "a timestamp", "text with many values", "empty"]

FEWEST_ROWS = 20  # with fewer, a measurement may well rise evenly by chance
MOST_VALUES = 100  # of a text column
_PROBE_ROWS = 2000


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDENTIFIERS = _words("id uid uuid guid rowid recordid sampleid userid patientid subjectid")
# These may name a measurement too, so every word must be one of them, and the values must agree.
_NUMBERING = _words(
    "index idx row rows rownames rownum line no nr num number serial sample record case code key "
    "counter seq sequence frame obs observation patient customer subject unnamed #"
)
_STAMPS = _words("timestamp datetime date")
_TIMES = _words("time ts t epoch unix unixtime stamp elapsed clock created at millis micros")
# Units, and words that say only which time it is.
_TIME_DETAILS = _words("s ms us ns sec secs seconds min utc local start event log sample system")


def role_of(column: Column, name: str) -> Role | None:
    """What the column is, if it is no feature."""
    words = name_words(name)
    if column.holds == "dates":
        return "a timestamp"
    if column.holds == "text":
        values, rows = len(column.values()), len(column.numbers)
        if _IDENTIFIERS.intersection(words[-1:]) or values > max(10, 0.9 * rows):
            return "an identifier"
        return "text with many values" if values > min(MOST_VALUES, max(10, rows / 2)) else None
    if column.fault:
        return "an identifier" if _IDENTIFIERS.intersection(words[-1:]) else None
    head = column.numbers[:_PROBE_ROWS]
    if np.isnan(head).all() and np.isnan(column.numbers).all():
        return "empty"
    return _by_name(_present(head), words, name) or _by_behaviour(column.numbers)


def is_in_order(values: NDArray) -> bool:
    """Whether the values run one way, but for a few new starts."""
    steps = np.diff(_present(values))
    up, down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return up + down >= 10 and min(up, down) <= 0.05 * (up + down)


def name_words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _present(values: NDArray) -> NDArray[np.float64]:
    return values[values == values].astype(np.float64)


def _by_name(values: NDArray[np.float64], words: list[str], name: str) -> Role | None:
    if not words or not len(values):
        return None
    is_whole = bool(np.all(values == np.floor(values)))
    distinct = len(np.unique(values))
    told = [word for word in words if word not in _TIME_DETAILS]
    if is_whole and distinct > 2 and _IDENTIFIERS & {words[0], words[-1]}:
        return "an identifier"
    if is_whole and set(words) <= _NUMBERING:
        if np.sum(np.diff(values) == 1) > 0.75 * len(values):  # perhaps starting again and again
            return "a row number"
        if distinct >= 0.9 * len(values):
            return "an identifier"
    if told and told[-1] in _STAMPS and (len(told) == 1 or values.min() > 10_000):
        return "a timestamp"
    # A capital T is a temperature, and a time that is in no order is a duration.
    is_time = bool(told) and set(told) <= _TIMES and not re.match(r"T(?![a-zA-Z])", name)
    if is_time and is_in_order(values):
        return "a timestamp"
    return "a timestamp" if _TIMES.intersection(told) and _are_epoch_times(values) else None


def _by_behaviour(numbers: NDArray) -> Role | None:
    head = _present(numbers[:_PROBE_ROWS])
    if len(head) < FEWEST_ROWS:
        return None
    distinct = len(np.unique(head))
    if _are_epoch_times(head) and is_in_order(head):
        return "a timestamp"
    if 4 * distinct < len(head):  # such as an axis of a grid
        return None
    # The steps between sorted measurements vary widely. Those of a counter or a clock do not.
    steps = np.diff(head)
    step = np.median(steps)
    if step and np.mean(np.abs(steps - step) <= abs(step) / 2) >= 0.9:
        return "a row number" if abs(step) == 1 else "a timestamp"
    if distinct < len(head) or np.any(head != np.floor(head)):
        return None
    # Measured whole numbers that lie so close together would repeat: ten times, on average.
    values = _present(numbers)
    is_dense = len(values) ** 2 >= 20 * (np.ptp(values) + 1)
    return "a row number" if is_dense and len(np.unique(values)) == len(values) else None


def _are_epoch_times(values: NDArray[np.float64]) -> bool:
    """Seconds since 1970, or thousandths of them and so on, in the years 2000 to 2039."""
    low, high = values.min(), values.max()
    return any(9.46e8 * unit <= low and high <= 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))
