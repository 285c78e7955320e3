"""Finds where a table starts below its titles, and whether it has column names."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from spikeloop.data.cells import is_gap, is_number, loose, tidy
from spikeloop.data.messages import quoted
from spikeloop.data.tables.delimited import SAMPLE_ROWS, Delimited, Row
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_SAMPLE_CELLS = 20_000


@dataclass(frozen=True)
class Grid:
    """A table's data rows. Its columns are those of the file that have a name or a value."""

    source: Delimited
    first_line: int
    places: list[int]
    names: list[str] | None
    sample: list[Row]

    def rows(self) -> Iterator[Row]:
        """Each data row, with exactly one cell for each column."""
        width, gapless = len(self.places), self.places[-1] == len(self.places) - 1
        for row in self.source.rows():
            if row.line >= self.first_line:
                yield row if gapless and len(row.cells) == width else self._aligned(row)

    def locate(self, line: int, column: int) -> str:
        name = f" ({quoted(self.names[column])})" if self.names else ""
        return f"row {line}, column {self.places[column] + 1}{name}"

    def holds_text(self, column: int) -> bool:
        cells = [cell for row in self.sample if (cell := _cell(row, self.places[column]))]
        return bool(cells) and not any(map(is_number, cells))

    def _aligned(self, row: Row) -> Row:
        cells = [_cell(row, place) for place in self.places]
        if len(row.cells) <= self.places[-1]:
            missing = next(i for i, place in enumerate(self.places) if place >= len(row.cells))
            raise InputError(
                f"{self.source.path}, {self.locate(row.line, missing)}: the row ends early, "
                f"with {len(row.cells)} of {self.places[-1] + 1} cells"
            )
        if stray := sorted(set(_filled(row)) - set(self.places)):
            raise InputError(
                f"{self.source.path}, row {row.line}, column {stray[0] + 1}: "
                f"{quoted(row.cells[stray[0]])} is outside the table's columns"
            )
        return Row(row.line, cells)


def find_grid(
    source: Delimited, header: bool | None, known_names: set[str], known_values: set[str]
) -> Grid:
    """`known_names`, in `loose` form, mark a row as the header, and `known_values` as data."""
    rows = list(itertools.islice(source.rows(), SAMPLE_ROWS))
    if not rows:
        raise InputError(f"{source.path}: the file has no values")
    if header is not False and (line := _short_header(rows)):
        source = replace(source, short_line=line)
        rows = list(itertools.islice(source.rows(), SAMPLE_ROWS))
    widest = max(len(row.cells) for row in rows)
    body = rows[len(rows) // 2 :][: 1 + _SAMPLE_CELLS // widest]
    counts = Counter(place for row in body for place in _filled(row))
    used = sorted(place for place, count in counts.items() if 2 * count >= len(body))
    top = _first_full_row(rows, used)
    if header is None:
        # A class may be called "target" too, but then it appears again.
        repeated = set(rows[top].cells) & {cell for row in rows[top + 1 :] for cell in row.cells}
        names = known_names - set(map(loose, repeated))
        is_data = _is_words_like_the_rest(rows[top:], used, known_values)
        header = not is_data and _is_header(source, rows[top], body, used, names)
        if not header and not is_data:
            top, header = _above_the_data(rows, top, used)
    if top:
        note(f"{source.path}: the table starts on row {rows[top].line}; rows above are skipped")
    data = rows[top + header :]
    if not data:
        raise InputError(f"{source.path}: no rows of data below the header")
    if not header:
        widths = Counter(len(row.cells) for row in data)
        width = widths.most_common(1)[0][0]
        places = sorted({place for row in data for place in _filled(row) if place < width})
        return Grid(source, data[0].line, places or [0], None, data)
    places = sorted({*used, *_filled(rows[top])})
    return Grid(source, data[0].line, places, _names(source, rows[top], places), data)


def header_doubt(where: str, cell: str) -> InputError:
    return InputError(
        f"{where}: {quoted(cell)} could be a column name or data; "
        "correct it, or set data.header to true or false"
    )


def _cell(row: Row, place: int) -> str:
    return row.cells[place].strip() if place < len(row.cells) else ""


def _filled(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row.cells) if cell.strip()]


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#")


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _first_full_row(rows: list[Row], used: list[int]) -> int:
    """The header or first sample. Row names, in the first column, may lack a heading."""
    for index, row in enumerate(rows):
        filled = set(_filled(row))
        if not filled.issuperset(used[1:]) or len(filled) < min(len(used), 2):
            continue
        # numpy.savetxt writes its header as a comment, directly above the numbers.
        below = rows[min(index + 1, len(rows) - 1)]
        if not _is_comment(row) or (_has_numbers(below) and not _is_comment(below)):
            return index
    return 0


def _short_header(rows: list[Row]) -> int | None:
    """The line of a header that has no cell for the row names, as from R's write.table."""
    rows = [row for row in rows if not _is_comment(row)]
    width = max((_filled(row)[-1] + 1 for row in rows[len(rows) // 2 :]), default=0)
    top = next((index for index, row in enumerate(rows) if len(_filled(row)) >= width - 1), None)
    if top is None or width < 3:
        return None
    header, *body = rows[top:]
    if not body or _filled(header) != list(range(width - 1)) or _has_numbers(header):
        return None
    if any(len(row.cells) != len(header.cells) + 1 for row in body):
        return None
    # Otherwise it is the last name that is missing, or this is a title above the header.
    names = [_cell(row, 0) for row in body]
    are_names = all(name.isdigit() for name in names) or not any(map(is_number, names))
    is_title = not _has_numbers(body[0]) and _has_numbers(body[-1])
    return header.line if are_names and len(set(names)) == len(names) and not is_title else None


def _is_words_like_the_rest(rows: list[Row], used: list[int], known_values: set[str]) -> bool:
    """In a table of text alone, a header is the row whose words do not come again."""
    first, *rest = rows
    if _has_numbers(first):
        return False
    again = [
        cell in known_values or any(cell == _cell(row, place) for row in rest)
        for place in used
        if not is_gap(cell := _cell(first, place))
    ]
    # The header of a second file, pasted below, repeats every word and stands above numbers.
    above_numbers = any(
        2 * sum(is_number(_cell(row, place)) for row in rest) > len(rest)
        for place in used
        if not is_gap(cell := _cell(first, place))
        and sum(cell == _cell(row, place) for row in rest) < 0.05 * len(rest) + 1
    )
    return (not again or 2 * sum(again) > len(again)) and not above_numbers


def _is_header(
    source: Delimited, row: Row, body: list[Row], used: list[int], known_names: set[str]
) -> bool:
    cells = [_cell(row, place) for place in used]
    words = [cell for cell in cells if cell and not is_number(cell)]
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers or any(loose(word) in known_names for word in words):
        return True
    misfits = [
        place
        for place, cell in zip(used, cells, strict=True)
        if not is_gap(cell)
        and not is_number(cell)
        and 2 * sum(is_number(_cell(other, place)) for other in body) > len(body)
    ]
    # pandas names columns 0, 1, 2 and so on.
    counts_up = len(numbers) > 1 and numbers == [str(i) for i in range(len(numbers))]
    if counts_up:
        whole = all(cell.isdigit() for other in body for cell in other.cells if is_number(cell))
        if misfits or len(numbers) > 4 or not whole:
            note(f"{source.path}: row {row.line} counts up from 0, so it is taken as the header")
            return True
    if len(misfits) > len(numbers):
        return True
    if misfits or (counts_up and len(numbers) > 2):
        place = misfits[0] if misfits else used[0]
        raise header_doubt(f"{source.path}, row {row.line}, column {place + 1}", _cell(row, place))
    return False


def _above_the_data(rows: list[Row], top: int, used: list[int]) -> tuple[int, bool]:
    """Only short lines of words are titles. Anything else is a header or a sample with gaps."""
    for index, row in enumerate(rows[:top]):
        short = 2 * len(_filled(row)) <= len(used)
        if not (_is_comment(row) or (short and not _has_numbers(row))):
            return index, not _has_numbers(row)
    return top, False


def _names(source: Delimited, row: Row, places: list[int]) -> list[str]:
    names = [tidy(_cell(row, place)) for place in places]
    names[0] = names[0].removeprefix("#" if source.separator == " " else "# ")
    seen: dict[str, int] = {}
    for place, name in zip(places, names, strict=True):
        where = f"{source.path}, row {row.line}, column {place + 1}"
        if not name and seen:
            raise InputError(f"{where}: this column has values but no name")
        if name in seen:
            raise InputError(f"{where}: {quoted(name)} is also the name of column {seen[name] + 1}")
        seen[name] = place
    return names
