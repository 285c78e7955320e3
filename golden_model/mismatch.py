"""Per-neuron parameters: nominal values, each perturbed as device mismatch would."""

from dataclasses import dataclass

import numpy as np

from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.network import CONTROLLER_PARAMETERS, Network

SMALLEST_FACTOR = 0.05  # keeps every parameter positive


@dataclass(frozen=True)
class Nominal:
    """Time constants are in steps."""

    tau_m: float
    tau_c: float
    v_th: float
    tau_u: float
    u_th: float

    def behind(self, parameter: str) -> float:
        """The time constant or threshold that a per-neuron parameter is made from."""
        return {
            "leak_i": self.tau_c,
            "leak_v": self.tau_m,
            "v_th": self.v_th,
            "leak_j": self.tau_c,
            "leak_u": self.tau_u,
            "u_th": self.u_th,
        }[parameter.removesuffix("_p").removesuffix("_n")]


def draw_parameters(
    network: Network,
    nominal: Nominal,
    cv: float,
    random: np.random.RandomState,
    controller_cv: float | None = None,
) -> None:
    """Multiply each time constant and threshold of each neuron by its own 1 + cv N(0, 1).

    The controllers take `controller_cv` if it is given. The draws do not depend on either spread.
    """
    arithmetic = arithmetic_of(network.architecture)
    controller_cv = cv if controller_cv is None else controller_cv
    for layer in network.layers:
        for name in layer.parameters:
            spread = controller_cv if name in CONTROLLER_PARAMETERS else cv
            factor = 1 + spread * random.standard_normal(layer.shape.neurons)
            value = nominal.behind(name) * np.maximum(factor, SMALLEST_FACTOR)
            layer.parameters[name] = (
                arithmetic.raw_leak(1 / np.maximum(value, 1))
                if name.startswith("leak")
                else arithmetic.raw_threshold(value)
            )
