"""Worker processes on this machine. None outlives the command, however that ends."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, TypeVar

from spikeloop.support.errors import ToolError

Result = TypeVar("Result")
ATTEMPTS = 3  # in a row, without any call finishing


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    function: Callable[..., Result], calls: Sequence[tuple[Any, ...]], workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Yield each call's index and result as it finishes. A lost worker's calls are run again."""
    if min(workers, len(calls)) <= 1:
        yield from ((index, function(*call)) for index, call in enumerate(calls))
        return
    waiting, failures = dict(enumerate(calls)), 0
    while waiting:
        if failures == ATTEMPTS:
            raise ToolError(
                "worker processes keep dying, most likely for lack of memory: lower --workers"
            )
        with _pool(min(workers, len(waiting))) as pool, suppress(BrokenProcessPool):
            with _interrupts_held(), _main_module_hidden():
                futures = {pool.submit(function, *call): index for index, call in waiting.items()}
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    index, failures = futures.pop(future), 0
                    del waiting[index]
                    yield index, future.result()
        failures += 1


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with _interrupts_held():  # multiprocessing's resource tracker must outlive a hang-up too
        pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    try:
        yield pool
    finally:
        held.close()  # as the system does if this process is killed
        pool.shutdown()
        lifeline.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit this, so a Ctrl-C while they are still importing prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Or each new worker would run the user's script again, with the call that started it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _start_worker(lifeline: Connection) -> None:
    def exit_when_closed() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_closed, daemon=True).start()
