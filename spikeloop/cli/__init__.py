"""The command line. Commands import what they need when they run, so that --help is quick."""

import errno
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from spikeloop.cli import output
from spikeloop.support.errors import SpikeloopError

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
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with output.showing_messages():
        _run(arguments)


def _run(arguments: list[str]) -> NoReturn:
    try:
        status = _app()(arguments or ["--help"], prog_name="spikeloop", standalone_mode=False)
    except SpikeloopError as error:
        _fail(str(error), error.exit_status, arguments)
    except (KeyboardInterrupt, typer.Abort):
        _fail("interrupted", INTERRUPTED, arguments)
    except typer.TyperException as error:
        _fail(_usage_problem(error), BAD_INPUT, arguments)
    except OSError as error:
        _fail(_system_problem(error), BAD_INPUT, arguments)
    except MemoryError:
        _fail("out of memory: use a smaller network, data set or --seeds", BAD_INPUT, arguments)
    if status == INTERRUPTED:
        _fail("interrupted", INTERRUPTED, arguments)
    sys.exit(status if isinstance(status, int) else 0)


def _app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        command = getattr(import_module(f"{__name__}.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"spikeloop {version('spikeloop')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Spiking networks that learn on chip: one config, a golden model and bit-exact Verilog.

    Start with `spikeloop run yinyang`.
    """


def _usage_problem(error: Exception) -> str:
    cause = error.format_message() if hasattr(error, "format_message") else str(error)
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "spikeloop"
    return f"{' '.join(cause.split())} See `{command} --help`."


def _system_problem(error: OSError) -> str:
    if error.errno == errno.ENOSPC or not error.filename:
        return error.strerror or str(error)
    return f"{error.filename2 or error.filename}: {error.strerror}"


def _fail(cause: str, status: int, arguments: list[str]) -> NoReturn:
    output.failure(cause, status, as_json="--json" in arguments)
    sys.exit(status)
