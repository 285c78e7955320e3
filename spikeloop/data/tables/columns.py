"""What a column holds: numbers, dates, text, or a mixture that cannot be used."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import is_gap, is_number, read_feature
from spikeloop.data.messages import quoted

_FEW_GRADES, _MOST_GRADES = 10, 20
_MONTH = r"(?:\d{1,2}|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}[-/. ]+{_MONTH}[-/., ]+\d{{2,4}}|\d{{4}}[-/.]\d\d?[-/.]\d"
    rf"|(?=[a-z]){_MONTH}\.? \d\d?,? \d\d)(?![\d.]).*|"
    r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d*)? ?(?:[ap]m)?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
# As accounts write them: (1.5) and 1.5-.
_NEGATIVE = re.compile(r"^\(([\d.,' ]+)\)$|^([\d.,' ]+)-$")
_QUANTITY = re.compile(r"[-+]?[$€£¥]? ?[-+]?\d[\d.,' ]*(?:[^\d\s.,-][^\d\s]{0,5}[23]?)?")


@dataclass(frozen=True, eq=False)
class Column:
    index: int  # among the table's columns
    numbers: NDArray  # NaN where a cell is not a number; ISO dates are seconds since 1970
    holds: Literal["numbers", "dates", "text"] = "numbers"
    cells: list[str] | None = None  # of a column that has any word
    fault: tuple[int, str] | None = None  # the first row that spoils a column of numbers, and how

    @property
    def is_words(self) -> bool:
        """Whether it can become a feature only as one input for each value."""
        return self.holds == "text" or (self.holds == "dates" and np.isnan(self.numbers).all())

    def as_durations(self) -> "Column":
        """With times such as 1:23 or 1:02:03.5 as seconds, if it holds nothing else."""
        if self.holds != "dates" or self.cells is None:
            return self
        seconds = {}
        for cell in set(self.cells):
            if match := _DURATION.fullmatch(cell):
                hours, minutes, rest = (float(x.replace(",", ".")) for x in match.groups("0"))
                seconds[cell] = 3600 * hours + 60 * minutes + rest
            elif not is_gap(cell):
                return self
        return Column(self.index, np.array([seconds.get(cell, math.nan) for cell in self.cells]))

    def values(self) -> set[object]:
        if self.is_words and self.cells is not None:
            return {cell for cell in set(self.cells) if not is_gap(cell, among_words=True)}
        return set(np.unique(self.numbers[self.numbers == self.numbers]).tolist())


def column_of(index: int, cells: list[str], decimal: str) -> Column:
    counts = Counter(cells)
    read = {cell: read_feature(_NEGATIVE.sub(r"-\1\2", cell), decimal) for cell in counts}
    words = [cell for cell, number in read.items() if number is None and not is_gap(cell)]
    numbers = np.array([read[cell] for cell in cells], dtype=np.float64)
    if not words:
        return Column(index, numbers)
    numeric, wordy = int(np.isfinite(numbers).sum()), sum(counts[word] for word in words)
    if sum(counts[word] for word in words if _DATE.fullmatch(word)) > 0.9 * (numeric + wordy):
        return Column(index, _seconds(cells, words), "dates", cells)
    if cause := _fault(words, counts, numeric, decimal):
        fault = cells.index(cause[0]), f"{quoted(cause[0])} {cause[1]}"
        return Column(index, numbers, "numbers", cells, fault)
    return Column(index, numbers, "text", cells)


def _fault(
    words: list[str], counts: Counter[str], numeric: int, decimal: str
) -> tuple[str, str] | None:
    """A word that shows a damaged column of numbers, which must not pass for text."""
    wordy = sum(counts[word] for word in words)
    misfits = [word for word in words if is_number(word)]
    if misfits and 2 * (numeric + sum(counts[word] for word in misfits)) > numeric + wordy:
        return misfits[0], f"does not fit the file's decimal mark, {decimal!r}"
    # Many different numbers are measurements, even beside more cells such as "<0.1".
    if numeric <= wordy and len(counts) - len(words) <= _FEW_GRADES:
        quantities = [word for word in words if _QUANTITY.fullmatch(word)]
        units = {re.sub(r"[-+\d.,' ]", "", word) for word in quantities}
        if len(quantities) > max(_FEW_GRADES, 0.9 * len(words)) and len(units) <= 3:
            return quantities[0], "is a number with a unit; remove the unit"
        return None
    # Grades such as 2, 3, 4 and "more" are text, and so are codes of which some have letters.
    # A word that comes only once is more likely a slip.
    is_graded = len(counts) <= min(_MOST_GRADES, (numeric + wordy) / 2) and wordy > len(words)
    are_codes = sum(not _QUANTITY.fullmatch(word.lstrip("<>~ ")) for word in words) > max(
        _FEW_GRADES, 0.1 * len(counts)
    )
    return None if is_graded or are_codes else (words[0], "is not a finite number")


def _seconds(cells: list[str], words: list[str]) -> NDArray[np.float64]:
    """All NaN unless every date is in ISO form: 01/02/2024 could be either of two days."""
    try:
        moments = {word: datetime.fromisoformat(word) for word in words}
    except ValueError:
        moments = {}
    seconds = {
        word: moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        for word, moment in moments.items()
    }
    return np.array([seconds.get(cell, math.nan) for cell in cells])
