"""The two files of `trace`: the spikes given to it, and the trace that it saves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikeloop.data.messages import listed
from spikeloop.data.npz import read_npz
from spikeloop.golden_model.architecture import MAX_STEPS
from spikeloop.storage.arrays import write_npz
from spikeloop.storage.weights import layer_prefixes, named_weights
from spikeloop.support.errors import InputError
from spikeloop.training.tracing import Trace

FORMAT = 1


@dataclass(frozen=True, eq=False)
class GivenSpikes:
    inputs: np.ndarray  # bool, (steps, inputs)
    targets: np.ndarray | None  # bool, (steps, classes)
    weights: list[np.ndarray] | None
    label: np.ndarray | None  # as the file has it, or else the class with most target spikes

    def class_number(self, path: Path, classes: int) -> int:
        label = np.asarray(self.label)
        if label.size != 1 or label.dtype.kind not in "iu" or not 0 <= label.item() < classes:
            raise InputError(f"{path}: label must be one whole number below {classes}")
        return int(label.item())


def read_spikes(path: Path) -> GivenSpikes:
    arrays = read_npz(path)
    known = {"inputs", "targets", "weights", "label"}
    if "weights" in arrays:
        known |= {f"{prefix}weights" for prefix in layer_prefixes(len(named_weights(arrays)))}
    if "inputs" not in arrays or arrays.keys() - known:
        raise InputError(
            f"{path}: expected the arrays inputs, targets and weights, but found {listed(arrays)}"
        )
    inputs = checked_raster(path, "inputs", arrays["inputs"])
    weights = named_weights(arrays) if "weights" in arrays else None
    if "targets" not in arrays:
        return GivenSpikes(inputs, None, weights, arrays.get("label"))
    targets = checked_raster(path, "targets", arrays["targets"])
    if len(targets) != len(inputs):
        raise InputError(f"{path}: inputs has {len(inputs)} steps, but targets has {len(targets)}")
    label = arrays.get("label", np.asarray(targets.sum(axis=0).argmax()))
    return GivenSpikes(inputs, targets, weights, label)


def checked_raster(path: Path | str, name: str, array: np.ndarray) -> np.ndarray:
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biuf":
        raise InputError(
            f"{path}: {name} must be numbers with a row for each step and a column for each "
            f"channel, not {array.dtype} of shape {array.shape}"
        )
    if len(array) > MAX_STEPS:
        raise InputError(f"{path}: {name} has {len(array):,} steps; the limit is {MAX_STEPS:,}")
    if (bad := (array != 0) & (array != 1)).any():
        step, channel = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"{path}: {name}[{step}, {channel}] is {array[step, channel]}; spikes are 0 or 1"
        )
    return array != 0


def save_trace(trace: Trace, dt_ms: float, path: Path) -> Path:
    arrays = {
        "format": np.array(FORMAT),
        "dt_ms": np.array(dt_ms),
        "inputs": trace.trains.inputs.astype(np.int8),
        "targets": trace.trains.targets.astype(np.int8),
    }
    prefixes = layer_prefixes(len(trace.layers))
    for prefix, state, weights in zip(prefixes, trace.layers, trace.weights, strict=True):
        arrays[f"{prefix}weights"] = weights
        for name, values in state.items():
            arrays[prefix + ("spikes" if name == "s" else name)] = values
    if trace.weight_history is not None:
        arrays["weight_history"] = trace.weight_history
    if trace.phases is not None:
        arrays["phase"] = trace.phases
    return write_npz(path, arrays)
