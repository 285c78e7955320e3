"""Finds the columns that name a row or tell its time, and so describe no sample."""

import re
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.tables.columns import Column

Role = Literal[
    "a row number", "an identifier", "a group", "a timestamp", "text with many values", "empty"
]

FEWEST_ROWS = 20  # with fewer, a measurement may well rise evenly by chance
MOST_VALUES = 100  # of a text column
_FEW_VALUES = 10
_PROBE_ROWS = 2000


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDENTIFIERS = _words("id uid uuid guid rowid recordid sampleid userid patientid subjectid")
# These may name a measurement too, so every word must be one of them, and the values must agree.
_NUMBERING = _words(
    "index idx row rows rownames rownum line no nr num number serial sample record case code key "
    "counter seq sequence frame obs observation patient customer subject unnamed #"
)
# Whom or what several rows were measured on.
_GROUPS = _words(
    "subject subj patient participant user person volunteer speaker customer student session "
    "subjectid patientid userid"
)
_GROUP_DETAILS = _words("id no nr nbr num number code name index idx #")
_DURATIONS = _words("lap duration pace split length runtime elapsed finish")
_STAMPS = _words("timestamp datetime date")
_TIMES = _words("time ts t epoch unix unixtime stamp elapsed clock created at millis micros")
# Units, and words that say only which time it is.
_TIME_DETAILS = _words("s ms us ns sec secs seconds min utc local start event log sample system")


def role_of(column: Column, name: str) -> Role | None:
    """What the column is, if it is no feature."""
    words = name_words(name)
    if column.holds == "dates":
        return None if _is_duration(column, words) else "a timestamp"
    if _is_group(column, words):
        return "a group"
    if column.holds == "text":
        values, rows = len(column.values()), len(column.numbers)
        is_named = _IDENTIFIERS.intersection(words[-1:]) and not _is_category(words, values, rows)
        if is_named or values > max(_FEW_VALUES, 0.9 * rows):
            return "an identifier"
        is_many = values > min(MOST_VALUES, max(_FEW_VALUES, rows / 2))
        return "text with many values" if is_many else None
    if column.fault:
        return "an identifier" if _IDENTIFIERS.intersection(words[-1:]) else None
    head = column.numbers[:_PROBE_ROWS]
    if np.isnan(head).all() and np.isnan(column.numbers).all():
        return "empty"
    return _by_name(column.numbers, words, name) or _by_behaviour(column.numbers)


def is_in_order(values: NDArray) -> bool:
    """Whether the values run one way, but for a few new starts."""
    steps = np.diff(_present(values))
    up, down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return up + down >= 10 and min(up, down) <= 0.05 * (up + down)


def name_words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _present(values: NDArray) -> NDArray[np.float64]:
    return values[values == values].astype(np.float64)


def are_whole(values: NDArray) -> bool:
    return bool(np.all(_present(values) % 1 == 0))


def _is_duration(column: Column, words: list[str]) -> bool:
    """Whether times such as 1:23 tell how long, and not when."""
    if (durations := column.as_durations()) is column:
        return False
    is_clock = (_TIMES | _STAMPS).intersection(words) or is_in_order(durations.numbers)
    return bool(_DURATIONS.intersection(words)) or not is_clock


def _is_group(column: Column, words: list[str]) -> bool:
    told = set(words) - _GROUP_DETAILS
    if not told or not told <= _GROUPS or not are_whole(column.numbers):
        return False
    values = column.values()
    # A few plain words are kinds, such as the subjects at a school.
    are_names = len(values) > _FEW_VALUES or all(re.search(r"\d", str(each)) for each in values)
    return 2 < len(values) <= len(column.numbers) / 2 and (are_names or len(told) < len(words))


def _is_category(words: list[str], values: int, rows: int) -> bool:
    """Such as a region_id with three values."""
    return len(words) > 1 and values <= min(_FEW_VALUES, rows / 2)


def _is_named_id(words: list[str], name: str) -> bool:
    """Before a unit, as in Id_mA and ID (mm), it is a current or a diameter."""
    has_unit = re.search(r"[(\[]", name) or len("".join(words[1:])) <= 2
    is_first = words[0] in _IDENTIFIERS and (not has_unit or words[-1] in _GROUP_DETAILS)
    return is_first or words[-1] in _IDENTIFIERS


def _by_name(numbers: NDArray, words: list[str], name: str) -> Role | None:
    values = _present(numbers[:_PROBE_ROWS])
    if not words or not len(values):
        return None
    is_whole = are_whole(values)
    distinct = len(np.unique(values))
    told = [word for word in words if word not in _TIME_DETAILS]
    if is_whole and _is_named_id(words, name):
        count = len(np.unique(_present(numbers)))
        if count > 2 and not _is_category(words, count, len(numbers)):
            return "an identifier"
    if is_whole and set(words) <= _NUMBERING:
        if np.sum(np.diff(values) == 1) > 0.75 * len(values):  # perhaps starting again and again
            return "a row number"
        if distinct >= 0.9 * len(values):
            return "an identifier"
    if told and told[-1] in _STAMPS and (len(told) == 1 or values.min() > 10_000):
        return "a timestamp"
    # A capital T is a temperature, and a time in no order and of uneven steps is a duration.
    is_time = bool(told) and set(told) <= _TIMES and not re.match(r"T(?![a-zA-Z])", name)
    if is_time and (is_in_order(values) or _are_shuffled_ticks(numbers)):
        return "a timestamp"
    return "a timestamp" if _TIMES.intersection(told) and are_epoch_times(values) else None


def _by_behaviour(numbers: NDArray) -> Role | None:
    head = _present(numbers[:_PROBE_ROWS])
    if len(head) < FEWEST_ROWS:
        return None
    distinct = len(np.unique(head))
    # Amounts of that size, such as prices, spread more widely than a few years do.
    is_brief = distinct > _FEW_VALUES and np.ptp(head) < 0.1 * head.min()
    if are_epoch_times(head) and (is_brief or is_in_order(head)):
        return "a timestamp"
    if 4 * distinct < len(head):  # such as an axis of a grid
        return None
    # The steps between sorted measurements vary widely. Those of a counter or a clock do not.
    if step := _even_step(head):
        return "a row number" if abs(step) == 1 else "a timestamp"
    if distinct < len(head) or not are_whole(head):
        return None
    # Measured whole numbers that lie so close together would repeat: ten times, on average.
    values = _present(numbers)
    is_dense = len(values) ** 2 >= 20 * (np.ptp(values) + 1)
    is_counter = is_dense and len(np.unique(values)) == len(values)
    return "a row number" if is_counter or _are_shuffled_ticks(values) else None


def _even_step(values: NDArray[np.float64]) -> float:
    """The step from a value to the next, or 0 if it varies."""
    steps = np.diff(values)
    step = float(np.median(steps))
    return step if np.mean(np.abs(steps - step) <= abs(step) / 2) >= 0.9 else 0.0


def _are_shuffled_ticks(numbers: NDArray) -> bool:
    values = np.sort(_present(numbers))
    return len(values) >= FEWEST_ROWS and bool(_even_step(values))


def are_epoch_times(values: NDArray) -> bool:
    """Seconds since 1970, or thousandths of them and so on, in the years 2000 to 2039."""
    low, high = np.nanmin(values), np.nanmax(values)
    return any(9.46e8 * unit <= low and high <= 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))
