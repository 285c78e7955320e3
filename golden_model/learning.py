"""The local rule: W += rate * I_fb s_in^T."""

import numpy as np

from spikeloop.golden_model import random_bits
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.network import Layer, Network
from spikeloop.golden_model.settings import Settings


def learn_online(
    network: Network,
    layer: Layer,
    settings: Settings,
    current: np.ndarray,
    spikes_in: np.ndarray,
    draw: int,
) -> None:
    """Move the weights whose inputs spiked. A neuron rounds its step once, for all of them."""
    dither = random_bits.stagger(draw, network.architecture.neurons)
    dither = dither[layer.shape.first_neuron :][: layer.shape.neurons]
    step = _weight_step(network, layer, settings, current, dither)
    layer.weights[:, spikes_in] = _limit(
        network, layer, layer.weights[:, spikes_in] + step[:, None]
    )


def learn_from_batch(
    network: Network, layer: Layer, settings: Settings, total: np.ndarray, samples: int, draw: int
) -> None:
    """Apply the mean over a batch's samples of I_fb s_in^T, whose sum is `total`."""
    mean = arithmetic_of(network.architecture).mean(total, samples)
    dither = random_bits.stagger(draw, total.size).reshape(total.shape)
    step = _weight_step(network, layer, settings, mean, dither)
    layer.weights = _limit(network, layer, layer.weights + step)


def _weight_step(
    network: Network, layer: Layer, settings: Settings, current: np.ndarray, dither: np.ndarray
) -> np.ndarray:
    is_output = layer.shape.is_output
    rate = settings.rate if is_output else settings.hidden_rate
    return arithmetic_of(network.architecture).weight_step(current, rate, is_output, dither)


def _limit(network: Network, layer: Layer, weights: np.ndarray) -> np.ndarray:
    weights = network.limit(weights, "weight")
    network.observe("weight" if layer.shape.is_output else "hidden_weight", weights)
    return weights
