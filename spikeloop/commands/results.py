"""What the commands' results share: their folder, and their form as JSON."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from spikeloop.support.earlier import pointing_out_earlier
from spikeloop.support.errors import CheckFailed, InputError
from spikeloop.support.ownership import owning
from spikeloop.support.plain import plain
from spikeloop.support.stopping import tidying_before_exit

# Metadata of a field that only Python gets.
NOT_JSON = {"json": False}


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A command's result. Its attributes are the keys that `--json` prints."""

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints, in types that `json.dumps` takes."""
        names = [each.name for each in fields(self) if each.metadata.get("json", True)]
        return {name: plain(getattr(self, name)) for name in names}


@dataclass(frozen=True, kw_only=True, eq=False)
class Checked(Result):
    """The result of a check, which is false if the check failed."""

    @property
    def problem(self) -> str | None:
        """Why the check failed, or None."""
        raise NotImplementedError

    def __bool__(self) -> bool:
        return self.problem is None

    def require(self) -> None:
        """Raise `CheckFailed` if the check failed."""
        if self.problem is not None:
            raise CheckFailed(self.problem)


def default_folder(command: str, source: str | Path | None = None) -> Path:
    return Path("runs", Path(source).stem.strip(".") if source else "", command)


@contextmanager
def results_folder(
    out: str | Path | None, command: str, source: str | Path | None = None
) -> Iterator[Path]:
    """Make `out`, or runs/SOURCE/COMMAND, and own it; refuse it if it is in use or read-only.

    After a failure, the folders made here are removed if they are still empty.
    """
    if not isinstance(out, str | Path | None):
        raise InputError(f"out must be a folder's path, not {type(out).__name__}")
    folder = default_folder(command, source) if out is None else Path(out)
    with tidying_before_exit(), _made(folder), owning(folder), pointing_out_earlier(folder):
        yield folder.absolute()


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    made: list[Path] = []
    try:
        try:
            made = [each for each in (folder, *folder.parents) if not each.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot write to {folder}: {cause}; choose another --out") from None
        yield
    except BaseException:
        for each in made:
            with suppress(OSError):
                each.rmdir()
        raise
