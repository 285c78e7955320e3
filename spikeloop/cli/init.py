"""`spikeloop init`."""

from pathlib import Path
from typing import Annotated

import typer

import spikeloop
from spikeloop.cli import options, output


def init(
    preset: options.OptionalConfig = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Folder for the config.")
    ] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented config to edit."""
    given = options.shared(assignments, data=data, label=label, out=out)
    output.finish(spikeloop.init(preset, force=force, **given), as_json)
