"""Everything a network holds: parameters, weights and state, in raw units."""

from dataclasses import dataclass, field, replace

import numpy as np

from spikeloop.golden_model.architecture import Architecture, LayerShape
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.fields import FIELDS, fields_of_kind, layer_fields


def _names(*, is_parameter: bool, of_controller: bool) -> tuple[str, ...]:
    wanted = is_parameter, of_controller
    return tuple(
        name for name, each in FIELDS.items() if (each.is_parameter, each.of_controller) == wanted
    )


# Every declared name. A layer holds those that its place and its architecture call for.
NEURON_PARAMETERS = _names(is_parameter=True, of_controller=False)
CONTROLLER_PARAMETERS = _names(is_parameter=True, of_controller=True)
NEURON_STATE = _names(is_parameter=False, of_controller=False)
CONTROLLER_STATE = _names(is_parameter=False, of_controller=True)
FLAGS = fields_of_kind("flag")
LEAKS = fields_of_kind("leak")
SATURATING = ("i_ff", "i_fb", "v", "j", "u", "weight")  # the counters, in their registers' order


@dataclass
class Layer:
    shape: LayerShape
    weights: np.ndarray  # (neurons, inputs)
    feedback: np.ndarray | None  # (outputs, neurons), fixed, in the output weights' format
    parameters: dict[str, np.ndarray]
    state: dict[str, np.ndarray]

    def copy(self) -> "Layer":
        return Layer(
            self.shape,
            self.weights.copy(),
            None if self.feedback is None else self.feedback.copy(),
            {name: values.copy() for name, values in self.parameters.items()},
            {name: values.copy() for name, values in self.state.items()},
        )


@dataclass
class Network:
    """Arrays are int64 in fixed point and float64 in floating point."""

    architecture: Architecture
    layers: list[Layer]
    saturations: dict[str, int] = field(default_factory=lambda: dict.fromkeys(SATURATING, 0))
    # When not None, the model engines widen each variable's (lowest, highest) raw value here.
    # The keys are those of `saturations`, and "hidden_weight".
    extremes: dict[str, tuple[float, float]] | None = None

    @classmethod
    def zeros(cls, architecture: Architecture) -> "Network":
        dtype = arithmetic_of(architecture).dtype

        def arrays(shape: LayerShape, is_parameter: bool) -> dict[str, np.ndarray]:
            return {
                each.name: np.zeros(shape.neurons, dtype)
                for each in layer_fields(architecture, shape)
                if each.is_parameter == is_parameter
            }

        layers = [
            Layer(
                shape,
                np.zeros((shape.neurons, shape.inputs), dtype),
                np.zeros((architecture.outputs, shape.neurons), dtype)
                if shape.has_own_feedback
                else None,
                arrays(shape, is_parameter=True),
                arrays(shape, is_parameter=False),
            )
            for shape in architecture.layers
        ]
        return cls(architecture, layers)

    @property
    def output(self) -> Layer:
        return self.layers[-1]

    def copy(self) -> "Network":
        layers = [layer.copy() for layer in self.layers]
        extremes = None if self.extremes is None else dict(self.extremes)
        return replace(self, layers=layers, saturations=dict(self.saturations), extremes=extremes)

    def reset_state(self) -> None:
        for layer in self.layers:
            layer.state = {name: np.zeros_like(value) for name, value in layer.state.items()}

    def real_weights(self) -> list[np.ndarray]:
        arithmetic = arithmetic_of(self.architecture)
        return [
            layer.weights * arithmetic.weight_unit(layer.shape.is_output) for layer in self.layers
        ]

    def set_real_weights(self, weights: list[np.ndarray]) -> None:
        """Round to the nearest weight that the format holds."""
        arithmetic = arithmetic_of(self.architecture)
        for layer, real in zip(self.layers, weights, strict=True):
            layer.weights = arithmetic.raw_weights(real, layer.shape.is_output)

    def converted(self, architecture: Architecture) -> "Network":
        """This network in other number formats, with its state reset."""
        source, target = arithmetic_of(self.architecture), arithmetic_of(architecture)
        result = Network.zeros(architecture)
        result.set_real_weights(self.real_weights())
        for old, new in zip(self.layers, result.layers, strict=True):
            if old.feedback is not None:
                new.feedback = target.raw_weights(old.feedback * source.weight_unit(True), True)
            for name, raw in old.parameters.items():
                new.parameters[name] = (
                    target.raw_leak(raw * source.leak_unit)
                    if name in LEAKS
                    else target.raw_threshold(raw * source.state_unit)
                )
        return result

    def limit(self, value: np.ndarray, variable: str) -> np.ndarray:
        """Saturate `value` to the variable's format, counting the entries that did not fit."""
        limited = arithmetic_of(self.architecture).limit(value, variable)
        self.saturations[variable] += int(np.count_nonzero(limited != value))
        return limited

    def observe(self, variable: str, value: np.ndarray) -> None:
        if self.extremes is not None and value.size:
            lowest, highest = self.extremes.get(variable, (0, 0))
            self.extremes[variable] = (min(lowest, value.min()), max(highest, value.max()))
