"""`spikeloop export`."""

from typing import Annotated, Literal

import typer

import spikeloop
from spikeloop.cli import options, output


def export(
    checkpoint: options.CheckpointArgument,
    kind: Annotated[
        Literal["nir", "npy", "readmemh"], typer.Option("--format", help="What to write.")
    ] = "nir",
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Write a trained network for other tools."""
    result = spikeloop.export(checkpoint, kind, **options.shared(assignments, out=out))
    output.finish(result, as_json, {path.name: path for path in (*result.files, result.manifest)})
