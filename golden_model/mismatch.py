"""Per-neuron parameters: nominal values, each perturbed as device mismatch would."""

import numpy as np

from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.fields import FIELDS
from spikeloop.golden_model.fields import Nominal as Nominal
from spikeloop.golden_model.network import Network

SMALLEST_FACTOR = 0.05  # keeps every parameter positive


def draw_parameters(
    network: Network,
    nominal: Nominal,
    cv: float,
    random: np.random.RandomState,
    controller_cv: float | None = None,
) -> None:
    """Multiply each time constant and threshold of each neuron by its own 1 + cv N(0, 1).

    The controllers take `controller_cv` if it is given. The draws do not depend on either spread.
    Parameters that need an option draw last, so that it leaves the others as they were.
    """
    arithmetic = arithmetic_of(network.architecture)
    controller_cv = cv if controller_cv is None else controller_cv
    arrays = [(layer, FIELDS[name]) for layer in network.layers for name in layer.parameters]
    for layer, field in sorted(arrays, key=lambda pair: pair[1].slot if pair[1].needs else -1):
        spread = controller_cv if field.of_controller else cv
        factor = 1 + spread * random.standard_normal(layer.shape.neurons)
        value = nominal.behind(field.name) * np.maximum(factor, SMALLEST_FACTOR)
        layer.parameters[field.name] = (
            arithmetic.raw_leak(1 / np.maximum(value, 1))
            if field.kind == "leak"
            else arithmetic.raw_threshold(value)
        )
