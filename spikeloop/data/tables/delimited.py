"""Splits a CSV or TSV file into rows of cells, finding its encoding and separator."""

import csv
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from spikeloop.data import limits
from spikeloop.data.cells import is_number
from spikeloop.data.idx import GZIP_MAGIC
from spikeloop.data.messages import quoted
from spikeloop.data.text import UNKNOWN, decode, decode_western, read_bytes, unicode_encoding
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

SAMPLE_ROWS = 100
_LONGEST_LINE = 2**23
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Delimited:
    path: Path
    text: str
    separator: str
    short_line: int | None = None  # a header that lacks its first cell

    def rows(self, strict: bool = True) -> Iterator[Row]:
        """Every row that is not blank, with the line on which it starts."""
        reader = csv.reader(
            self._lines(), delimiter=self.separator, skipinitialspace=True, strict=strict
        )
        line = 1
        try:
            for cells in reader:
                limits.check_limit(self.path, len(cells), limits.COLUMNS, "columns")
                if any(map(str.strip, cells)):
                    yield Row(line, ["", *cells] if line == self.short_line else cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.path}, row {line}: a stray quote or an overlong cell ({error})"
            ) from None

    def _lines(self) -> Iterator[str]:
        # Spaces after a closing quote are harmless, but the strict reader would refuse them.
        padded = re.compile(rf'" +(?={re.escape(self.separator)}|$)')
        for number, match in enumerate(re.finditer(".*\n|.+", self.text), 1):
            where = f"{self.path}, row {number}"
            limits.check_limit(where, match.end() - match.start(), _LONGEST_LINE, "characters")
            line = match[0]
            if self.separator == " ":
                yield re.sub("^# +", "#", line)  # so that a comment mark is not a column
            else:
                yield padded.sub('"', line) if '" ' in line else line


def from_rows(path: Path, rows: Iterable[Sequence[str]]) -> Delimited:
    """Cells from another format. Each row keeps its number, and an empty one is skipped."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for cells in rows:
        writer.writerow([" ".join(cell.split()) for cell in cells])
        limits.check_limit(path, text.tell(), limits.TEXT_BYTES, "characters")
    return Delimited(path, text.getvalue(), ",")


def delimited(path: Path, text: str) -> Delimited:
    if hint := _SEPARATOR_HINT.match(text):
        return Delimited(path, text[hint.end() :], hint[1])
    best = max((Delimited(path, text, separator) for separator in ",;\t|"), key=_plausibility)
    if best.separator == "\t" and (aligned := _without_padding(best)):
        note(f"{path}: the columns are padded to line up, so a run of blanks is one separator")
        return aligned
    spaced = Delimited(path, text, " ")
    return spaced if _plausibility(best) == (0, 0) and _plausibility(spaced)[0] else best


def _without_padding(table: Delimited) -> Delimited | None:
    """The table with one separator for each run of tabs or blanks, if only that evens its rows."""
    text = table.text
    if re.search(r"(?m)^[ \t]*[-+.\d]+  +[-+.\d]+[ \t]", text[:4096]):
        even = Delimited(table.path, re.sub(r"(?m)[ \t]+$", "", text).replace("\t", " "), " ")
    elif "\t\t" in text and len({len(row) for row in _data_rows(table)}) > 1:
        # Tabs that only trail leave every value in its column.
        if len({tuple(i for i, c in enumerate(row) if c.strip()) for row in _data_rows(table)}) < 2:
            return None
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
        even = Delimited(table.path, re.sub(r"\t[ \t]*", "\t", text), "\t")
    else:
        return None
    return even if len({len(row) for row in _data_rows(even)}) == 1 else None


def _data_rows(table: Delimited) -> Iterator[list[str]]:
    """Without the comments, and the titles that have no separator."""
    rows = (row.cells for row in table.rows(strict=False) if not row.cells[0].startswith("#"))
    return itertools.dropwhile(lambda cells: sum(bool(cell.strip()) for cell in cells) < 2, rows)


def _plausibility(table: Delimited) -> tuple[float, int]:
    """The share of cells that are numbers, then the width: a wrong separator leaves few."""
    try:
        rows = [row.cells for row in itertools.islice(table.rows(strict=False), SAMPLE_ROWS)]
    except InputError:
        return 0, 0
    rows = rows[len(rows) // 2 :][:10]
    if 2 * sum(len(cells) > 1 for cells in rows) <= len(rows):
        return 0, 0
    filled = [cell for cells in rows for cell in cells[:50] if cell.strip()]
    return sum(map(is_number, filled)) / max(len(filled), 1), len(rows[0])


def read_text(path: Path, encoding: str | None) -> str:
    content = read_bytes(path, limits.TEXT_BYTES)
    text = _decoded(path, _unpacked(path, content), encoding)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    limits.check_limit(path, text.count("\n"), limits.ROWS, "rows")
    return text


def _unpacked(path: Path, content: bytes) -> bytes:
    if not content.startswith(GZIP_MAGIC):
        return content
    unpacked = bytearray()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while piece := file.read(2**20):
                unpacked += piece
                limits.check_limit(path, len(unpacked), limits.TEXT_BYTES, "bytes when unpacked")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: truncated or damaged gzip file") from None
    return bytes(unpacked)


def _decoded(path: Path, content: bytes, encoding: str | None) -> str:
    # Text in a code page is almost never valid UTF-8, so a file saved again still reads right.
    if known := unicode_encoding(content) or encoding:
        return decode(content, known, path)
    text = decode_western(content, path)
    if UNKNOWN in text:
        row = text.count("\n", 0, text.index(UNKNOWN)) + 1
        raise InputError(
            f"{path}, row {row}: text in an unknown code page; save the file as UTF-8, or "
            "name the page, as in --set data.encoding=cp1251"
        )
    if example := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text):
        note(f"{path}: read as Windows-1252; if {quoted(example[0])} is wrong, set data.encoding")
    return text
