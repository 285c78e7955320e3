"""A trained network's forward path as a graph in the Neuromorphic Intermediate Representation."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.config.schema import Config
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.network import Network
from spikeloop.storage.exports import FORMAT, Exported
from spikeloop.storage.weights import layer_prefixes
from spikeloop.support.errors import missing_extra
from spikeloop.support.files import replacing

SNNTORCH_DT = 1e-4  # seconds; its importer takes no other step


def export_nir(config: Config, network: Network, folder: Path) -> Exported:
    """One graph in true time, and the same equations in the form that snnTorch imports."""
    try:
        import nir
    except ImportError:
        raise missing_extra("nir", "nir") from None
    files: Exported = {}
    forms = [("network.nir", config.encoding.dt_ms / 1000, False)]
    if not config.replays:  # snnTorch imports neither delays nor integrators
        forms.append(("network-snntorch.nir", SNNTORCH_DT, True))
    for name, dt, unit_thresholds in forms:
        graph = _graph(nir, network, dt, unit_thresholds, config.network.tap_steps)
        with replacing(folder / name) as scratch:
            nir.write(scratch, graph)
        files[folder / name] = {"dt": dt}
    return files


def differences_from_nir(network: Network) -> list[str]:
    has_hidden, replays = bool(network.architecture.hidden), network.architecture.replays
    differences = {
        "NIR resets a neuron to 0, where this network subtracts the threshold": (
            has_hidden or not replays
        ),
        "hidden neurons' potentials may fall below 0": has_hidden,
        "the outputs give the sums that they hold after listening, and do not fire": replays,
        "the encoders, controllers and learning are left out": True,
    }
    return [text for text, holds in differences.items() if holds]


def _graph(nir: Any, network: Network, dt: float, unit_thresholds: bool, tap_steps: int) -> Any:
    """snnTorch needs one threshold for a layer, which dividing the weights by each one gives."""
    architecture = network.architecture
    arithmetic = arithmetic_of(architecture)
    nodes = {"input": nir.Input(np.array([architecture.inputs]))}
    prefixes = layer_prefixes(len(network.layers))
    for prefix, layer, weights in zip(
        prefixes, network.layers, network.real_weights(), strict=True
    ):
        tau_syn, tau_mem = (
            dt / (layer.parameters[name] * arithmetic.leak_unit) for name in ("leak_i", "leak_v")
        )
        threshold = layer.parameters["v_th"] * arithmetic.state_unit
        scale = threshold if unit_thresholds else np.ones_like(threshold)
        nodes[f"{prefix}weights"] = nir.Linear(weights / scale[:, None])
        if architecture.replays and layer.shape.is_output:
            nodes["neurons"] = nir.I(np.full(architecture.outputs, 1 / dt))
            continue
        nodes[f"{prefix}neurons"] = nir.CubaLIF(
            tau_syn=tau_syn,
            tau_mem=tau_mem,
            r=tau_mem / dt,
            v_leak=np.zeros_like(threshold),
            v_threshold=threshold / scale,
            w_in=tau_syn / dt,
            metadata={
                "dt": dt,
                "reset": "subtract",
                "v_floor": -np.inf if layer.shape.is_output else 0.0,
            },
        )
    nodes["output"] = nir.Output(np.array([architecture.outputs]))
    metadata = {
        "format": FORMAT,
        "dt": dt,
        "reset": "subtract",
        "population": architecture.population,
    }
    edges = list(pairwise(nodes))
    (_, first), (_, neurons) = edges[:2]
    now, *delayed = np.hsplit(nodes[first].weight, architecture.taps)
    nodes[first] = nir.Linear(now)
    for tap, weights in enumerate(delayed, 1):  # NIR sums what meets at a node
        nodes[f"tap{tap}_delay"] = nir.Delay(np.full(architecture.inputs, tap * tap_steps * dt))
        nodes[f"tap{tap}_weights"] = nir.Linear(weights)
        edges += pairwise(["input", f"tap{tap}_delay", f"tap{tap}_weights", neurons])
    return nir.NIRGraph(nodes, edges, metadata=metadata)
