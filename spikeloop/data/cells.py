"""Numbers and names as they are spelled in a table's cells."""

import math
import re
import unicodedata


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TRUTH = {"true": 1.0, "false": 0.0}
MISSING = frozenset({"", "?", "nan", "n/a", "#n/a", "<na>"})
_GAPS_AMONG_WORDS = MISSING | {"na", "null"}
_GAPS = _GAPS_AMONG_WORDS | {"none", "-", "--", "\u2013", "\u2014", ".", "\\n", "-nan", "missing"}


def is_gap(cell: str, among_words: bool = False) -> bool:
    """In a column of text, a word such as "none" is a value like any other."""
    return cell.lower() in (_GAPS_AMONG_WORDS if among_words else _GAPS)


def read_number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell, or None."""
    cell = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    digits = re.sub(rf"[^-+\deE{decimal}]", "", cell)
    number = float(digits.replace(",", "."))
    return number if math.isfinite(number) else None


def read_feature(cell: str, decimal: str) -> float | None:
    """As `read_number`, and TRUE and FALSE count as 1 and 0."""
    number = read_number(cell, decimal)
    return _TRUTH.get(cell.strip().lower()) if number is None else number


def is_number(cell: str) -> bool:
    return any(read_feature(cell, decimal) is not None for decimal in _PATTERNS)


def tidy(cell: str) -> str:
    """Text without the differences that nobody can see."""
    return " ".join(unicodedata.normalize("NFC", cell).strip("\0\ufeff\u200b").split())


def loose(name: str) -> str:
    """A form in which `Sepal Length` and `sepal_length` are equal."""
    return re.sub(r"[\s_.-]+", "", unicodedata.normalize("NFKC", name).casefold())


def without_point(wanted: str, names: list[str]) -> str:
    """Column 5.0 is column 5, unless one has that name."""
    return wanted if wanted in names else re.sub(r"^(-?\d+)\.0$", r"\1", wanted)


def find_name(wanted: str, names: list[str]) -> int | None:
    """The place of the one name that is `wanted`, exactly or else loosely."""
    if tidy(wanted) in names:
        return names.index(tidy(wanted))
    key = loose(wanted)
    places = [place for place, name in enumerate(names) if loose(name) == key]
    return places[0] if len(places) == 1 else None
