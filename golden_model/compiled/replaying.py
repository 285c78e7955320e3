"""The kernel for a network that listens, judges and replays. A lane is a neuron."""

from typing import Any, NamedTuple

import numpy as np

from spikeloop.golden_model.compiled import (
    across_neurons,
    equations,
    spike_lists,
    streams,
    synapses,
)
from spikeloop.golden_model.compiled.jit import inlined
from spikeloop.golden_model.compiled.layout import (
    CELL_ROWS,
    FIRST_CONTROLLER_STATE,
    FIRST_STATE,
    HIDDEN_WEIGHT,
    WEIGHT,
    Networks,
    Plan,
    cell_at,
    formats_at,
    tally_at,
)
from spikeloop.golden_model.compiled.memory import aligned_zeros, lane_count, vectors_like
from spikeloop.golden_model.compiled.spike_lists import GROUP
from spikeloop.golden_model.compiled.vector import bits, lane_numbers, like
from spikeloop.golden_model.random_bits import ROUNDING_STREAM


class Scratch(NamedTuple):
    step: across_neurons.Scratch
    # The sample's spikes: those of step t are `channels[starts[t] : starts[t + 1]]`.
    starts: np.ndarray
    channels: np.ndarray


def new_scratch(networks: Networks, plan: Plan) -> Scratch:
    inputs = int(networks.layers["inputs"][0]) // plan.taps
    return Scratch(
        across_neurons.new_scratch(networks, plan),
        np.zeros(plan.buffer_steps + 1, np.int64),
        aligned_zeros((plan.buffer_steps * inputs + GROUP,), np.uint32),
    )


@inlined
def _record(stimuli: Any, plan: Any, scratch: Any, sample: int) -> None:
    encoder, count = scratch.step.encoder, 0
    groups = spike_lists.start_sample(encoder, stimuli, plan, sample)
    event, last_event = stimuli.event_offsets[sample], stimuli.event_offsets[sample + 1]
    for step in range(stimuli.lengths[sample]):
        count += spike_lists.encode_inputs(encoder, plan.poisson, groups, scratch.channels[count:])
        while event < last_event and stimuli.event_steps[event] == step:
            scratch.channels[count] = stimuli.event_channels[event]
            count, event = count + 1, event + 1
        scratch.starts[step + 1] = count


@inlined
def _read_taps(networks: Any, plan: Any, scratch: Any, step: int) -> int:
    """List the first layer's inputs that spike in this step. Returns how many there are."""
    spikes, inputs, count = scratch.step.spikes[0], networks.layers[0].inputs // plan.taps, 0
    for tap in range(plan.taps):
        earlier = step - tap * plan.tap_steps
        if earlier < 0:
            break
        for place in range(scratch.starts[earlier], scratch.starts[earlier + 1]):
            spikes[np.uint64(count)] = scratch.channels[np.uint64(place)] + tap * inputs
            count += 1
    return count


@inlined
def _hear_layer(
    networks: Any, plan: Any, scratch: Any, index: int, count: int, draw: int, again: bool
) -> int:
    """Take the `count` spikes in one list, and put the layer's own in the other."""
    layer, is_hidden = networks.layers[index], index < len(networks.layers) - 1
    formats, tally = formats_at(networks.formats, index), tally_at(scratch.tally, 0)
    spikes_in, spikes_out = scratch.spikes[index & 1][:count], scratch.spikes[~index & 1]
    lanes, blocks, fired = lane_count(tally), layer.blocks, 0
    variable = HIDDEN_WEIGHT if is_hidden else WEIGHT
    for block in range(blocks):
        cell = cell_at(networks.cells, layer.first_block + block)
        weights = vectors_like(networks.weights, layer.weights + block * lanes, tally)
        total = zero = like(cell.v, 0)
        if count and again:
            total, lowest, highest = synapses.read(weights, blocks, spikes_in, zero)
            current = cell.i_fb * cell.active if is_hidden else cell.i_fb
            place = lane_numbers(current) + (layer.first_neuron + block * lanes)
            step = equations.weight_step(current, formats, draw, place)
            synapses.learn(
                weights, blocks, spikes_in, step, lowest, highest, formats, plan, tally, variable
            )
        elif count:
            total, _, _ = synapses.read(weights, blocks, spikes_in, zero)
        if is_hidden:
            kept = equations.decay(cell.i_ff, cell.leak_i, formats)
            i_ff = equations.add_forward(cell, formats, tally, kept, total)
            spiking = equations.fire(cell, formats, tally, i_ff, zero, is_hidden)
            fired = spike_lists.append_block(spikes_out, fired, block, lanes, bits(spiking))
        elif again:
            cell.v = cell.s = zero
            equations.clear(cell, FIRST_CONTROLLER_STATE, CELL_ROWS)
        else:
            equations.add_forward(cell, formats, tally, cell.i_ff, total)
        if plan.observing:
            equations.observe_state(cell, tally, False)
    return fired


@inlined
def _judge_layer(networks: Any, scratch: Any, index: int) -> int:
    """Returns how many outputs spike, and puts them in the first list."""
    layer, is_hidden = networks.layers[index], index < len(networks.layers) - 1
    formats, tally = formats_at(networks.formats, index), tally_at(scratch.tally, 0)
    lanes, fired = lane_count(tally), 0
    feedback = vectors_like(scratch.feedback, layer.first_block * lanes, tally)
    for block in range(layer.blocks):
        cell = cell_at(networks.cells, layer.first_block + block)
        i_fb = equations.add_feedback(cell, formats, tally, cell.i_fb, feedback[block])
        feedback[block] = zero = like(i_fb, 0)
        if is_hidden:
            cell.i_ff = cell.v = cell.s = cell.active = zero
        else:
            spiking = equations.fire(cell, formats, tally, cell.i_ff, i_fb, is_hidden)
            fired = spike_lists.append_block(scratch.spikes[0], fired, block, lanes, bits(spiking))
    return fired


@inlined
def _skip_targets(stimuli: Any, plan: Any, encoder: Any, sample: int) -> None:
    """Targets are drawn from the sample's start, though only those of the judging count."""
    for _ in range(stimuli.lengths[sample] * plan.control):
        for target in range(plan.classes):
            odds = across_neurons.target_odds(stimuli, target, stimuli.labels[sample])
            spike_lists.target_spikes(encoder, plan.poisson, target, odds)


@inlined
def _judge(networks: Any, stimuli: Any, plan: Any, scratch: Any, sample: int) -> None:
    label, count = stimuli.labels[sample], 0
    for _ in range(plan.judge_steps):
        streams.draw(scratch.encoder.states, ROUNDING_STREAM)
        if plan.control:
            across_neurons.add_targets(stimuli, plan, scratch, label)
        across_neurons.spread_control(networks, plan, scratch, label)
        for index in range(len(networks.layers)):
            count = _judge_layer(networks, scratch, index)
        across_neurons.count_outputs(stimuli, plan, scratch, sample, scratch.spikes[0][:count])
        across_neurons.step_controllers(networks, plan, scratch)


@inlined
def _has_feedback(networks: Any) -> bool:
    output, found = networks.layers[len(networks.layers) - 1], 0
    for block in range(output.blocks):
        found |= bits(cell_at(networks.cells, output.first_block + block).i_fb != 0)
    return found != 0


@inlined
def _hear(networks: Any, plan: Any, scratch: Any, length: int, again: bool) -> None:
    encoder = scratch.step.encoder
    for step in range(length):
        draw = streams.draw(encoder.states, ROUNDING_STREAM)
        count = _read_taps(networks, plan, scratch, step)
        for index in range(len(networks.layers)):
            count = _hear_layer(networks, plan, scratch.step, index, count, draw, again)


def present(networks: Any, stimuli: Any, plan: Any, scratch: Any) -> None:
    """Show every sample to the one network."""
    tally = tally_at(scratch.step.tally, 0)
    for sample in range(len(stimuli.labels)):
        for block in range(networks.cells.shape[1]):
            equations.clear(cell_at(networks.cells, block), FIRST_STATE, CELL_ROWS)
        equations.start_tally(tally)
        _record(stimuli, plan, scratch, sample)
        length = stimuli.lengths[sample]
        for turn in range(2):  # one call of `_hear` serves both, to halve the time to compile
            _hear(networks, plan, scratch, length, turn > 0)
            if turn == 0:
                _skip_targets(stimuli, plan, scratch.step.encoder, sample)
                _judge(networks, stimuli, plan, scratch.step, sample)
                if not (plan.online and _has_feedback(networks)):
                    break
        for lane in range(lane_count(tally)):
            equations.gather_tally(networks.tallies, 0, scratch.step.tally, lane)
