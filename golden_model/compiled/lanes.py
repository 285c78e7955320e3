"""Which sample of which job each lane shows, and moving their values in and out."""

from typing import Any, NamedTuple

import numpy as np

from spikeloop.golden_model.compiled import equations, streams
from spikeloop.golden_model.compiled.jit import inlined
from spikeloop.golden_model.compiled.layout import (
    CELL_ROWS,
    FIRST_STATE,
    TALLY_ROWS,
    TARGET_HIGH,
    TARGET_LOW,
    Networks,
    Plan,
    tally_at,
)
from spikeloop.golden_model.compiled.memory import aligned_zeros, vectors_like
from spikeloop.golden_model.compiled.streams import DRAW_MASK
from spikeloop.golden_model.random_bits import (
    DRAW_BITS,
    ROUNDING_STREAM,
    STAGGER,
    TARGET_STREAM,
)


class Lanes(NamedTuple):
    """The last axis of every array is the lane."""

    cells: np.ndarray  # (neurons, CELL)
    formats: np.ndarray
    weights: np.ndarray  # (neurons, inputs)
    totals: np.ndarray
    tally: np.ndarray
    spikes: np.ndarray  # (inputs,)
    counts: np.ndarray  # (classes,)
    labels: np.ndarray
    states: np.ndarray  # (streams,)
    odds: np.ndarray  # (inputs + classes,): the inputs', then the targets'
    phases: np.ndarray


class Schedule(NamedTuple):
    jobs: np.ndarray  # of each lane
    samples: np.ndarray  # of each lane
    upcoming: np.ndarray  # each job's next sample
    seeds: np.ndarray  # of each lane
    first_draws: np.ndarray  # of each lane
    tally: np.ndarray  # for the ends of batches


class Scratch(NamedTuple):
    lanes: Lanes
    schedule: Schedule


def new_scratch(networks: Networks, plan: Plan) -> Scratch:
    jobs, _, format_rows, width = networks.formats.shape
    inputs, neurons = networks.layers[["inputs", "neurons"]][0].tolist()

    def rows(*shape: int, dtype: Any = networks.cells.dtype) -> np.ndarray:
        return aligned_zeros((*shape, width), dtype)

    lanes = Lanes(
        cells=rows(neurons, CELL_ROWS),
        formats=rows(format_rows),
        weights=rows(neurons, inputs),
        totals=rows(neurons, inputs),
        tally=rows(TALLY_ROWS),
        spikes=rows(inputs),
        counts=rows(plan.classes),
        labels=rows(),
        states=rows(streams.STREAMS, dtype=np.uint32),
        odds=rows(inputs + plan.classes, dtype=np.uint32),
        phases=rows(inputs + plan.classes, dtype=np.uint32),
    )
    schedule = Schedule(
        jobs=rows(dtype=np.int64),
        samples=rows(dtype=np.int64),
        upcoming=np.zeros(jobs, np.int64),
        seeds=rows(dtype=np.uint32),
        first_draws=rows(dtype=np.uint32),
        tally=rows(TALLY_ROWS),
    )
    return Scratch(lanes, schedule)


@inlined
def assign_lanes(schedule: Any, starts: Any, plan: Any, first_job: int) -> int:
    """Go round the jobs until the lanes are full. Returns how many are in use."""
    used, jobs = 0, len(schedule.upcoming)
    for turn in range(jobs):
        job = (first_job + turn) % jobs
        shown = schedule.upcoming[job]
        stop = min(starts[job + 1] - starts[job], shown + len(schedule.jobs) - used)
        if plan.online or not plan.reset:
            stop = min(stop, shown + 1)
        elif plan.batch:
            stop = min(stop, (shown // plan.batch + 1) * plan.batch)
        for sample in range(shown, stop):
            schedule.jobs[used], schedule.samples[used] = job, starts[job] + sample
            used += 1
        schedule.upcoming[job] = stop
    return used


@inlined
def fill_lane(lanes: Any, lane: int, networks: Any, job: int, reset: bool) -> None:
    neurons, inputs, width = lanes.weights.shape
    row_length = networks.cells.shape[1] * width
    for row in range(len(lanes.formats)):
        lanes.formats[row, lane] = networks.formats[job, 0, row, 0]
    for neuron in range(neurons):
        for row in range(CELL_ROWS):
            value = networks.cells[job, neuron // width, row, neuron % width]
            lanes.cells[neuron, row, lane] = 0 if reset and row >= FIRST_STATE else value
        for source in range(inputs):
            weight = networks.weights[job, source * row_length + neuron]
            lanes.weights[neuron, source, lane], lanes.totals[neuron, source, lane] = weight, 0


@inlined
def empty_lane(lanes: Any, lane: int, networks: Any, job: int, plan: Any) -> None:
    neurons, inputs, width = lanes.weights.shape
    row_length = networks.cells.shape[1] * width
    equations.gather_tally(networks.tallies, job, lanes.tally, lane)
    for neuron in range(neurons):
        for row in range(FIRST_STATE, CELL_ROWS):
            value = lanes.cells[neuron, row, lane]
            networks.cells[job, neuron // width, row, neuron % width] = value
        for source in range(inputs):
            place = source * row_length + neuron
            if plan.online:
                networks.weights[job, place] = lanes.weights[neuron, source, lane]
            elif plan.batch:
                networks.totals[job, place] += lanes.totals[neuron, source, lane]


@inlined
def start_encoders(lanes: Any, schedule: Any, stimuli: Any, used: int) -> None:
    inputs, tally = len(lanes.spikes), tally_at(lanes.tally, 0)
    for lane in range(used):
        job, sample = schedule.jobs[lane], schedule.samples[lane]
        schedule.seeds[lane], lanes.labels[lane] = stimuli.seeds[sample], stimuli.labels[sample]
        for source in range(inputs):
            lanes.odds[source, lane] = stimuli.odds[sample, source]
        for target in range(len(lanes.counts)):
            column = TARGET_HIGH if target == stimuli.labels[sample] else TARGET_LOW
            lanes.odds[inputs + target, lane] = stimuli.setting_odds[job, column]
    states, phases = vectors_like(lanes.states, 0, tally), vectors_like(lanes.phases, 0, tally)
    streams.seed_streams(states, vectors_like(schedule.seeds, 0, tally)[0])
    vectors_like(schedule.first_draws, 0, tally)[0] = states[ROUNDING_STREAM] >> DRAW_BITS
    for source in range(inputs):
        phases[source] = STAGGER * source & DRAW_MASK
    for target in range(len(lanes.counts)):
        phases[inputs + target] = states[TARGET_STREAM] >> DRAW_BITS
