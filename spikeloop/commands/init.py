"""`init`."""

from dataclasses import dataclass
from pathlib import Path

from spikeloop.commands.results import Result, results_folder
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides
from spikeloop.config.derive import architecture_of
from spikeloop.config.resolving import ARRAYS, follows_data, sizes_of
from spikeloop.config.writing import config_text, save_config
from spikeloop.data.builtin import BUILT_IN
from spikeloop.support.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class InitResult(Result):
    """The path of the config that was written."""

    config: Path


def init(
    config: ConfigSource | None = None,
    *,
    data: str | Path | None = None,
    label: str | int | None = None,
    overrides: Overrides = None,
    out: str | Path = ".",
    force: bool = False,
) -> InitResult:
    """Write a commented config to edit. Only `force` replaces a file that differs."""
    inputs = Inputs(config, overrides, data, None, label)
    chosen, schema = inputs.config(), None
    if chosen is None or (follows_data(chosen) and chosen.data.source not in BUILT_IN):
        chosen, dataset = inputs.with_dataset(chosen)
        schema = dataset.schema
    architecture_of(chosen, *sizes_of(chosen, schema))  # refuses what fixed point cannot hold
    name = Path(inputs.name or chosen.data.source.replace(ARRAYS, "config")).stem
    with results_folder(out, "init") as folder:
        path = folder / f"{name}.yaml"
        if path.exists() and not force and path.read_bytes() != config_text(chosen).encode():
            raise InputError(f"{path} exists and differs: choose another --out, or add --force")
        return InitResult(config=save_config(chosen, path))
