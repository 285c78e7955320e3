"""The kernel for any one network: a lane is a neuron, and only spikes cost a row of weights."""

from typing import Any, NamedTuple

import numpy as np

from spikeloop.golden_model.compiled import equations, spike_lists, streams, synapses
from spikeloop.golden_model.compiled.batches import learn_if_batch_ends
from spikeloop.golden_model.compiled.jit import inlined
from spikeloop.golden_model.compiled.layout import (
    CELL_ROWS,
    FIRST_CONTROLLER_STATE,
    FIRST_STATE,
    HIDDEN_WEIGHT,
    TALLY_ROWS,
    TARGET_HIGH,
    TARGET_LOW,
    WEIGHT,
    Networks,
    Plan,
    cell_at,
    formats_at,
    tally_at,
)
from spikeloop.golden_model.compiled.memory import aligned_zeros, lane_count, vectors_like
from spikeloop.golden_model.compiled.spike_lists import GROUP, Encoder
from spikeloop.golden_model.compiled.vector import bits, lane_numbers, like, lowest_bit
from spikeloop.golden_model.random_bits import DRAW_BITS, ROUNDING_STREAM


class Scratch(NamedTuple):
    tally: np.ndarray
    feedback: np.ndarray  # for each neuron, the sum that its feedback current is about to take
    missing: np.ndarray  # for each output neuron, what its controllers are about to take
    spikes: np.ndarray  # two lists: a layer's inputs and its outputs
    encoder: Encoder


def new_scratch(networks: Networks, plan: Plan) -> Scratch:
    _, blocks, _, lanes = networks.cells.shape
    dtype, inputs = networks.cells.dtype, int(networks.layers["inputs"][0])
    return Scratch(
        aligned_zeros((TALLY_ROWS, lanes), dtype),
        aligned_zeros((blocks * lanes,), dtype),
        aligned_zeros((blocks * lanes,), dtype),
        aligned_zeros((2, max(inputs, blocks * lanes) + GROUP), np.uint32),
        spike_lists.new_encoder(inputs, plan.classes),
    )


@inlined
def _add_to_class(values: Any, first: int, target: int, population: int, amount: Any) -> None:
    for member in range(first + target * population, first + (target + 1) * population):
        values[np.uint64(member)] += amount


@inlined
def _add_control(networks: Any, scratch: Any, population: int, source: int, sign: int) -> None:
    """Add one output neuron's control signal to the feedback sums of all that it reaches."""
    layers, lanes = networks.layers, scratch.tally.shape[1]
    output = layers[len(layers) - 1]
    _add_to_class(
        scratch.feedback, output.first_block * lanes, source // population, population, sign
    )
    for index in range(len(layers) - 1):
        layer = layers[index]
        first, column = layer.first_block * lanes, layer.feedback + source
        row_length = output.blocks * lanes
        for neuron in range(layer.neurons):
            weight = networks.weights[0, np.uint64(column + neuron * row_length)]
            scratch.feedback[np.uint64(first + neuron)] += sign * weight


@inlined
def spread_control(networks: Any, plan: Any, scratch: Any, label: int) -> None:
    """Act on the controllers' spikes of the previous step, which are rare."""
    output = networks.layers[len(networks.layers) - 1]
    for block in range(output.blocks):
        cell = cell_at(networks.cells, output.first_block + block)
        positive, negative = bits(cell.s_p > 0), bits(cell.s_n > 0)
        waiting = positive | negative
        while waiting:
            lane = lowest_bit(waiting)
            waiting &= waiting - 1
            source = block * lane_count(cell) + lane
            up, down = positive >> lane & 1, negative >> lane & 1
            if plan.one_sided:
                up, down = (up, 0) if source // plan.population == label else (0, down)
            if up != down:
                _add_control(networks, scratch, plan.population, source, up - down)


@inlined
def _step_layer(
    networks: Any, plan: Any, scratch: Any, index: int, count: int, draw: int, settled: bool
) -> int:
    """Take the `count` spikes in one list, and put the layer's own in the other."""
    layer, is_hidden = networks.layers[index], index < len(networks.layers) - 1
    formats, tally = formats_at(networks.formats, index), tally_at(scratch.tally, 0)
    spikes_in, spikes_out = scratch.spikes[index & 1][:count], scratch.spikes[~index & 1]
    lanes, blocks, fired = lane_count(tally), layer.blocks, 0
    feedback = vectors_like(scratch.feedback, layer.first_block * lanes, tally)
    variable = HIDDEN_WEIGHT if is_hidden else WEIGHT
    for block in range(blocks):
        cell = cell_at(networks.cells, layer.first_block + block)
        current = equations.update_feedback(cell, formats, tally, feedback[block])
        feedback[block] = total = like(current, 0)
        if is_hidden:
            current *= cell.active
        if count:
            weights = vectors_like(networks.weights, layer.weights + block * lanes, tally)
            total, lowest, highest = synapses.read(weights, blocks, spikes_in, total)
            if plan.online and settled:
                place = lane_numbers(current) + (layer.first_neuron + block * lanes)
                step = equations.weight_step(current, formats, draw, place)
                synapses.learn(
                    weights,
                    blocks,
                    spikes_in,
                    step,
                    lowest,
                    highest,
                    formats,
                    plan,
                    tally,
                    variable,
                )
            elif plan.batch and settled:
                totals = vectors_like(networks.totals, layer.weights + block * lanes, tally)
                for spike in range(count):
                    totals[spikes_in[spike] * blocks] += current
        spiking = equations.update_neurons(cell, formats, plan, tally, total, is_hidden)
        fired = spike_lists.append_block(spikes_out, fired, block, lanes, bits(spiking))
    return fired


@inlined
def step_controllers(networks: Any, plan: Any, scratch: Any) -> None:
    last = len(networks.layers) - 1
    output, formats = networks.layers[last], formats_at(networks.formats, last)
    tally = tally_at(scratch.tally, 0)
    missing = vectors_like(scratch.missing, 0, tally)
    for block in range(output.blocks):
        cell = cell_at(networks.cells, output.first_block + block)
        if plan.control:
            equations.update_controllers(cell, formats, plan, tally, missing[block])
        else:
            equations.clear(cell, FIRST_CONTROLLER_STATE, CELL_ROWS)
        missing[block] = 0
    if plan.observing:
        for block in range(networks.cells.shape[1]):
            equations.observe_state(cell_at(networks.cells, block), tally, plan.control)


@inlined
def target_odds(stimuli: Any, target: int, label: int) -> int:
    return stimuli.setting_odds[0, TARGET_HIGH if target == label else TARGET_LOW]


@inlined
def add_targets(stimuli: Any, plan: Any, scratch: Any, label: int) -> None:
    """Draw this step's target spikes."""
    for target in range(plan.classes):
        odds = target_odds(stimuli, target, label)
        if spike_lists.target_spikes(scratch.encoder, plan.poisson, target, odds):
            _add_to_class(scratch.missing, 0, target, plan.population, plan.population)


@inlined
def count_outputs(stimuli: Any, plan: Any, scratch: Any, sample: int, spikes: Any) -> None:
    for spike in range(len(spikes)):
        target = spikes[spike] // plan.population
        stimuli.counts[sample, target] += 1
        _add_to_class(scratch.missing, 0, target, plan.population, -1)


@inlined
def _run_sample(
    networks: Any, stimuli: Any, plan: Any, scratch: Any, sample: int, groups: int
) -> None:
    layers, encoder, population = networks.layers, scratch.encoder, plan.population
    inputs, label = layers[0].inputs, stimuli.labels[sample]
    spikes_in, spikes_out = scratch.spikes[0], scratch.spikes[len(layers) & 1]
    event, last_event = stimuli.event_offsets[sample], stimuli.event_offsets[sample + 1]
    for step in range(plan.steps):
        count = spike_lists.encode_inputs(encoder, plan.poisson, groups, spikes_in)
        while event < last_event and stimuli.event_steps[event] == step:
            channel = stimuli.event_channels[event]
            event += 1
            if channel < inputs:
                spikes_in[count] = channel
                count += 1
            elif plan.given_targets:
                _add_to_class(scratch.missing, 0, channel - inputs, population, population)
        if plan.control and not plan.given_targets:
            add_targets(stimuli, plan, scratch, label)
        spread_control(networks, plan, scratch, label)
        draw, settled = streams.draw(encoder.states, ROUNDING_STREAM), step >= plan.settle_steps
        for index in range(len(layers)):
            count = _step_layer(networks, plan, scratch, index, count, draw, settled)
        count_outputs(stimuli, plan, scratch, sample, spikes_out[:count])
        step_controllers(networks, plan, scratch)


def present(networks: Any, stimuli: Any, plan: Any, scratch: Any) -> None:
    """Show every sample to the one network."""
    tally, samples = tally_at(scratch.tally, 0), len(stimuli.labels)
    for sample in range(samples):
        if plan.reset:
            for block in range(networks.cells.shape[1]):
                equations.clear(cell_at(networks.cells, block), FIRST_STATE, CELL_ROWS)
        equations.start_tally(tally)
        groups = spike_lists.start_sample(scratch.encoder, stimuli, plan, sample)
        draw = scratch.encoder.states[ROUNDING_STREAM] >> DRAW_BITS
        _run_sample(networks, stimuli, plan, scratch, sample, groups)
        for lane in range(lane_count(tally)):
            equations.gather_tally(networks.tallies, 0, scratch.tally, lane)
        if plan.batch:
            learn_if_batch_ends(networks, 0, plan.batch, sample + 1, samples, draw, scratch.tally)
