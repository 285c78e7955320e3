"""Ctrl-C, SIGTERM and SIGHUP all raise `KeyboardInterrupt`, and none cuts a save short."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = [
    getattr(signal, each) for each in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, each)
]
ECHO_SECONDS = 1.0  # a signal this soon after another is the same request
RETRY_SECONDS = 0.05


class Stop:
    """The handler. `signal` is the first that came."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.is_held = self.is_due = False
        self._raised_at = -ECHO_SECONDS

    def __call__(self, number: int, frame: object = None) -> None:
        self.signal = self.signal or number
        if _is_unwinding() or time.monotonic() - self._raised_at < ECHO_SECONDS:
            return
        self.is_due = self.is_held
        if not self.is_held:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt

    def retry(self) -> None:
        """Python drops an exception in a finalizer or a C library's callback."""
        self._raised_at = -ECHO_SECONDS
        if self.signal:
            threading.Timer(RETRY_SECONDS, signal.raise_signal, [self.signal]).start()


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def handling_signals(*, until_exit: bool = False) -> Iterator[Stop]:
    """Take the signals that nobody else handles or ignores, and give them back afterwards.

    With `until_exit`, a process that is stopping ignores them from then on.
    """
    stop, hook = Stop(), sys.unraisablehook
    before: dict[int, Any] = {each: signal.getsignal(each) for each in SIGNALS if _in_main_thread()}
    free = [each for each in before if before[each] in (signal.SIG_DFL, signal.default_int_handler)]

    def on_dropped(dropped: Any) -> None:
        if stop.signal and dropped.exc_type is KeyboardInterrupt:
            stop.retry()
        else:
            hook(dropped)

    try:
        if free:
            sys.unraisablehook = on_dropped
        for each in free:
            signal.signal(each, stop)
        yield stop
    finally:
        stop.is_held = True
        if sys.unraisablehook is on_dropped:
            sys.unraisablehook = hook
        for each in free:
            after = signal.SIG_IGN if until_exit and stop.signal else before[each]
            if signal.getsignal(each) is stop:
                signal.signal(each, after)


@contextmanager
def tidying_before_exit() -> Iterator[None]:
    """In a user's program, SIGTERM and SIGHUP still end the process, once the block has unwound."""
    stop = Stop()
    try:
        with handling_signals() as stop:
            yield
    finally:
        if stop.signal and (stop.signal != signal.SIGINT or stop.is_due):
            signal.raise_signal(stop.signal)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Under `handling_signals`, a signal takes effect only after the block."""
    handlers = map(signal.getsignal, SIGNALS if _in_main_thread() else ())
    stops = {each for each in handlers if isinstance(each, Stop) and not each.is_held}
    for stop in stops:
        stop.is_held = True
    try:
        yield
    finally:
        for stop in stops:
            stop.is_held = False
            if stop.is_due and stop.signal:
                stop(stop.signal)
