"""A checkpoint's test accuracy in snnTorch, imported from `spikeloop export --format nir`.

Needs `pip install snntorch nirtorch torch`. Every column is given the same input spikes.
"""

import argparse
import tempfile
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import nir
import numpy as np
import snntorch
import torch
from snntorch.import_nir import import_from_nir

from spikeloop.config.derive import settings_of
from spikeloop.config.resolving import dataset_for
from spikeloop.data.dataset import Split
from spikeloop.golden_model import readout
from spikeloop.golden_model.encoders import encode
from spikeloop.storage.checkpoint import Checkpoint, load_checkpoint
from spikeloop.storage.nir_graph import export_nir
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import Query, count_spikes, evaluation_seeds, evaluation_steps
from spikeloop.training.presenting import samples_of

BATCH = 1000


def input_spikes(checkpoint: Checkpoint, rows: Split, first: int) -> torch.Tensor:
    """(steps, rows, inputs), as spikeloop's own test draws them."""
    config = checkpoint.config
    settings = replace(settings_of(config), steps=evaluation_steps(config))
    seeds = evaluation_seeds(config, first, len(rows))
    samples = samples_of(config, checkpoint.schema, rows, seeds, settings.steps)
    architecture = checkpoint.network.architecture
    trains = [encode(architecture, settings, samples, row).inputs for row in range(len(rows))]
    return torch.from_numpy(np.stack(trains, axis=1))


def snntorch_counts(path: Path, spikes: torch.Tensor, subtract: bool) -> np.ndarray:
    with redirect_stdout(None):  # the importer prints its progress
        network = import_from_nir(nir.read(path))
    for module in network.modules():
        if subtract and isinstance(module, snntorch.Synaptic):
            module.reset_mechanism, module.state_function = "subtract", module._base_sub
            module.reset_delay = True
    with torch.no_grad():
        return sum(network(step.float())[0] for step in spikes).numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoints", nargs="+", type=Path)
    torch.set_num_threads(1)
    print("| Checkpoint | spikeloop | snnTorch, as imported | With reset by subtraction |")
    print("|---|---|---|---|")
    for path in parser.parse_args().checkpoints:
        checkpoint = load_checkpoint(path)
        config, test = checkpoint.config, dataset_for(checkpoint.config).test
        query = Query(config, checkpoint.schema, checkpoint.network, test)
        columns = [count_spikes([query], engine_named("fixed", config)), [], []]
        with tempfile.TemporaryDirectory() as folder:
            export_nir(config, checkpoint.network, Path(folder))
            graph = Path(folder, "network-snntorch.nir")
            for first in range(0, len(test), BATCH):
                spikes = input_spikes(checkpoint, test[first : first + BATCH], first)
                for column, subtract in zip(columns[1:], (False, True), strict=True):
                    column.append(snntorch_counts(graph, spikes, subtract))
        shape = len(test), checkpoint.schema.classes, -1
        counts = [np.concatenate(column).reshape(shape).sum(axis=2) for column in columns]
        cells = [f"{readout.credit(each, test.labels).mean():.3f}" for each in counts]
        print(f"| {path} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
