"""The commands as one Typer application, and how each failure is worded."""

import errno
from importlib import import_module
from typing import Annotated

import typer

from spikeloop.cli import BAD_INPUT, COMMANDS, INTERRUPTED
from spikeloop.support.errors import SpikeloopError


def outcome_of(arguments: list[str]) -> tuple[int, str | None]:
    """Run a command. Returns its exit status, and the cause of a failure."""
    try:
        status = _app()(arguments or ["--help"], prog_name="spikeloop", standalone_mode=False)
    except SpikeloopError as error:
        return error.exit_status, str(error)
    except typer.Abort:
        return INTERRUPTED, None
    except typer.TyperException as error:
        return BAD_INPUT, _usage_problem(error)
    except OSError as error:
        return BAD_INPUT, _system_problem(error)
    except MemoryError:
        return BAD_INPUT, "out of memory: use a smaller network, data set or --seeds"
    return status if isinstance(status, int) else 0, None


def _app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        command = getattr(import_module(f"{__package__}.{name}"), name)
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
