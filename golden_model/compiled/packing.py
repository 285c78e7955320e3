"""From jobs to the kernels' arrays, and back."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.compiled import layout
from spikeloop.golden_model.compiled.formats import Numbers, formats_of
from spikeloop.golden_model.compiled.layout import (
    CELL,
    FORMATS,
    Networks,
    Plan,
    Presentation,
    Stimuli,
)
from spikeloop.golden_model.compiled.memory import aligned_zeros, lanes_of
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.network import Layer, Network
from spikeloop.golden_model.samples import Events
from spikeloop.golden_model.settings import SETTINGS
from spikeloop.support.errors import InputError

_EMPTY_TALLY = np.repeat([0, np.inf, -np.inf], len(layout.VARIABLES))


def plan_of(job: Job) -> Plan:
    architecture, mode, inputs = job.network.architecture, job.mode, job.samples.inputs
    presentation = Presentation(
        classes=int(architecture.classes),
        buffer_steps=int(architecture.buffer_steps),
        batch=int(mode.batch) if mode.learn else 0,
        control=bool(mode.control),
        online=bool(mode.learn and not mode.batch),
        reset=bool(mode.reset),
        poisson=architecture.encoder == "poisson",
        given_inputs=isinstance(inputs, Events),
        given_targets=isinstance(inputs, Events) and bool(inputs.has_targets),
        observing=job.network.extremes is not None,
    )

    def setting(name: str) -> int:
        """One that the network lacks must not keep its job from sharing a call."""
        return getattr(job.settings, name) if architecture.has(SETTINGS[name].needs) else 0

    return Plan(
        *presentation,
        *[int(setting(name)) for name in layout.PLAN_COUNTS],
        *[bool(setting(name)) for name in layout.PLAN_FLAGS],
        *[int(getattr(architecture, name)) for name in layout.PLAN_OPTIONS],
    )


@lru_cache(maxsize=256)
def _layer_table(architecture: Architecture, lanes: int) -> tuple[np.ndarray, int]:
    """Where each layer's values are, and the length of all matrices together."""
    table = np.zeros(len(architecture.layers), layout.LAYER)
    block = size = 0
    for index, shape in enumerate(architecture.layers):
        blocks = -(-shape.neurons // lanes)
        end = size + shape.inputs * blocks * lanes
        # A layer's feedback follows its weights. After the last hidden layer's come the output's.
        table[index] = shape.inputs, shape.neurons, shape.first_neuron, block, blocks, size, end
        block, size = block + blocks, end
        if shape.has_own_feedback:
            size += shape.neurons * -(-architecture.outputs // lanes) * lanes
    return table, size


def _matrices(weights: np.ndarray, start: int, shape: tuple[int, ...], lanes: int) -> np.ndarray:
    """A view, (jobs, *shape), of matrices that are stored transposed and padded."""
    rows, columns = shape
    padded = -(-rows // lanes) * lanes
    stored = weights[:, start : start + columns * padded].reshape(-1, columns, padded)
    return stored[:, :, :rows].swapaxes(1, 2)


def pack_networks(jobs: Sequence[Job], numbers: Numbers, plan: Plan) -> Networks:
    lanes, count = lanes_of(numbers.lane), len(jobs)
    table, size = _layer_table(jobs[0].network.architecture, lanes)
    blocks = int(table["blocks"].sum())
    rows: np.ndarray = np.zeros((count, len(CELL), blocks * lanes), numbers.lane)
    packed = Networks(
        table,
        cells=aligned_zeros((count, blocks, len(CELL), lanes), numbers.lane),
        formats=aligned_zeros((count, len(table), len(FORMATS), lanes), numbers.lane),
        weights=aligned_zeros((count, size), numbers.weight),
        totals=aligned_zeros((count, size if plan.batch else 0), numbers.total),
        tallies=np.tile(_EMPTY_TALLY, (count, 1)),
    )
    for place, layers in _across_jobs(packed, jobs):
        first = layers[0]
        names = [*first.parameters, *first.state]
        values = [itemgetter(*names)(layer.parameters | layer.state) for layer in layers]
        rows[:, _rows_of(names), _neurons(place, lanes)] = values
        weights = _matrices(packed.weights, place["weights"], first.weights.shape, lanes)
        for matrix, layer in zip(weights, layers, strict=True):
            matrix[:] = layer.weights
        if first.feedback is not None:
            feedback = _matrices(packed.weights, place["feedback"], first.feedback.shape, lanes)
            feedback[:] = [layer.feedback for layer in layers]
    packed.cells[:] = rows.reshape(count, len(CELL), blocks, lanes).swapaxes(1, 2)
    constants = [formats_of(job.network.architecture, job.settings) for job in jobs]
    packed.formats[:] = np.array(constants, numbers.lane)[..., None]
    return packed


def unpack_networks(packed: Networks, jobs: Sequence[Job]) -> None:
    lanes, dtype = packed.cells.shape[-1], packed.totals.dtype
    rows = packed.cells.swapaxes(1, 2).reshape(len(jobs), len(CELL), -1)
    for place, layers in _across_jobs(packed, jobs):
        names = list(layers[0].state)
        states = rows[:, _rows_of(names), _neurons(place, lanes)].astype(dtype, order="C")
        weights = _matrices(packed.weights, place["weights"], layers[0].weights.shape, lanes)
        for layer, state, matrix in zip(layers, states, weights, strict=True):
            layer.state = dict(zip(names, state, strict=True))
            if jobs[0].mode.learn:
                layer.weights = matrix.astype(dtype, order="C")
    for job, tally in zip(jobs, packed.tallies.reshape(len(jobs), 3, -1).tolist(), strict=True):
        _add_tally(job.network, tally)


def _across_jobs(packed: Networks, jobs: Sequence[Job]) -> Iterator[tuple[Any, tuple[Layer, ...]]]:
    """Each entry of the layer table, with that layer of every job."""
    return zip(packed.layers, zip(*(job.network.layers for job in jobs), strict=True), strict=True)


def _rows_of(names: list[str]) -> list[int]:
    return [CELL.index(name) for name in names]


def _neurons(place: Any, lanes: int) -> slice:
    return slice(place["first_block"] * lanes, place["first_block"] * lanes + place["neurons"])


def _add_tally(network: Network, tally: list[list[float]]) -> None:
    number = float if network.architecture.precision is None else int
    for name, count, low, high in zip(layout.VARIABLES, *tally, strict=True):
        if count:
            network.saturations[name.removeprefix("hidden_")] += int(count)
        if network.extremes is not None and low <= high:
            network.observe(name, np.array([number(low), number(high)]))


def pack_stimuli(jobs: Sequence[Job]) -> Stimuli:
    """Jobs with events come one at a time."""
    for job in jobs:
        _check_samples(job)
    samples = [job.samples for job in jobs]
    starts = np.cumsum([0, *map(len, samples)], dtype=np.int64)
    if isinstance(events := samples[0].inputs, Events):
        odds = np.zeros((starts[-1], 0), np.uint16)
    else:
        odds = _joined([each.inputs for each in samples], np.uint16)
        events = Events(np.zeros(starts[-1] + 1), np.zeros(0), np.zeros(0))
    return Stimuli(
        starts,
        np.array([attrgetter(*layout.ODDS)(job.settings) for job in jobs], np.int64),
        _joined([each.labels for each in samples], np.int64),
        _joined([each.seeds for each in samples], np.uint32),
        _joined([job.samples.lengths(job.settings.steps) for job in jobs], np.int64),
        odds,
        _joined([events.offsets], np.int64),
        _joined([events.steps], np.int64),
        _joined([events.channels], np.int64),
        counts=np.zeros((starts[-1], jobs[0].network.architecture.classes), np.int64),
    )


def _joined(arrays: list, dtype: type) -> np.ndarray:
    """Always a writable, contiguous copy, because any other kind would compile another kernel."""
    return np.ascontiguousarray(np.concatenate(arrays), dtype)


def _check_samples(job: Job) -> None:
    """The kernels do not check their indices."""
    architecture, samples, inputs = job.network.architecture, job.samples, job.samples.inputs
    if len(samples.seeds) != len(samples):
        raise InputError(f"{len(samples)} samples have {len(samples.seeds)} seeds")
    if isinstance(inputs, Events):
        channels = architecture.inputs + architecture.classes * (not architecture.replays)
        lengths = samples.lengths(job.settings.steps)
        if not _are_valid(inputs, lengths, channels):
            raise InputError(
                f"each sample's spikes must be in order, without repeats, and within "
                f"{lengths.max(initial=0)} steps and {channels} input and target channels"
            )
    elif inputs.shape != (expected := (len(samples), architecture.inputs)):
        raise InputError(f"the samples have shape {inputs.shape}, but {expected} is needed")


def _are_valid(events: Events, lengths: np.ndarray, channels: int) -> bool:
    samples, steps = len(lengths), lengths.max(initial=1)
    offsets = np.asarray(events.offsets, np.int64)
    sizes = np.diff(offsets, prepend=0, append=min(len(events.steps), len(events.channels)))
    if len(offsets) != samples + 1 or (sizes < 0).any():
        return False
    used = slice(offsets[0], offsets[-1])
    sample = np.repeat(np.arange(samples), sizes[1:-1])
    places = [np.asarray(part[used], np.int64) for part in (events.steps, events.channels)]
    try:
        order = np.ravel_multi_index((sample, *places), (max(samples, 1), steps, channels))
    except ValueError:
        return False
    return bool((np.diff(order) > 0).all() and (places[0] < lengths[sample]).all())
