"""Progress, as a callback, and as bars in a terminal or a notebook."""

import inspect
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, one_line

Advance = Callable[[float], None]
NOTEBOOK_SECONDS = 0.2  # between two updates, each of which is a message to the browser


class Progress(Protocol):
    """Opens a stage of the work. Stages may nest.

    The context gives `advance(amount)`. The amounts add up to `total`, which is None for a stage
    of unknown length.
    """

    def __call__(
        self, description: str, total: float | None = None, /
    ) -> AbstractContextManager[Advance]: ...


def progress_from(choice: bool | Progress) -> Progress:
    if isinstance(choice, bool):
        return bars if choice else quietly
    wrong = InputError(
        "progress must be True, False, or a function of a stage's description and total that "
        "returns a context manager"
    )

    def checked(description: str, total: float | None = None) -> AbstractContextManager[Advance]:
        if not isinstance(stage := choice(description, total), AbstractContextManager):
            raise wrong
        return stage

    try:
        inspect.signature(choice).bind("", None)
    except (TypeError, ValueError):
        raise wrong from None
    return checked


@contextmanager
def quietly(description: str, total: float | None = None) -> Iterator[Advance]:
    yield lambda amount: None


@contextmanager
def bars(description: str, total: float | None = None) -> Iterator[Advance]:
    """A bar that goes when the stage is over. Where nobody watches, one line is logged instead."""
    in_notebook = _in_notebook()
    if not (in_notebook or (sys.stderr and sys.stderr.isatty())):
        inform(f"{description}...")
        yield lambda amount: None
        return
    with _display(in_notebook) as display:
        task = display.bars.add_task(one_line(description), total=total)

        def advance(amount: float) -> None:
            display.bars.advance(task, amount)
            display.refresh(now=False)

        try:
            display.refresh()
            yield advance
        finally:
            display.bars.remove_task(task)
            display.refresh()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class _Display:
    """Rich redraws a terminal by itself, but would need ipywidgets for a notebook."""

    def __init__(self, in_notebook: bool) -> None:
        from rich import progress as columns
        from rich.console import Console

        self.bars = columns.Progress(
            columns.TextColumn("{task.description}", markup=False),
            columns.BarColumn(),
            columns.TaskProgressColumn(),
            columns.TimeElapsedColumn(),
            console=Console(stderr=True, markup=False, emoji=False, highlight=False),
            transient=True,
            redirect_stdout=False,
            disable=in_notebook,
        )
        self._cell: Any = None
        self._refreshed = 0.0
        if in_notebook:
            self._cell = sys.modules["IPython"].display.display(self._content(), display_id=True)

    def refresh(self, now: bool = True) -> None:
        if self._cell and (now or time.monotonic() - self._refreshed > NOTEBOOK_SECONDS):
            self._cell.update(self._content())
            self._refreshed = time.monotonic()

    def _content(self) -> object:
        if not self.bars.tasks:
            return sys.modules["IPython"].display.Pretty("")
        return self.bars.make_tasks_table(self.bars.tasks)


_open = threading.local()  # `display`, while this thread has a stage open


@contextmanager
def _display(in_notebook: bool) -> Iterator[_Display]:
    if hasattr(_open, "display"):
        yield _open.display
        return
    _open.display = display = _Display(in_notebook)
    try:
        with display.bars:
            yield display
    finally:
        del _open.display
