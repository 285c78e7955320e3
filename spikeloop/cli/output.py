"""Results go to stdout; progress, warnings and errors to stderr. No text is taken for markup."""

import io
import json
import logging
import math
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spikeloop.support.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_bars: list["Progress"] = []  # the one live display, while any bar is open
_printed_json: list[bool] = []
_made_folders: list[Path] = []  # innermost first


def begin() -> None:
    """Start a command."""
    _printed_json.clear()
    _made_folders.clear()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("spikeloop")
    if not any(isinstance(handler, _Notes) for handler in logger.handlers):
        logger.addHandler(_Notes())


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def out_folder(out: Path | None, command: str, source: str | Path | None = None) -> Path:
    """Make --out, or runs/SOURCE/COMMAND, and refuse it now if it cannot be written."""
    name = Path(source).stem.strip(".") if source else ""
    folder = Path("runs", name, command) if out is None else out
    try:
        _made_folders.extend(each for each in (folder, *folder.parents) if not each.exists())
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {folder}: {cause}; choose another --out") from None
    return folder.absolute()


def one_line(text: object) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))


def note(text: str) -> None:
    # Rich redirects sys.stderr while a bar is shown, and prints above it.
    print(one_line(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


def failure(cause: str, status: int, as_json: bool) -> None:
    for folder in _made_folders:
        with suppress(OSError):  # it is removed only if it is still empty
            folder.rmdir()
    note(f"error: {cause}")
    if as_json and not _printed_json:
        _print_json({"error": cause, "exit_status": status})


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yield `advance(amount)`. Bars may nest. Without a terminal, one line is printed instead."""
    if not sys.stderr.isatty():
        note(f"{description}...")
        yield lambda amount: None
        return
    with _display() as bars:
        task = bars.add_task(one_line(description), total=total)
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)


@contextmanager
def _display() -> Iterator["Progress"]:
    from rich import progress as columns

    if _bars:
        yield _bars[0]
        return
    with columns.Progress(
        columns.TextColumn("{task.description}", markup=False),
        columns.BarColumn(),
        columns.TaskProgressColumn(),
        columns.TimeElapsedColumn(),
        console=_console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bars:
        _bars.append(bars)
        try:
            yield bars
        finally:
            _bars.clear()


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, stderr: bool = False) -> None:
    """A table for people. With --json, print it on stderr or not at all."""
    from rich import box
    from rich.table import Column, Table

    columns = [Column(one_line(name), overflow="fold") for name in header]
    shown = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        shown.add_row(*map(_shown, row))
    _console(stderr).print(shown)


def finish(
    result: Mapping[str, Any], as_json: bool, summary: Mapping[str, object] | None = None
) -> None:
    """Print `result` as JSON, or `summary` (by default, its plain values) as `name  value` lines.

    A command whose check failed calls this first, and then raises CheckFailed.
    """
    if as_json:
        _print_json(result)
        return
    if summary is None:
        summary = {
            name.replace("_", " "): value
            for name, value in result.items()
            if not isinstance(value, list | tuple | dict | None)
        }
    width = max(map(len, summary), default=0)
    for name, value in summary.items():
        print(f"{one_line(name):{width}}  {_shown(value)}")


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return one_line(value)


def _print_json(result: Mapping[str, Any]) -> None:
    _printed_json.append(True)
    print(json.dumps(plain(result), allow_nan=False), flush=True)


def plain(value: Any) -> Any:
    """As JSON can hold it: paths as text, NumPy values as Python's, NaN and infinity as null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _console(stderr: bool) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
