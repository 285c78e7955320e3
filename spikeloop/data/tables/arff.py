"""Reads Weka's ARFF, dense or sparse."""

import re
from collections.abc import Iterator
from pathlib import Path

from spikeloop.data.tables.delimited import Delimited, from_rows
from spikeloop.support.errors import InputError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_TOKEN = re.compile(rf"{_QUOTED}|%.*|,|[^,\s%]+")


def is_arff(text: str) -> bool:
    first = re.search(r"(?m)^[ \t]*[^%\s].*", text)
    return first is not None and re.match(r"\s*@relation\b", first[0], re.IGNORECASE) is not None


def read_arff(path: Path, text: str) -> Delimited:
    """The attributes' names become a header, on the line of `@data`."""
    return from_rows(path, _rows(path, text))


def _rows(path: Path, text: str) -> Iterator[list[str]]:
    names: list[str] = []
    zeros: list[str] = []  # what a sparse row leaves out
    in_data = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        where, cells = f"{path}, row {number}", []
        if not line or line.startswith("%"):
            pass
        elif in_data:
            cells = _sparse(where, line, zeros) if line.startswith("{") else _values(line)
            if len(cells) != len(names):
                raise InputError(f"{where}: {len(cells)} values for {len(names)} attributes")
        elif line.lower().startswith("@data"):
            in_data, cells = True, names
        elif attribute := _ATTRIBUTE.fullmatch(line):
            name, kind = attribute.groups()
            if kind.lower().startswith("relational"):
                raise InputError(f"{where}: a relational attribute is not a column of a table")
            names.append(_unquoted(name))
            zeros.append(_values(kind.strip("{}"))[0] if kind.startswith("{") else "0")
        elif not line.lower().startswith("@relation"):
            raise InputError(f"{where}: expected @attribute or @data")
        yield cells
    if not in_data or not names:
        raise InputError(f"{path}: an ARFF file needs @attribute lines, and then @data")


def _values(line: str) -> list[str]:
    """Commas divide the values, or else blanks do."""
    tokens = [token for token in _TOKEN.findall(line) if not token.startswith("%")]
    if "," not in tokens:
        return list(map(_unquoted, tokens)) or [""]
    cells = [""]
    for token in tokens:
        if token == ",":
            cells.append("")
        else:
            cells[-1] = f"{cells[-1]} {_unquoted(token)}".strip()
    return cells


def _sparse(where: str, line: str, zeros: list[str]) -> list[str]:
    cells = list(zeros)
    for entry in filter(None, _values(line.strip("{}") + ",")):
        index, _, value = entry.partition(" ")
        if not index.isdecimal() or int(index) >= len(cells) or "}" in value:
            raise InputError(f"{where}: expected an attribute's number and its value")
        cells[int(index)] = value
    return cells


def _unquoted(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]) if re.fullmatch(_QUOTED, token) else token
