"""Opens a table in each of its file formats."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikeloop.data import limits
from spikeloop.data.cells import find_name, loose, tidy
from spikeloop.data.keys import Kind
from spikeloop.data.messages import listed, quoted
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.tables.arff import is_arff, read_arff
from spikeloop.data.tables.delimited import Delimited, delimited, from_rows, read_text
from spikeloop.data.tables.frames import ArrayTable
from spikeloop.data.tables.header import Grid, find_grid
from spikeloop.data.tables.label import LABEL_NAMES
from spikeloop.data.tables.values import TextTable
from spikeloop.support.errors import InputError, SpikeloopError, missing_extra
from spikeloop.support.messages import note


def read_text_table(
    path: Path, options: DataOptions, like: Schema | None, text: str | None = None
) -> Samples:
    text = read_text(path, options.encoding) if text is None else text
    if not is_arff(text):
        return _samples(delimited(path, text), "text table", options, like)
    table = TextTable(find_grid(read_arff(path, text), True, set(), set()), ".", True)
    table.ends_with_label = True
    return Samples(str(path), table, None, kinds=("ARFF file",))


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def read_workbook(path: Path, options: DataOptions, like: Schema | None) -> Samples:
    """A formula counts as the value that was saved with it."""
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("openpyxl", "xlsx") from None
    with _reading(path, "workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check_limit(path, unpacked, limits.TEXT_BYTES, "bytes when unpacked")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = _sheet(path, book.worksheets, options.sheet)
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = [
            ["" if value is None else str(value) for value in row]
            for row in sheet.iter_rows(values_only=True)
        ]
    width = max(map(len, rows), default=0)
    limits.check_limit(path, width * len(rows), limits.CELLS, "cells")
    source = from_rows(path, (row + [""] * (width - len(row)) for row in rows))
    return _samples(source, "workbook", options, like)


def _sheet(path: Path, sheets: list[Any], wanted: str | None) -> Any:
    names = [tidy(sheet.title) for sheet in sheets]
    if wanted is None:
        if names[1:]:
            note(f"{path}: read the first of the sheets {listed(names)}; data.sheet changes that")
        return sheets[0]
    numbers = {str(index + 1): index for index in range(len(names))}
    index = find_name(wanted, names)
    if (index := numbers.get(wanted) if index is None else index) is None:
        raise InputError(f"{path}: no sheet {quoted(wanted)}; the sheets are {listed(names)}")
    return sheets[index]


def read_parquet(path: Path) -> Samples:
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("pyarrow", "parquet") from None
    with _reading(path, "Parquet file"), parquet.ParquetFile(path) as file:
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        limits.check_limit(path, rows, limits.ROWS, "rows")
        limits.check_limit(path, width, limits.COLUMNS, "columns")
        limits.check_limit(path, rows * width, limits.CELLS, "cells")
        content = file.read()
        names = list(map(tidy, content.column_names))
        if nested := [field.name for field in content.schema if field.type.num_fields]:
            raise InputError(f"{path}: these columns hold lists or records: {listed(nested, 40)}")
        # Decoded first, since NumPy would get a category's code in place of a gap.
        columns = [
            (
                each.cast(each.type.value_type) if hasattr(each.type, "value_type") else each
            ).to_numpy()
            for each in content.columns
        ]
    if not rows or not names or len(set(names)) < len(names):
        raise InputError(f"{path}: a table needs rows, and columns that each have their own name")
    return Samples(str(path), ArrayTable(str(path), columns, names), None, kinds=("Parquet file",))


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except SpikeloopError:
        raise
    except Exception as error:  # neither library has a closed set of errors for a damaged file
        raise InputError(f"{path}: truncated, damaged or not a {kind} ({error!r:.80})") from None


def _samples(source: Delimited, kind: Kind, options: DataOptions, like: Schema | None) -> Samples:
    names = [options.label, *LABEL_NAMES]
    values: set[str] = set()
    if like is not None:
        names += [*(like.column_names or ()), like.label_name]
        values = {value for column in like.text_columns for value in column.values}
    grid = find_grid(source, options.header, {loose(name) for name in names if name}, values)
    if like is not None and grid.names is None:
        grid = _with_empty_columns(grid, like)
    table = TextTable(grid, options.decimal, options.header)
    return Samples(table.where, table, None, kinds=(kind,))


def _with_empty_columns(grid: Grid, like: Schema) -> Grid:
    """In a few rows without a header, a column with nothing but gaps still has its place."""
    whole = like.columns + len(like.ignored_positions)
    fitting, width = (like.columns, whole, whole + 1), len(grid.sample[0].cells)
    has_hole = grid.places[-1] - grid.places[0] >= len(grid.places)
    if width in fitting and (has_hole or len(grid.places) not in fitting):
        return replace(grid, places=list(range(width)))
    return grid
