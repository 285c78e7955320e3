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
# What people and scripts look for once a command has ended.
_MAIN_RESULTS = (
    *("checkpoint*.npz", "report.html", "predictions.csv", "results.csv", "trace.npz"),
    *("*_core.v", "*_axi_lite.v", "*_wishbone.v", "*_uart.v", "spikeloop*.v"),
    *("build.json", "nir.json", "npy.json", "readmemh.json"),
)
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
    folder: Path, names: Iterable[str], *, undo_if_refused: bool = True, keep: Iterable[str] = ()
) -> Iterator[None]:
    """Move what matches `names`, the patterns of all that the block may write, to `previous/`.

    They move first, so that not even a kill leaves them in place. Once the block has succeeded,
    those that it replaced are deleted, but those in `keep` only if it wrote the same bytes. After
    bad input, with nothing written, they move back.
    """
    patterns = list(names)
    earlier = _results_in(folder, patterns)
    with _set_aside(folder, earlier, set(map(Path, keep))) as aside:
        try:
            yield
        except InputError:
            if undo_if_refused and not _results_in(folder, patterns):
                _move(earlier, aside, folder)
            raise


@contextmanager
def keeping(folder: Path, paths: Iterable[Path]) -> Iterator[None]:
    """Move these files to `previous/`. They stay there unless the block writes the same bytes."""
    earlier = [path.relative_to(folder) for path in paths]
    with _set_aside(folder, earlier, set(earlier)):
        yield


@contextmanager
def pointing_out_earlier(folder: Path) -> Iterator[None]:
    """If the block fails, name the results that it has left as they were."""

    def versions() -> dict[str, tuple[int, int]]:
        with suppress(OSError):
            found = {name: (folder / name).stat() for name in _results_in(folder, _MAIN_RESULTS)}
            return {str(name): (each.st_ino, each.st_mtime_ns) for name, each in found.items()}
        return {}

    before = versions()
    try:
        yield
    except BaseException:
        if left := [name for name, version in versions().items() if before.get(name) == version]:
            note(f"still in {folder} from an earlier command, not from this one: {_few(left)}")
        raise


@contextmanager
def _set_aside(folder: Path, earlier: list[Path], keep: set[Path]) -> Iterator[Path]:
    choices = itertools.chain([PREVIOUS], (f"{PREVIOUS}-{count}" for count in itertools.count(2)))
    aside = next(folder / name for name in choices if not os.path.lexists(folder / name))
    try:
        _move(earlier, folder, aside)
        yield aside
        for name in earlier:
            old, new = aside / name, folder / name
            if old.exists() and new.exists() and (name not in keep or _are_equal(old, new)):
                old.unlink()
    finally:
        for name in earlier:
            _remove_empty(folder, name)
            _remove_empty(folder, aside.name / name)
        kept_first = sorted(earlier, key=lambda name: name not in keep)
        if left := [str(name) for name in kept_first if os.path.lexists(aside / name)]:
            note(f"earlier results are now in {aside}: {_few(left)}")
        # FuseSoC searches subfolders, and would build an earlier core in place of the new one.
        for stale in list(folder.glob(f"{PREVIOUS}*/*.core")):
            with suppress(OSError):
                stale.with_name("FUSESOC_IGNORE").touch()


def _are_equal(one: Path, other: Path) -> bool:
    return one.read_bytes() == other.read_bytes()


def _few(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")


def _results_in(folder: Path, patterns: Iterable[str]) -> list[Path]:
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
