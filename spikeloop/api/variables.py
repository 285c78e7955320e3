"""A layer of the golden model, by name, for a user to read and change."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.fields import FIELDS
from spikeloop.golden_model.fixed_point import signed_range
from spikeloop.golden_model.network import Network
from spikeloop.storage.weights import LARGEST
from spikeloop.support.errors import InputError


class Variables(Mapping[str, np.ndarray]):
    """Everything that one layer holds now, by name, in real units.

    | Names | Are | Shape |
    |---|---|---|
    | `i_ff`, `i_fb`, `v`, `s` | Currents, potential and spike | (neurons,) |
    | `active` | In a hidden layer: the neuron may learn in the next step | (neurons,) |
    | `j_p`, `u_p`, `s_p`, `j_n`, `u_n`, `s_n` | In the output layer: the controllers | (neurons,) |
    | `v_th`, `u_th_p`, `u_th_n`, `leak_*` | Thresholds, and dt / tau | (neurons,) |
    | `weights` | Learned. The first layer has its inputs once for each tap | (neurons, inputs) |
    | `feedback` | Fixed; in every hidden layer but the last | (outputs, neurons) |

    Reading gives a read-only copy. Assigning, as in `layer["v"] = 0`, broadcasts the value and
    rounds it to the number format, and refuses one that the format cannot hold.
    """

    # By identity: a mapping would compare its arrays, which have no single truth value.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, network: Network, index: int, is_raw: bool = False) -> None:
        self._network, self._index, self._is_raw = network, index, is_raw
        self._layer = network.layers[index]

    @property
    def raw(self) -> "Variables":
        """The same variables as the core's integers; in floating point, as they are."""
        return Variables(self._network, self._index, is_raw=True)

    def unit(self, name: str) -> float:
        """What a raw value of 1 is worth."""
        arithmetic, kind = arithmetic_of(self._network.architecture), self._kind(name)
        if kind == "weight":
            return arithmetic.weight_unit(name == "feedback" or self._layer.shape.is_output)
        return {"flag": 1.0, "leak": arithmetic.leak_unit}.get(kind, arithmetic.state_unit)

    def __repr__(self) -> str:
        return f"<Variables of {self._layer.shape.neurons} neurons: {', '.join(self)}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays())

    def __len__(self) -> int:
        return len(self._arrays())

    def __getitem__(self, name: str) -> np.ndarray:
        unit, raw = self.unit(name), self._arrays()[name]
        values = raw.copy() if self._is_raw else raw * unit
        values.flags.writeable = False  # or `layer["v"][0] = 1` would be lost in silence
        return values

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        unit = 1.0 if self._is_raw else self.unit(name)
        (lowest, highest), held = self._range(name), self._arrays()[name]
        try:
            given = np.broadcast_to(np.asarray(value, np.float64), held.shape)
        except (TypeError, ValueError):
            raise InputError(f"{name} takes numbers that fill the shape {held.shape}") from None
        is_fixed, is_flag = held.dtype.kind == "i", self._kind(name) == "flag"
        if (is_flag or (is_fixed and self._is_raw)) and np.any(given != np.rint(given)):
            raise InputError(f"{name} takes whole numbers")
        raw = np.rint(given / unit) if is_fixed else given
        if (outside := ~((lowest <= raw) & (raw <= highest))).any():
            raise InputError(
                f"{name} holds values from {lowest * unit:g} to {highest * unit:g}, "
                f"not {given[outside][0]:g}"
            )
        held[...] = raw

    def _arrays(self) -> dict[str, np.ndarray]:
        layer = self._layer
        feedback = {} if layer.feedback is None else {"feedback": layer.feedback}
        return {**layer.state, **layer.parameters, "weights": layer.weights, **feedback}

    def _kind(self, name: str) -> str:
        if name not in self._arrays():
            raise KeyError(f"this layer has no {name!r}; it has {', '.join(self)}")
        return FIELDS[name].kind if name in FIELDS else "weight"

    def _range(self, name: str) -> tuple[float, float]:
        kind, architecture = self._kind(name), self._network.architecture
        arithmetic, precision = arithmetic_of(architecture), architecture.precision
        if kind == "flag":
            return 0, 1
        if kind == "leak":
            return arithmetic.raw_leak(0).item(), arithmetic.raw_leak(1).item()
        if kind == "threshold":
            return arithmetic.raw_threshold(0).item(), arithmetic.raw_threshold(LARGEST).item()
        if precision is None:
            return -LARGEST, LARGEST
        return signed_range(precision.weight_bits if kind == "weight" else precision.state_bits)
