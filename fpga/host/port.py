"""A serial port, with its failures as one-line errors."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from spikeloop.support.errors import CheckFailed, InputError

POLL_SECONDS = 0.02

_CAUSES = {
    errno.ENOENT: "no such port; `python -m serial.tools.list_ports` lists them",
    errno.EACCES: "permission denied; on Linux, join the group that owns it (dialout or uucp)",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}


class LinkError(CheckFailed):
    """The board stopped answering, was reset, or refused a request."""


class Port:
    def __init__(self, name: str, baud: int, write_seconds: float) -> None:
        self.name, self.baud = name, baud
        try:
            self._serial = serial.Serial(
                name, baud, timeout=POLL_SECONDS, write_timeout=write_seconds, exclusive=True
            )
        except OSError as error:
            known = error.errno and _CAUSES.get(error.errno, os.strerror(error.errno))
            raise InputError(f"cannot open {name}: {known or 'not a serial port'}") from None
        except ValueError as error:
            raise InputError(f"cannot open {name} at {baud:,} baud: {error}") from None
        # FTDI bridges otherwise hold a short reply back for 16 ms. Only Linux has the switch.
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._serial.set_low_latency_mode(True)

    def close(self) -> None:
        self._serial.close()

    def write(self, content: bytes) -> None:
        with self._reporting():
            self._serial.write(content)

    def read(self) -> bytes:
        """What has arrived; nothing if the line stays quiet for a moment."""
        with self._reporting():
            return self._serial.read(self._serial.in_waiting or 1)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(f"lost {self.name}; was the board unplugged? ({error})") from None
