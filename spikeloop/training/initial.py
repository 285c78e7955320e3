"""A config's untrained network."""

import math

import numpy as np

from spikeloop.config.derive import nominal_of
from spikeloop.config.schema import Config
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.training.seeding import Purpose, generator


def initial_network(config: Config, architecture: Architecture) -> Network:
    """The same draws in every number format, so that formats can be compared seed by seed."""
    network = Network.zeros(architecture)
    spreads, draws = config.mismatch, generator(config.seed, Purpose.MISMATCH)
    draw_parameters(network, nominal_of(config), spreads.of_neurons, draws, spreads.of_controllers)

    chosen, random = config.weights, generator(config.seed, Purpose.WEIGHTS)
    arithmetic = arithmetic_of(architecture)

    def draw(rows: int, columns: int) -> np.ndarray:
        if chosen.distribution == "normal":
            return random.standard_normal((rows, columns))
        return random.uniform(-math.sqrt(3), math.sqrt(3), (rows, columns))

    def draw_for_outputs(columns: int) -> np.ndarray:
        # A population starts as copies, so that without mismatch it is the plain network.
        return draw(architecture.classes, columns).repeat(architecture.population, axis=0)

    sd = network.output.shape.inputs**-0.5 if chosen.sd is None else chosen.sd
    for layer in network.layers:
        shape = layer.shape
        if shape.is_output:
            weights = chosen.mean + sd * draw_for_outputs(shape.inputs)
        else:
            narrowing = architecture.layers[0].inputs / shape.inputs
            spread = chosen.hidden_sd * math.sqrt(narrowing)
            weights = chosen.hidden_mean * narrowing + spread * draw(shape.neurons, shape.inputs)
        layer.weights = arithmetic.raw_weights(weights, shape.is_output)
        if shape.has_own_feedback:
            spread = sd if chosen.feedback_sd is None else chosen.feedback_sd
            layer.feedback = arithmetic.raw_weights(spread * draw_for_outputs(shape.neurons), True)
    return network
