"""`spikeloop trace`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import InputError


def trace(
    config: options.OptionalConfig = None,
    engine: options.Engine = None,
    spikes: Annotated[
        Path | None,
        typer.Option(metavar="F.npz", help="inputs (T x m), targets (T x n) and weights (n x m)."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="ROW", min=0, help="A row of the test data [default: 0].")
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
    from spikeloop.cli import tracing
    from spikeloop.support.earlier import superseding

    if spikes and (sample is not None or data or label):
        raise InputError("--spikes gives the sample: leave out --sample, --data and --label")
    if config and checkpoint:
        raise InputError("a checkpoint holds its own config: give CONFIG or --checkpoint")
    folder = output.out_folder(out, "trace", config or checkpoint or data)
    if spikes:
        subject = tracing.from_spikes(spikes, config, checkpoint, assignments, engine)
    else:
        subject = tracing.from_data(
            sample or 0, config, checkpoint, assignments, data, label, engine
        )
    with superseding(folder, tracing.FILES):
        result = tracing.run_and_save(subject, engine, learn, folder)
    output.finish(result, as_json)
