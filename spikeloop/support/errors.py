"""The errors a user is meant to see. Each message is one line that names the cause."""


class SpikeloopError(Exception):
    """Base of every expected failure; `exit_status` is what the command line returns."""

    exit_status = 2


class InputError(SpikeloopError, ValueError):
    """A config, file or argument cannot be used."""


class ToolError(SpikeloopError):
    """A tool or optional package is missing or did not run."""


class CheckFailed(SpikeloopError):
    """A comparison, a timing check or a fit failed."""

    exit_status = 1


def missing_extra(package: str, extra: str) -> ToolError:
    return ToolError(
        f"{package} is not installed: run `pip install '.[{extra}]'` in the spikeloop checkout"
    )
