"""Results go to stdout; progress, warnings and errors to stderr. No text is taken for markup."""

import io
import json
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from spikeloop.commands.results import Checked
from spikeloop.support.messages import LOGGER, one_line
from spikeloop.support.plain import plain

if TYPE_CHECKING:
    from rich.console import Console

_printed_json: list[bool] = []


@contextmanager
def showing_messages() -> Iterator[None]:
    """Around a command."""
    _printed_json.clear()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, level = _Messages(), LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "table"):
            table(*record.table, stderr=True)
        else:
            note(getattr(record, "prefix", "") + record.getMessage())


def note(text: str) -> None:
    # Rich redirects sys.stderr while a bar is shown, and prints above it.
    with suppress(OSError):  # the terminal may have hung up
        print(one_line(text), file=sys.stderr, flush=True)


def failure(cause: str, status: int, as_json: bool) -> None:
    note(f"error: {cause}")
    if as_json and not _printed_json:
        _print_json({"error": cause, "exit_status": status})


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, stderr: bool = False) -> None:
    """A table for people. With --json, print it on stderr or not at all."""
    from rich import box
    from rich.table import Column, Table

    columns = [Column(one_line(name), overflow="fold") for name in header]
    shown = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        shown.add_row(*map(_shown, row))
    _console(stderr).print(shown)


def finish(result: Any, as_json: bool, summary: Mapping[str, object] | None = None) -> None:
    """Print a command's result as JSON, or `summary` as `name  value` lines.

    The default summary is the result's plain values. A failed check is raised afterwards.
    """
    values = plain(result)
    if as_json:
        _print_json(values)
    else:
        _print_lines(values, summary)
    if isinstance(result, Checked):
        result.require()


def _print_lines(result: Mapping[str, Any], summary: Mapping[str, object] | None) -> None:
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
    print(json.dumps(result, allow_nan=False), flush=True)


def _console(stderr: bool) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
