"""`trace`."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.commands.arguments import as_path, check_choice, whole_or_none
from spikeloop.commands.model import Model
from spikeloop.commands.results import NOT_JSON, Result
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides, Trained, network_for
from spikeloop.config.derive import architecture_of, settings_of, training_mode_of
from spikeloop.config.loading import changed
from spikeloop.config.resolving import dataset_for
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Split
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import TEST, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.report.page import png
from spikeloop.report.trace_figures import state_figure
from spikeloop.rtl.simulation.core_engine import CoreEngine
from spikeloop.storage.resuming import LEARNED_ON
from spikeloop.storage.traces import GivenSpikes, read_spikes, save_trace
from spikeloop.storage.weights import set_weights
from spikeloop.support.earlier import keeping_inputs, superseding
from spikeloop.support.errors import InputError
from spikeloop.support.files import write_atomically
from spikeloop.support.messages import note, warned
from spikeloop.support.progress import Progress, progress_from
from spikeloop.training.engines import ENGINES, EngineName, engine_named
from spikeloop.training.initial import initial_network
from spikeloop.training.run import Run
from spikeloop.training.session import binning_warnings, require_online
from spikeloop.training.tracing import (
    check_trace_size,
    given_sample,
    record,
    record_paused,
    sample_of_row,
    trains_of,
)

FILES = ("trace.npz", "trace.png")


@dataclass(frozen=True, kw_only=True, eq=False)
class TraceResult(Result):
    """One sample, step by step.

    Attributes:
        output_spikes: Of each output neuron, over the sample.
        layers: For each layer, each state variable as (steps, neurons), in real units.
        phases: With replay, the steps of `listen`, `judge` and `replay`.
    """

    steps: int
    output_spikes: np.ndarray
    saturations: dict[str, int]
    trace: Path
    plot: Path
    layers: list[dict[str, np.ndarray]] = field(metadata=NOT_JSON, repr=False)
    phases: dict[str, int] | None = None


@dataclass(frozen=True)
class _Presentation:
    config: Config
    network: Network
    settings: Settings
    sample: Samples
    has_targets: bool


@keeping_inputs
def trace(
    config: ConfigSource | Model | None = None,
    *,
    checkpoint: Trained | None = None,
    engine: EngineName | None = None,
    spikes: str | Path | None = None,
    sample: int | None = None,
    learn: bool = True,
    data: Any = None,
    labels: Any = None,
    label: str | int | None = None,
    overrides: Overrides = None,
    out: str | Path | None = None,
    progress: bool | Progress = True,
) -> TraceResult:
    """Present one sample to a network at rest, and save and plot every state variable.

    Args:
        engine: `"fixed"`, `"float"` or `"rtl"`; by default `"fixed"`, or a model's own.
        spikes: An `.npz` file of given spikes and weights, in place of a sample of the data.
        sample: The row of the test data; 0 by default.
        learn: Whether the controllers and learning run.
    """
    check_choice("engine", engine, ENGINES)
    sample = whole_or_none("--sample", sample, 0)
    if spikes is not None and any(each is not None for each in (sample, data, label)):
        raise InputError("--spikes gives the sample: leave out --sample, --data and --label")
    inputs = Inputs(config, overrides, data, labels, label, checkpoint)
    with inputs.folder(out, "trace") as folder:
        if spikes is None:
            shown = _from_data(sample or 0, inputs, engine)
        else:
            shown = _from_spikes(as_path("--spikes", spikes), inputs, engine)
        with superseding(folder, FILES):
            return _record_and_save(shown, engine, learn, folder, progress_from(progress))


def _from_spikes(path: Path, inputs: Inputs, engine: EngineName | None) -> _Presentation:
    given = read_spikes(path)
    if inputs.checkpoint is not None:
        trained = inputs.trained()
        config, network = trained.config, network_for(trained, engine)
    elif chosen := inputs.config():
        # The file's inputs are all of the network's, bias inputs included.
        config = changed(chosen, {"encoding.bias_inputs": 0})
        sizes = given.inputs.shape[1], _classes(path, given, config)
        network = initial_network(
            config, architecture_of(config, *sizes, floating=engine == "float")
        )
    else:
        raise InputError("give a CONFIG, such as yinyang, or --checkpoint FILE")
    steps, architecture = len(given.inputs), network.architecture
    classes = architecture.classes if given.targets is None else given.targets.shape[1]
    found, needed = (given.inputs.shape[1], classes), (architecture.inputs, architecture.classes)
    if found != needed:
        raise InputError(f"{path}: (inputs, targets) number {found}, but the network has {needed}")
    warned(set_weights(network, given.weights, str(path)) if given.weights else [])
    if not config.replays:
        has_targets = given.targets is not None
    elif given.targets is not None:
        raise InputError(f"{path}: with learning.mode=replay, give a label in place of targets")
    else:
        has_targets = given.label is not None
    label = given.class_number(path, classes) if has_targets else 0
    sample = given_sample(config, given.inputs, given.targets, label)
    settings = replace(settings_of(config), steps=steps)
    return _Presentation(config, network, settings, sample, has_targets)


def _classes(path: Path, given: GivenSpikes, config: Config) -> int:
    if given.targets is not None:
        return given.targets.shape[1]
    if given.weights is not None and given.weights[-1].ndim == 2:
        return len(given.weights[-1]) // config.network.population
    if config.replays and config.network.classes:
        return config.network.classes
    other = "--set network.classes=N" if config.replays else "targets (T x n)"
    raise InputError(f"{path}: needs {other} or weights (n x m), to tell the classes")


def _from_data(row: int, inputs: Inputs, engine: EngineName | None) -> _Presentation:
    if inputs.checkpoint is not None:
        trained = inputs.trained()
        config, schema, network = trained.config, trained.schema, network_for(trained, engine)
        if inputs.data is not None:
            features, labels = inputs.new_rows(trained)
            rows = Split(features, np.full(len(features), -1) if labels is None else labels)
        elif trained.data_fingerprint == LEARNED_ON:
            raise InputError("this network has since learned from other samples: give --data")
        elif (dataset := dataset_for(config)).fingerprint() == trained.data_fingerprint:
            rows = dataset.test
        else:
            raise InputError(f"{config.data.source} has changed since the training: give --data")
    else:
        config, dataset = inputs.with_dataset()
        network = Run.start(config, dataset, floating=engine == "float").network
        schema, rows = dataset.schema, dataset.test
    if row >= len(rows):
        raise InputError(f"--sample is {row}, but the rows are numbered 0 to {len(rows) - 1}")
    chosen = rows[row : row + 1]
    warned(binning_warnings(config, chosen.features, config.encoding.steps))
    sample = sample_of_row(config, schema, Split(chosen.features, chosen.labels.clip(0)))
    return _Presentation(config, network, settings_of(config), sample, bool(chosen.labels[0] >= 0))


def _record_and_save(
    shown: _Presentation, engine: EngineName | None, learn: bool, folder: Path, progress: Progress
) -> TraceResult:
    config, network, settings = shown.config, shown.network, shown.settings
    if learn and not shown.has_targets:
        missing = "is no label" if config.replays else "are no targets"
        note(f"there {missing}, so the controllers and learning are off")
    mode = training_mode_of(config) if learn and shown.has_targets else TEST
    most = int(shown.sample.lengths(settings.steps)[0])
    most += (settings.judge_steps + most * mode.learn) * config.replays
    check_trace_size(most, network)
    trains = trains_of(network, settings, shown.sample)
    if not mode.control:
        trains = trains._replace(targets=np.zeros_like(trains.targets))
    elif engine == "rtl":
        require_online(config)
    # One step at a time, the readable model is as quick as the compiled one.
    stepper = engine_named(engine, config) if engine == "rtl" else ReferenceEngine()
    with progress("Tracing", most) as advance:
        if config.replays and isinstance(stepper, CoreEngine):
            job, device = (
                Job(network, settings, mode, shown.sample),
                stepper.device(network.architecture),
            )
            found = record_paused(job, trains, device, lambda: advance(1))
        else:
            found = record(network, settings, mode, trains, stepper, lambda: advance(1))
    dt = config.encoding.dt_ms
    return TraceResult(
        steps=len(found.trains.inputs),
        output_spikes=found.layers[-1]["s"].sum(axis=0),
        saturations=found.saturations,
        trace=save_trace(found, dt, folder / "trace.npz"),
        plot=write_atomically(folder / "trace.png", png(state_figure(found, dt))),
        layers=found.layers,
        phases=found.phase_steps or None,
    )
