"""Keeps an earlier command's results from being taken for those of the one that is running."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

PREVIOUS = "previous"
_MOST_FILES = 1000  # a longer list holds samples or labels

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_inputs: ContextVar[frozenset[str]] = ContextVar("inputs", default=frozenset())


def keeping_inputs(command: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A file that any argument names stays where it is, so the command can be repeated."""

    @wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        token = _inputs.set(_inputs.get() | frozenset(_paths_in([arguments, options])))
        try:
            return command(*arguments, **options)
        finally:
            _inputs.reset(token)

    return run


def _paths_in(value: object) -> Iterator[str]:
    if isinstance(value, str | Path):
        with suppress(ValueError):
            yield os.path.realpath(value)
    elif isinstance(value, Mapping):
        yield from _paths_in(list(value.values()))
    elif isinstance(value, list | tuple) and len(value) <= _MOST_FILES:
        for each in value:
            yield from _paths_in(each)


def _is_input(path: Path) -> bool:
    return os.path.realpath(path) in _inputs.get()


@contextmanager
def superseding(
    folder: Path, names: Iterable[str], *, undo_if_refused: bool = True
) -> Iterator[None]:
    """Move what matches `names`, the patterns of all that the block may write, to `previous/`.

    They move first, so that not even a kill leaves them in place. Once the block has succeeded,
    those that it replaced are deleted. After bad input, with nothing written, they move back.
    """
    patterns = list(names)
    earlier = _results_in(folder, patterns)
    choices = itertools.chain([PREVIOUS], (f"{PREVIOUS}-{count}" for count in itertools.count(2)))
    aside = next(folder / name for name in choices if not os.path.lexists(folder / name))
    try:
        _move(earlier, folder, aside)
        yield
    except InputError:
        if undo_if_refused and not _results_in(folder, patterns):
            _move(earlier, aside, folder)
        raise
    else:
        for name in earlier:
            if (folder / name).exists():
                (aside / name).unlink(missing_ok=True)
    finally:
        for name in earlier:
            _remove_empty(folder, name)
            _remove_empty(folder, aside.name / name)
        if left := [str(name) for name in earlier if (aside / name).exists()]:
            more = f" and {len(left) - 3} more" if left[3:] else ""
            note(f"earlier results are now in {aside}: {', '.join(left[:3])}{more}")


def _results_in(folder: Path, patterns: list[str]) -> list[Path]:
    found = dict.fromkeys(path for each in patterns for path in sorted(folder.glob(each)))
    return [path.relative_to(folder) for path in found if path.is_file() and not _is_input(path)]


def _move(names: list[Path], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)


def _remove_empty(folder: Path, name: Path) -> None:
    """The folders between `folder` and this file."""
    with suppress(OSError):
        for parent in name.parents[:-1]:
            (folder / parent).rmdir()
