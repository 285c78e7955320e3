"""One block of neurons' weights from the inputs that spiked.

`weights[spike * stride]` is the block's part of an input's row.
"""

from typing import Any

from spikeloop.golden_model.compiled import equations
from spikeloop.golden_model.compiled.jit import inlined
from spikeloop.golden_model.compiled.vector import bits, like, maximum, minimum


@inlined
def read(weights: Any, stride: int, spikes: Any, total: Any) -> Any:
    """Add the weights of one spike or more to `total`. Also returns their lowest and highest."""
    lowest = highest = weights[spikes[0] * stride]
    for index in range(len(spikes)):
        weight = weights[spikes[index] * stride]
        total, lowest, highest = total + weight, minimum(lowest, weight), maximum(highest, weight)
    return total, lowest, highest


@inlined
def move(weights: Any, stride: int, spikes: Any, step: Any) -> None:
    """For a step that saturates nothing, in the weights' own narrow type."""
    if bits(step != 0):
        for index in range(len(spikes)):
            row = spikes[index] * stride
            weights[row] += like(weights[row], step)


@inlined
def move_and_limit(
    weights: Any, stride: int, spikes: Any, step: Any, formats: Any, tally: Any, variable: int
) -> None:
    for index in range(len(spikes)):
        row = spikes[index] * stride
        weights[row] = equations.limit_weights(weights[row] + step, formats, tally, variable)


@inlined
def learn(
    weights: Any,
    stride: int,
    spikes: Any,
    step: Any,
    lowest: Any,
    highest: Any,
    formats: Any,
    plan: Any,
    tally: Any,
    variable: int,
) -> None:
    """Move the weights that `read` found to lie from `lowest` to `highest`."""
    lowest_after, highest_after = lowest + step, highest + step
    if equations.weights_overflow(lowest_after, highest_after, formats):
        move_and_limit(weights, stride, spikes, step, formats, tally, variable)
    else:
        move(weights, stride, spikes, step)
    if plan.observing:
        equations.observe_weights(lowest_after, highest_after, formats, tally, variable)
