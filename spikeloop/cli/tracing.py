"""The work of `spikeloop trace`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.cli import inputs, output
from spikeloop.config.derive import architecture_of, settings_of, training_mode_of
from spikeloop.config.loading import changed, merged
from spikeloop.config.resolving import config_from, dataset_for
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Split
from spikeloop.golden_model.encoders import SpikeTrains
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import TEST
from spikeloop.report.page import png
from spikeloop.report.trace_figures import state_figure
from spikeloop.storage.traces import GivenSpikes, read_spikes, save_trace
from spikeloop.storage.weights import set_weights
from spikeloop.support.errors import InputError
from spikeloop.support.files import write_atomically
from spikeloop.training.engines import EngineName, engine_named
from spikeloop.training.initial import initial_network
from spikeloop.training.prediction import read_rows
from spikeloop.training.run import Run
from spikeloop.training.session import binning_warnings, require_online
from spikeloop.training.tracing import check_trace_size, given_trains, record, trains_of_row

FILES = ("trace.npz", "trace.png")


@dataclass(frozen=True)
class Subject:
    config: Config
    network: Network
    trains: SpikeTrains
    has_targets: bool


def from_spikes(
    path: Path,
    source: str | None,
    checkpoint: Path | None,
    assignments: list[str] | None,
    engine: EngineName | None,
) -> Subject:
    given = read_spikes(path)
    if checkpoint:
        trained = inputs.checkpoint_with(checkpoint, assignments)
        config, network = trained.config, inputs.network_for(trained, engine)
    elif source:
        # The file's inputs are all of the network's, bias inputs included.
        config = config_from(source, inputs.overrides_of(assignments))
        config = changed(config, {"encoding.bias_inputs": 0})
        sizes = given.inputs.shape[1], _classes(path, given, config)
        network = initial_network(
            config, architecture_of(config, *sizes, floating=engine == "float")
        )
    else:
        raise InputError("give a CONFIG, such as yinyang, or --checkpoint FILE")
    steps, architecture = len(given.inputs), network.architecture
    check_trace_size(steps, network)
    targets = (
        np.zeros((steps, architecture.classes), bool) if given.targets is None else given.targets
    )
    found, needed = (
        (given.inputs.shape[1], targets.shape[1]),
        (architecture.inputs, architecture.classes),
    )
    if found != needed:
        raise InputError(f"{path}: (inputs, targets) number {found}, but the network has {needed}")
    for warning in set_weights(network, given.weights, str(path)) if given.weights else []:
        output.warn(warning)
    trains = given_trains(config, network, given.inputs, targets, given.label)
    return Subject(config, network, trains, given.targets is not None)


def _classes(path: Path, given: GivenSpikes, config: Config) -> int:
    if given.targets is not None:
        return given.targets.shape[1]
    if given.weights is None or given.weights[-1].ndim != 2:
        raise InputError(f"{path}: needs targets (T x n) or weights (n x m), to tell the classes")
    return len(given.weights[-1]) // config.network.population


def from_data(
    row: int,
    source: str | None,
    checkpoint: Path | None,
    assignments: list[str] | None,
    data: str | None,
    label: str | None,
    engine: EngineName | None,
) -> Subject:
    if checkpoint:
        trained = inputs.checkpoint_with(checkpoint, assignments)
        config, schema, network = (
            trained.config,
            trained.schema,
            inputs.network_for(trained, engine),
        )
        if data:
            overrides = merged({}, inputs.overrides_of(assignments, label=label))
            features, labels = read_rows(data, schema, overrides.get("data", {}))
            rows = Split(features, np.full(len(features), -1) if labels is None else labels)
        elif (dataset := dataset_for(config)).fingerprint() == trained.data_fingerprint:
            rows = dataset.test
        else:
            raise InputError(f"{config.data.source} has changed since the training: give --data")
    else:
        config, dataset = inputs.config_and_dataset(source, assignments, data, label)
        network = Run.start(config, dataset, floating=engine == "float").network
        schema, rows = dataset.schema, dataset.test
    if row >= len(rows):
        raise InputError(f"--sample is {row}, but the rows are numbered 0 to {len(rows) - 1}")
    check_trace_size(config.encoding.steps, network)
    chosen = rows[row : row + 1]
    for warning in binning_warnings(config, chosen.features, config.encoding.steps):
        output.warn(warning)
    trains = trains_of_row(config, schema, network, Split(chosen.features, chosen.labels.clip(0)))
    return Subject(config, network, trains, bool(chosen.labels[0] >= 0))


def run_and_save(
    subject: Subject, engine: EngineName | None, learn: bool, folder: Path
) -> dict[str, Any]:
    config, trains = subject.config, subject.trains
    if learn and not subject.has_targets:
        output.note("there are no targets, so the controllers and learning are off")
    mode = training_mode_of(config) if learn and subject.has_targets else TEST
    if not mode.control:
        trains = trains._replace(targets=np.zeros_like(trains.targets))
    elif engine == "rtl":
        require_online(config)
    # One step at a time, the readable model is as quick as the compiled one.
    stepper = engine_named(engine, config) if engine == "rtl" else ReferenceEngine()
    settings = replace(settings_of(config), steps=len(trains.inputs))
    with output.progress("Tracing", settings.steps) as advance:
        trace = record(subject.network, settings, mode, trains, stepper, lambda: advance(1))
    dt = config.encoding.dt_ms
    return {
        "steps": settings.steps,
        "output_spikes": trace.layers[-1]["s"].sum(axis=0),
        "saturations": trace.saturations,
        "trace": save_trace(trace, dt, folder / "trace.npz"),
        "plot": write_atomically(folder / "trace.png", png(state_figure(trace, dt))),
    }
