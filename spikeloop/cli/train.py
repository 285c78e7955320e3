"""`spikeloop train`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import InputError


def train(
    config: options.OptionalConfig = None,
    engine: options.Engine = None,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="Train the config's seed and the N - 1 after it."),
    ] = None,
    data: options.Data = None,
    label: options.Label = None,
    weights: options.Weights = None,
    stop_after: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Stop once N samples in all have been seen."),
    ] = None,
    resume: Annotated[
        list[Path] | None,
        typer.Option(metavar="CHECKPOINT", help="Go on with a training. Repeat it for each seed."),
    ] = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Train, test and save a checkpoint."""
    from spikeloop.cli import inputs, training
    from spikeloop.training.engines import engine_named
    from spikeloop.training.session import require_online, start_runs

    if resume and weights:
        raise InputError("--resume goes on from the checkpoint's weights: leave out --weights")
    if resume and seeds not in (None, len(resume)):
        raise InputError(f"--seeds {seeds} needs a --resume for each seed's checkpoint")
    folder = output.out_folder(out, "resume" if resume else "train", config or data)
    if resume:
        runs = training.resumed_runs(resume, config, assignments, data, label, engine)
    else:
        loaded = inputs.config_and_dataset(config, assignments, data, label)
        runs = start_runs(*loaded, engine or "fixed", 1 if seeds is None else seeds)
    name = engine or ("fixed" if runs[0].network.architecture.precision else "float")
    if name == "rtl":
        require_online(runs[0].config)
    warnings = training.load_weights(runs, weights) if weights else []
    runner, command = engine_named(name, runs[0].config), ("train", "--engine", name)
    result = training.train_and_test(
        runs, runner, folder, stop_after, warnings, resume or (), command
    )
    training.show_training({"engine": name, **result}, as_json)
