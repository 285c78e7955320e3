"""Listen, judge, replay: the local rule for samples that unfold in time.

The network hears a whole sample before the controllers measure its error. Their feedback is then
held while the sample is played again. Steps are numbered through all three phases.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from spikeloop.golden_model import dynamics, learning
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.encoders import SpikeTrains
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.network import Layer, Network

Phase = Literal["listen", "judge", "replay"]


def phase_at(step: int, length: int, judge_steps: int) -> Phase:
    """For a sample of `length` steps."""
    return "listen" if step < length else "judge" if step < length + judge_steps else "replay"


def tapped(inputs: np.ndarray, taps: int, tap_steps: int) -> np.ndarray:
    """Column k * channels + c is channel c, k * tap_steps steps ago, or silent before that."""
    steps, channels = inputs.shape
    delayed = np.zeros((steps, taps, channels), dtype=bool)
    for tap in range(taps):
        delay = min(tap * tap_steps, steps)
        delayed[delay:, tap] = inputs[: steps - delay]
    return delayed.reshape(steps, -1)


def run_phases(job: Job, trains: SpikeTrains) -> Iterator[int]:
    """Present one sample, yielding each step's number once the network has taken it."""
    network, settings = job.network, job.settings
    heard = tapped(trains.inputs, network.architecture.taps, settings.tap_steps)
    judged = len(heard) + settings.judge_steps
    network.reset_state()
    for step, spikes in enumerate(heard):
        _listen(job, spikes)
        yield step
    for step in range(len(heard), judged):
        _judge(job, trains.targets[step], trains.label)
        yield step
    if job.mode.learn and network.output.state["i_fb"].any():
        for step, spikes in enumerate(heard, judged):
            _replay(job, spikes, trains.rounding_draws[step])
            yield step


def _listen(job: Job, spikes: np.ndarray) -> None:
    """The outputs only sum what they receive."""
    network = job.network
    for layer in network.layers[:-1]:
        spikes = _hear(job, layer, spikes)
    output = network.output
    _integrate(network, output, "i_ff", dynamics.forward_input(network, output, spikes))
    _silence_outputs(network)


def _judge(job: Job, targets: np.ndarray, label: int) -> None:
    """The outputs fire on their sums. Hidden neurons only gather feedback, and forget the rest."""
    network, output = job.network, job.network.output
    control = dynamics.control_signal(network, job.settings, label)
    for layer in network.layers:
        _integrate(network, layer, "i_fb", dynamics.feedback_input(network, layer, control))
        if not layer.shape.is_output:
            _zero(layer, "i_ff", "v", "s", "active")
    dynamics.fire(network, output, output.state["i_fb"], job.settings)
    if job.mode.control:
        dynamics.update_controllers(network, targets)
    else:
        dynamics.silence_controllers(network)


def _replay(job: Job, spikes: np.ndarray, draw: int) -> None:
    """The outputs hold both their currents, and only their weights change."""
    network = job.network
    for layer in network.layers:
        current = layer.state["i_fb"] * layer.state.get("active", 1)  # the previous step's gate
        spikes_in = spikes
        if not layer.shape.is_output:
            spikes = _hear(job, layer, spikes_in)
        learning.learn_online(network, layer, job.settings, current, spikes_in, draw)
    _silence_outputs(network)


def _silence_outputs(network: Network) -> None:
    _zero(network.output, "v", "s")
    dynamics.silence_controllers(network)


def _hear(job: Job, layer: Layer, spikes_in: np.ndarray) -> np.ndarray:
    """A hidden layer's step. Feedback stays out of it, so that a replay repeats what was heard."""
    network, state = job.network, layer.state
    state["i_ff"] = arithmetic_of(network.architecture).decay(
        state["i_ff"], layer.parameters["leak_i"]
    )
    _integrate(network, layer, "i_ff", dynamics.forward_input(network, layer, spikes_in))
    dynamics.fire(network, layer, 0, job.settings)
    return state["s"] > 0


def _integrate(network: Network, layer: Layer, current: str, amount: np.ndarray) -> None:
    layer.state[current] = network.limit(layer.state[current] + amount, current)
    network.observe(current, layer.state[current])


def _zero(layer: Layer, *names: str) -> None:
    layer.state.update({name: np.zeros_like(layer.state[name]) for name in names})
