"""`spikeloop init`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import InputError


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
    from spikeloop.cli import inputs
    from spikeloop.config.derive import architecture_of
    from spikeloop.config.resolving import config_from, sizes_of
    from spikeloop.config.writing import config_text, save_config

    if preset is None:
        config, _ = inputs.config_and_dataset(None, assignments, data, label)
    else:
        config = config_from(preset, inputs.overrides_of(assignments, data, label))
        architecture_of(config, *sizes_of(config))  # refuses what fixed point cannot hold
    name = Path(preset or config.data.source).stem
    path = output.out_folder(out, "init") / f"{name}.yaml"
    if path.exists() and not force and path.read_bytes() != config_text(config).encode():
        raise InputError(f"{path} exists and differs: choose another --out, or add --force")
    output.finish({"config": save_config(config, path)}, as_json)
