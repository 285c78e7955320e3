"""Users' own weights: real units, a (neurons, inputs) matrix for each layer."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.data.npz import read_npy, read_npz
from spikeloop.data.text import reading
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.network import Layer, Network
from spikeloop.storage.checkpoint import DESCRIPTION, load_checkpoint
from spikeloop.support.errors import InputError

LARGEST = 1e12  # beyond this, even floating-point sums stop meaning anything


def layer_prefixes(layers: int) -> list[str]:
    """What the names of each layer's arrays start with, in traces, exports and weight files."""
    return [*(f"hidden{index}_" for index in range(layers - 1)), ""]


def weight_arrays(network: Network) -> dict[str, np.ndarray]:
    """In real units, by the names that `named_weights` reads."""
    names = [f"{prefix}weights" for prefix in layer_prefixes(len(network.layers))]
    return dict(zip(names, network.real_weights(), strict=True))


def named_weights(arrays: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """hidden0_weights, hidden1_weights, ... and then weights."""
    hidden: list[np.ndarray] = []
    while (name := f"hidden{len(hidden)}_weights") in arrays:
        hidden.append(arrays[name])
    return [*hidden, arrays["weights"]]


def read_weights(path: str | Path) -> list[np.ndarray]:
    """From an .npy, a checkpoint, or an .npz with our names or else one array for each layer."""
    with reading(Path(path)), Path(path).open("rb") as file:
        start = file.read(6)
    if start == b"\x93NUMPY":
        return [read_npy(path)]
    if not start.startswith(b"PK"):
        raise InputError(f"{path}: weights must be an .npy or .npz file, as np.save writes")
    arrays = read_npz(path)
    if DESCRIPTION in arrays:
        return load_checkpoint(path).network.real_weights()
    return named_weights(arrays) if "weights" in arrays else list(arrays.values())


def set_weights(network: Network, weights: Sequence[ArrayLike], where: str) -> list[str]:
    """Returns warnings about what the number format could not hold."""
    layers = network.layers
    if len(weights) != len(layers):
        shapes = ", ".join(str(layer.weights.shape) for layer in layers)
        raise InputError(
            f"{where}: holds {len(weights)} weight arrays, but the network needs "
            f"{len(layers)}, shaped {shapes}"
        )
    names = [f"{prefix}weights" for prefix in layer_prefixes(len(layers))]
    matrices = [
        _checked(network, layer, given, f"{where}: {name}")
        for layer, given, name in zip(layers, weights, names, strict=True)
    ]
    network.set_real_weights(matrices)
    return [f"{where}: {loss}" for loss in quantization_losses(network, matrices)]


def quantization_losses(network: Network, wanted: Sequence[np.ndarray]) -> list[str]:
    if network.architecture.precision is None:
        return []
    losses = []
    for layer, real, held in zip(network.layers, wanted, network.real_weights(), strict=True):
        is_output = layer.shape.is_output
        unit = arithmetic_of(network.architecture).weight_unit(is_output)
        key = "precision.weight_range" if is_output else "precision.hidden_weight_range"
        limit = unit * 2 ** (network.architecture.fixed.weight_bits - 1)
        if clipped := np.count_nonzero(np.abs(real - held) > unit / 2):
            losses.append(
                f"{clipped:,} of {real.size:,} weights were clipped to [-{limit:g}, {limit:g}); "
                f"the largest is {np.abs(real).max():g}: raise {key}"
            )
        elif np.count_nonzero(held) < np.count_nonzero(real) / 2:
            losses.append(
                f"most weights round to 0 in steps of {unit:g}: "
                f"lower {key} or raise precision.weight_bits"
            )
    return losses


def _checked(network: Network, layer: Layer, given: ArrayLike, where: str) -> np.ndarray:
    try:
        matrix = np.asarray(given)
    except ValueError:
        raise InputError(f"{where} has rows of different lengths") from None
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{where} must be real numbers, not {matrix.dtype}")
    shape, architecture = layer.weights.shape, network.architecture
    if layer.shape.is_output and matrix.shape == (architecture.classes, shape[1]):
        matrix = matrix.repeat(architecture.population, axis=0)
    if matrix.shape != shape:
        hint = "; transpose it" if matrix.shape == shape[::-1] else ""
        if layer is network.layers[0] and architecture.taps > 1 and not hint:
            hint = f", with {architecture.inputs} inputs for each of {architecture.taps} taps"
        raise InputError(
            f"{where} has shape {matrix.shape}, but (neurons, inputs) is {shape}{hint}"
        )
    matrix = matrix.astype(np.float64)
    if len(bad := np.argwhere(~(np.abs(matrix) <= LARGEST))):
        row, column = bad[0]
        raise InputError(f"{where}[{row}, {column}] is {matrix[row, column]}")
    return matrix
