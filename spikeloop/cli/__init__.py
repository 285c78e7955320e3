"""The command line. Commands import what they need when they run, so that --help is quick."""

import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from spikeloop.support.stopping import handling_signals, uninterrupted

# Each is a module of this package that holds a function, or a Typer group, of the same name.
COMMANDS = [
    "run",
    "init",
    "train",
    "predict",
    "trace",
    "generate",
    "verify",
    "sweep",
    "reproduce",
    "build",
    "board",
    "export",
]
BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    words = list(sys.argv[1:] if arguments is None else arguments)
    with handling_signals(until_exit=arguments is None) as stop:
        try:
            with uninterrupted():  # they are needed to report an interruption
                from spikeloop.cli import app, output
            with output.showing_messages():
                status, cause = app.outcome_of(words)
        except KeyboardInterrupt:
            status, cause = INTERRUPTED, None
        except Exception:
            if not stop.signal:
                raise
            status, cause = INTERRUPTED, None  # libraries wrap an interruption in their own errors
        stop.is_held = True
        if status == INTERRUPTED or (status and stop.signal):
            number = signal.Signals(stop.signal or signal.SIGINT)
            status = 128 + number
            cause = "interrupted" if number == signal.SIGINT else f"interrupted by {number.name}"
        if cause is not None:
            from spikeloop.cli.output import failure

            failure(cause, status, as_json="--json" in words)
    sys.exit(status)
