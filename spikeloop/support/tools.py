"""Running another program."""

import subprocess
from pathlib import Path

from spikeloop.support.errors import ToolError


def run_tool(
    command: list[str], folder: Path | None = None, environment: dict[str, str] | None = None
) -> str:
    """Run a build tool and return what it printed. A failure becomes a one-line error."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    except OSError as error:
        raise ToolError(f"{name} could not be started: {error.strerror}") from None
    if done.returncode:
        lines = (done.stderr + done.stdout).splitlines() or [f"exit status {done.returncode}"]
        cause = next((line for line in lines if "error" in line.lower()), lines[0])
        raise ToolError(f"{name} failed: {cause.strip()}")
    return done.stdout
