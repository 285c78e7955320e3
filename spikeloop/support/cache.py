"""The cache of compiled simulators and tools' results."""

import inspect
import json
import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import platformdirs
from filelock import FileLock

from spikeloop.support.digests import digest_of
from spikeloop.support.files import write_files


def cache_root() -> Path:
    chosen = os.environ.get("SPIKELOOP_CACHE")
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("spikeloop")


def cached_call(
    kind: str,
    files: Mapping[str, str | bytes],
    build: Callable[..., object],
    *arguments: Any,
    discard: Sequence[str] = (),
) -> Path:
    """The folder in which `build(folder, *arguments)` has worked on `files`, at most once.

    The key is all that `build` has: the files, the arguments and its own module's source. So tools
    come as arguments that hold their versions, and a build that reads any other file must not be
    cached. `discard` names files that are not kept, even after a failure.
    """
    if not inspect.isfunction(build) or build.__closure__:
        raise TypeError(
            "a cached build must be a plain function: a closure's values escape the key"
        )

    def fill(folder: Path) -> None:
        try:
            write_files(folder, files)
            build(folder, *arguments)
        finally:
            for name in discard:
                (folder / name).unlink(missing_ok=True)

    inputs: list[str | bytes] = [Path(inspect.getfile(build)).read_bytes(), build.__qualname__]
    inputs.append(json.dumps([arguments, discard], default=_plain))
    for name, content in files.items():
        inputs += [name, content]
    return cached_build(kind, inputs, fill)


def _plain(value: Any) -> object:
    return str(value) if isinstance(value, Path) else asdict(value)


def cached_build(kind: str, inputs: Sequence[str | bytes], build: Callable[[Path], object]) -> Path:
    """The folder that `build` filled for these inputs. `cached_call` cannot forget one."""
    folder = _folder(kind, inputs)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / ".complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            (folder / ".complete").touch()
    return folder


def is_built(kind: str, inputs: Sequence[str | bytes]) -> bool:
    return os.path.exists(_folder(kind, inputs) / ".complete")  # noqa: PTH110 (never raises)


def _folder(kind: str, inputs: Sequence[str | bytes]) -> Path:
    return cache_root() / kind / digest_of(inputs)[:24]
