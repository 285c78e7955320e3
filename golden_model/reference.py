"""The reference engine: the specification that every other engine must equal."""

from collections.abc import Iterator, Sequence

import numpy as np

from spikeloop.golden_model import dynamics, learning, replay
from spikeloop.golden_model.encoders import SpikeTrains, encode
from spikeloop.golden_model.engine import Job


def run_steps(
    job: Job, trains: SpikeTrains, totals: list[np.ndarray] | None = None
) -> Iterator[int]:
    """Present one sample, yielding each step's number once the network has taken it.

    Offline, `totals` gathers each layer's I_fb s_in^T and the weights stay as they are.
    """
    network, settings, mode = job.network, job.settings, job.mode
    if network.architecture.replays:
        yield from replay.run_phases(job, trains)
        return
    if mode.reset:
        network.reset_state()
    for step, draw in enumerate(trains.rounding_draws):
        spikes_in = trains.inputs[step]
        control = dynamics.control_signal(network, settings, trains.label)
        for index, layer in enumerate(network.layers):
            # The previous step's gate, so a weight can be read and updated in a single pass.
            was_active = layer.state.get("active", 1)
            dynamics.update_neurons(network, layer, spikes_in, control, settings)
            if mode.learn and step >= settings.settle_steps and spikes_in.any():
                current = layer.state["i_fb"] * was_active
                if totals is None:
                    learning.learn_online(network, layer, settings, current, spikes_in, draw)
                else:
                    totals[index][:, spikes_in] += current[:, None]
            spikes_in = layer.state["s"] > 0
        if mode.control:
            dynamics.update_controllers(network, trains.targets[step])
        else:
            dynamics.silence_controllers(network)
        yield step


class ReferenceEngine:
    """Plain NumPy, in floating or fixed point as each network says."""

    def present(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        for job in jobs:
            job.check()
        return [_present(job) for job in jobs]


def _present(job: Job) -> np.ndarray:
    network, samples = job.network, job.samples
    counts = np.zeros((len(samples), network.architecture.classes), dtype=np.int64)
    is_offline = job.mode.learn and job.mode.batch > 0
    size = job.mode.batch if is_offline else 1
    for start in range(0, len(samples), size):
        batch = range(start, min(start + size, len(samples)))
        totals = [np.zeros_like(layer.weights) for layer in network.layers] if is_offline else None
        for index in batch:
            trains = encode(network.architecture, job.settings, samples, index)
            for _ in run_steps(job, trains, totals):
                counts[index] += dynamics.class_spikes(network)
        if totals is not None:
            draw = trains.rounding_draws[0]
            for layer, total in zip(network.layers, totals, strict=True):
                learning.learn_from_batch(network, layer, job.settings, total, len(batch), draw)
    return counts
