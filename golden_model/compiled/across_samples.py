"""The kernel for small networks without hidden layers: a lane shows one sample to one network.

Each pass fills the lanes from the jobs, runs a sample's steps, and hands the results back. A job
takes one lane if its samples depend on each other, and otherwise as many as are free.
"""

from typing import Any

from spikeloop.golden_model.compiled import equations, streams
from spikeloop.golden_model.compiled.batches import learn_if_batch_ends
from spikeloop.golden_model.compiled.jit import inlined
from spikeloop.golden_model.compiled.lanes import (
    assign_lanes,
    empty_lane,
    fill_lane,
    start_encoders,
)
from spikeloop.golden_model.compiled.layout import (
    CELL_ROWS,
    FIRST_CONTROLLER_STATE,
    UNSEEN,
    WEIGHT,
    cell_at,
    formats_at,
    tally_at,
)
from spikeloop.golden_model.compiled.memory import vectors_like
from spikeloop.golden_model.compiled.vector import like, maximum, minimum, where
from spikeloop.golden_model.random_bits import (
    FIRST_INPUT_STREAM,
    INPUT_STREAMS,
    ROUNDING_STREAM,
    TARGET_STREAM,
)


@inlined
def _encode_inputs(
    spikes: Any, inputs: int, is_poisson: bool, states: Any, phases: Any, odds: Any
) -> None:
    if not is_poisson:
        for source in range(inputs):
            spikes[source] = streams.carries(phases, source, odds[source])
        return
    for source in range(inputs):
        draw = streams.draw(states, FIRST_INPUT_STREAM + source % INPUT_STREAMS)
        spikes[source] = draw < odds[source]
    if inputs > INPUT_STREAMS:  # every stream takes as many draws as the first
        for spare in range(-inputs % INPUT_STREAMS):
            streams.draw(states, streams.STREAMS - 1 - spare)


@inlined
def _sum_and_move_weights(
    weights: Any, spikes: Any, inputs: int, step: Any, formats: Any, tally: Any
) -> Any:
    total = lowest = highest = like(step, 0)
    for source in range(inputs):
        weight, spiking = weights[source], spikes[source] > 0
        total = where(spiking, total + weight, total)
        weights[source] = moved = where(spiking, weight + step, weight)
        lowest, highest = minimum(lowest, moved), maximum(highest, moved)
    if equations.weights_overflow(lowest, highest, formats):
        for source in range(inputs):
            weights[source] = equations.limit_weights(weights[source], formats, tally, WEIGHT)
    return total


@inlined
def _step_neuron(
    cell: Any, neuron: int, lanes: Any, plan: Any, control: Any, draw: Any, settled: bool
) -> Any:
    formats, tally = formats_at(lanes.formats, 0), tally_at(lanes.tally, 0)
    _, inputs, width = lanes.weights.shape
    spikes = vectors_like(lanes.spikes, 0, tally)
    weights = vectors_like(lanes.weights, neuron * inputs * width, tally)
    current = equations.update_feedback(cell, formats, tally, control)
    if plan.online and settled:
        step = equations.weight_step(current, formats, draw, neuron)
        total = _sum_and_move_weights(weights, spikes, inputs, step, formats, tally)
        for source in range(inputs if plan.observing else 0):
            weight, spiking = weights[source], spikes[source] > 0
            equations.observe(
                tally, WEIGHT, where(spiking, weight, UNSEEN), where(spiking, weight, -UNSEEN)
            )
    else:
        total, totals = like(current, 0), vectors_like(lanes.totals, neuron * inputs * width, tally)
        for source in range(inputs):
            spiking = spikes[source] > 0
            total = where(spiking, total + weights[source], total)
            if plan.batch and settled:
                totals[source] = where(spiking, totals[source] + current, totals[source])
    return equations.update_neurons(cell, formats, plan, tally, total, False)


@inlined
def _step_controllers(
    lanes: Any, plan: Any, population: int, target: int, fired: Any, tally: Any
) -> None:
    first = target * population
    if not plan.control:
        for member in range(population):
            equations.clear(cell_at(lanes.cells, first + member), FIRST_CONTROLLER_STATE, CELL_ROWS)
        return
    channel = len(lanes.spikes) + target
    odds = vectors_like(lanes.odds, 0, tally)[channel]
    if plan.poisson:
        wanted = streams.draw(vectors_like(lanes.states, 0, tally), TARGET_STREAM) < odds
    else:
        wanted = streams.carries(vectors_like(lanes.phases, 0, tally), channel, odds)
    missing = where(wanted, like(fired, population), 0) - fired
    formats = formats_at(lanes.formats, 0)
    for member in range(population):
        cell = cell_at(lanes.cells, first + member)
        equations.update_controllers(cell, formats, plan, tally, missing)


@inlined
def _run_sample(lanes: Any, plan: Any, population: int) -> None:
    tally = tally_at(lanes.tally, 0)
    states, phases = vectors_like(lanes.states, 0, tally), vectors_like(lanes.phases, 0, tally)
    odds, counts = vectors_like(lanes.odds, 0, tally), vectors_like(lanes.counts, 0, tally)
    spikes, labels = vectors_like(lanes.spikes, 0, tally), vectors_like(lanes.labels, 0, tally)[0]
    equations.start_tally(tally)
    equations.clear(counts, 0, plan.classes)
    for step in range(plan.steps):
        _encode_inputs(spikes, len(lanes.spikes), plan.poisson, states, phases, odds)
        draw, settled = streams.draw(states, ROUNDING_STREAM), step >= plan.settle_steps
        for target in range(plan.classes):
            first = target * population
            control = fired = like(labels, 0)
            for member in range(population):
                cell = cell_at(lanes.cells, first + member)
                if plan.one_sided:
                    control += where(labels == target, cell.s_p, 0 - cell.s_n)
                else:
                    control += cell.s_p - cell.s_n
            for member in range(population):
                cell = cell_at(lanes.cells, first + member)
                fired += _step_neuron(cell, first + member, lanes, plan, control, draw, settled)
            counts[target] += fired
            _step_controllers(lanes, plan, population, target, fired, tally)
        for neuron in range(len(lanes.cells) if plan.observing else 0):
            equations.observe_state(cell_at(lanes.cells, neuron), tally, plan.control)


def present(networks: Any, stimuli: Any, plan: Any, scratch: Any) -> None:
    """Show each job's samples to its network."""
    lanes, schedule = scratch
    used = assign_lanes(schedule, stimuli.starts, plan, 0)
    while used:
        for lane in range(used):
            fill_lane(lanes, lane, networks, schedule.jobs[lane], plan.reset)
        start_encoders(lanes, schedule, stimuli, used)
        if plan.population == 1:  # a constant removes the loops over members
            _run_sample(lanes, plan, 1)
        else:
            _run_sample(lanes, plan, plan.population)
        for lane in range(used):
            job, sample = schedule.jobs[lane], schedule.samples[lane]
            empty_lane(lanes, lane, networks, job, plan)
            for target in range(plan.classes):
                stimuli.counts[sample, target] = lanes.counts[target, lane]
            if plan.batch:
                start, stop = stimuli.starts[job], stimuli.starts[job + 1]
                shown, draw = sample + 1 - start, schedule.first_draws[lane]
                learn_if_batch_ends(
                    networks, job, plan.batch, shown, stop - start, draw, schedule.tally
                )
        used = assign_lanes(schedule, stimuli.starts, plan, schedule.jobs[used - 1] + 1)
