"""The equations of `dynamics` and `learning` on vectors, shared by both kernels.

A lane is a neuron in one kernel and a sample in the other. Both do the same operations in the
same order, so even a floating-point result does not depend on the kernel.

Whatever is declared is here under its own name: a neuron field in `cell`, a setting that is a
current in `formats`, and a flag, a number of steps or an option of the architecture in `plan`.
"""

from typing import Any

from spikeloop.golden_model.compiled.jit import in_floating_point, inlined
from spikeloop.golden_model.compiled.layout import (
    HIGHEST,
    I_FB,
    I_FF,
    LOWEST,
    TALLY_ROWS,
    UNSEEN,
    J,
    U,
    V,
)
from spikeloop.golden_model.compiled.vector import bits, like, maximum, minimum, rarely
from spikeloop.golden_model.random_bits import STAGGER


@in_floating_point(lambda value, leak, formats: value * (1 - leak))
def decay(value: Any, leak: Any, formats: Any) -> Any:
    return value - ((value * leak + formats.decay_half) >> formats.decay_shift)


@in_floating_point(lambda total, scale, half, shift: total * scale)
def to_current(total: Any, scale: Any, half: Any, shift: Any) -> Any:
    return (total * scale + half) >> shift


@in_floating_point(lambda value, low, high: value)
def saturate(value: Any, low: Any, high: Any) -> Any:
    return minimum(maximum(value, low), high)


@in_floating_point(lambda limited, value: 0)
def was_limited(limited: Any, value: Any) -> Any:
    return limited != value


@in_floating_point(lambda value, formats, tally, variable: value)
def limit_always(value: Any, formats: Any, tally: Any, variable: int) -> Any:
    limited = saturate(value, formats.state_low, formats.state_high)
    tally[variable] += limited != value
    return limited


@in_floating_point(lambda value, formats, tally, variable: value)
def limit(value: Any, formats: Any, tally: Any, variable: int) -> Any:
    """The same for a variable that seldom saturates, where testing its top bits is cheaper."""
    low = formats.state_low
    if rarely(bits((value - low) & (low + low) != 0)):
        return limit_always(value, formats, tally, variable)
    return value


@inlined
def limit_weights(weights: Any, formats: Any, tally: Any, variable: int) -> Any:
    limited = saturate(weights, formats.weight_low, formats.weight_high)
    tally[variable] += limited != weights
    return limited


@in_floating_point(lambda lowest, highest, formats: False)
def weights_overflow(lowest: Any, highest: Any, formats: Any) -> bool:
    return rarely(bits(maximum(highest, lowest ^ -1) > formats.weight_high))


@in_floating_point(lambda total, count: total / count)
def mean(total: Any, count: int) -> Any:
    return (2 * total + count) // (2 * count)


@in_floating_point(lambda current, formats, draw, place: formats.rate * current)
def weight_step(current: Any, formats: Any, draw: Any, place: Any) -> Any:
    """`fixed_point.weight_step`, with its shifts arranged so that nothing is shifted left."""
    dither = like(current, draw + STAGGER * place) & formats.dither_mask | formats.dither_constant
    product = (current * formats.rate) >> formats.product_shift
    return (product + (dither >> formats.dither_shift)) >> formats.step_shift


@inlined
def add_feedback(cell: Any, formats: Any, tally: Any, kept: Any, total: Any) -> Any:
    drive = to_current(total, formats.feedback_scale, formats.feedback_half, formats.feedback_shift)
    cell.i_fb = i_fb = limit(kept + drive, formats, tally, I_FB)
    return i_fb


@inlined
def add_forward(cell: Any, formats: Any, tally: Any, kept: Any, total: Any) -> Any:
    """I_ff becomes what is `kept` of it, plus the sum of the spiking inputs' weights."""
    drive = to_current(total, formats.forward_scale, formats.forward_half, formats.forward_shift)
    cell.i_ff = i_ff = limit(kept + drive, formats, tally, I_FF)
    return i_ff


@inlined
def fire(cell: Any, formats: Any, tally: Any, i_ff: Any, i_fb: Any, is_hidden: bool) -> Any:
    """Charge the membranes with both currents. Returns who spikes."""
    v = decay(cell.v, cell.leak_v, formats) - cell.v_th * cell.s + i_ff + i_fb
    v = limit_always(v, formats, tally, V)  # an inhibited neuron often does saturate
    if is_hidden:
        v = maximum(v, 0)
        current = i_ff + i_fb
        cell.active = (v > 0) & (current > formats.gate) & (current < formats.gate_high)
    spikes = v > cell.v_th
    cell.v, cell.s = v, spikes
    return spikes


@inlined
def update_feedback(cell: Any, formats: Any, tally: Any, total: Any) -> Any:
    """Advance I_fb. It comes first, so that a weight is read and updated in one pass."""
    return add_feedback(cell, formats, tally, decay(cell.i_fb, cell.leak_i, formats), total)


@inlined
def update_neurons(
    cell: Any, formats: Any, plan: Any, tally: Any, total: Any, is_hidden: bool
) -> Any:
    """Advance I_ff and v by the sum of the spiking inputs' weights. Returns who spikes."""
    i_ff = add_forward(cell, formats, tally, decay(cell.i_ff, cell.leak_i, formats), total)
    return fire(cell, formats, tally, i_ff, cell.i_fb, is_hidden)


@inlined
def update_controllers(cell: Any, formats: Any, plan: Any, tally: Any, missing: Any) -> None:
    """`missing` is the class's target spike times its population, less its spikes."""
    drive = missing * formats.spike_share
    j_p = limit(decay(cell.j_p, cell.leak_j_p, formats) + drive, formats, tally, J)
    j_n = limit(decay(cell.j_n, cell.leak_j_n, formats) - drive, formats, tally, J)
    u_p = decay(cell.u_p, cell.leak_u_p, formats) - cell.u_th_p * cell.s_p + j_p
    u_n = decay(cell.u_n, cell.leak_u_n, formats) - cell.u_th_n * cell.s_n + j_n
    u_p, u_n = limit(u_p, formats, tally, U), limit(u_n, formats, tally, U)
    cell.j_p, cell.u_p, cell.s_p = j_p, u_p, u_p > cell.u_th_p
    cell.j_n, cell.u_n, cell.s_n = j_n, u_n, u_n > cell.u_th_n


@inlined
def clear(rows: Any, start: int, stop: int) -> None:
    for row in range(start, stop):
        rows[row] = 0


@inlined
def observe(tally: Any, variable: int, low: Any, high: Any) -> None:
    tally[LOWEST + variable] = minimum(tally[LOWEST + variable], low)
    tally[HIGHEST + variable] = maximum(tally[HIGHEST + variable], high)


@inlined
def observe_weights(lowest: Any, highest: Any, formats: Any, tally: Any, variable: int) -> None:
    """Observe what weights in this range are once they have saturated."""
    low, high = formats.weight_low, formats.weight_high
    observe(tally, variable, saturate(lowest, low, high), saturate(highest, low, high))


@inlined
def observe_state(cell: Any, tally: Any, with_controllers: bool) -> None:
    observe(tally, I_FF, cell.i_ff, cell.i_ff)
    observe(tally, I_FB, cell.i_fb, cell.i_fb)
    observe(tally, V, cell.v, cell.v)
    if with_controllers:
        observe(tally, J, minimum(cell.j_p, cell.j_n), maximum(cell.j_p, cell.j_n))
        observe(tally, U, minimum(cell.u_p, cell.u_n), maximum(cell.u_p, cell.u_n))


@inlined
def start_tally(tally: Any) -> None:
    for row in range(TALLY_ROWS):
        tally[row] = 0 if row < LOWEST else UNSEEN if row < HIGHEST else -UNSEEN


@inlined
def gather_tally(tallies: Any, job: int, tally: Any, lane: int) -> None:
    """Add one lane of the array `tally` to a job's, before its 32 bits can overflow."""
    for row in range(LOWEST):
        tallies[job, row] += tally[row, lane]
        tallies[job, LOWEST + row] = min(tallies[job, LOWEST + row], tally[LOWEST + row, lane])
        tallies[job, HIGHEST + row] = max(tallies[job, HIGHEST + row], tally[HIGHEST + row, lane])
