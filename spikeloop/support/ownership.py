"""One command at a time writes to a folder."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

LOCK = ".spikeloop.lock"


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    """The system holds the lock, and frees it when the process ends, however that is."""
    path = folder.absolute() / LOCK
    with ExitStack() as held:
        try:
            while not _took(path, held):
                held.close()
        except BlockingIOError:
            raise InputError(
                f"another command is at work in {folder}: wait for it, or choose another --out"
            ) from None
        except OSError as error:  # some network file systems have no locks
            note(f"cannot lock {folder} ({error.strerror}): let no other command write there now")
        try:
            yield
        finally:
            if os.name == "nt":  # which deletes a file only if nobody has it open
                held.close()
            with suppress(OSError):
                path.unlink()


def _took(path: Path, held: ExitStack) -> bool:
    """False if the last owner deleted the file between our opening and locking it."""
    from filelock import lock_descriptor, unlock_descriptor

    descriptor = held.enter_context(path.open("ab")).fileno()
    if not lock_descriptor(descriptor, blocking=False):
        raise BlockingIOError
    held.callback(unlock_descriptor, descriptor)
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
