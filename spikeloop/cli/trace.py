"""`spikeloop trace`."""

from pathlib import Path
from typing import Annotated

import typer

import spikeloop
from spikeloop.cli import options, output


def trace(
    config: options.OptionalConfig = None,
    engine: options.Engine = None,
    spikes: Annotated[
        Path | None,
        typer.Option(metavar="F.npz", help="inputs (T x m), targets (T x n) and weights (n x m)."),
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(
            metavar="ROW", parser=options.whole, help="A row of the test data [default: 0]."
        ),
    ] = None,
    checkpoint: options.FromCheckpoint = None,
    learn: Annotated[
        bool, typer.Option("--learn/--no-learn", help="Run the controllers and learning, or not.")
    ] = True,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Save and plot every state variable over one sample."""
    given = options.shared(assignments, data=data, label=label, out=out)
    result = spikeloop.trace(
        config,
        checkpoint=checkpoint,
        engine=engine,
        spikes=spikes,
        sample=sample,
        learn=learn,
        **given,
    )
    output.finish(result, as_json)
