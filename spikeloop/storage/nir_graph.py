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
    for name, dt, unit_thresholds in (
        ("network.nir", config.encoding.dt_ms / 1000, False),
        ("network-snntorch.nir", SNNTORCH_DT, True),
    ):
        with replacing(folder / name) as scratch:
            nir.write(scratch, _graph(nir, network, dt, unit_thresholds))
        files[folder / name] = {"dt": dt}
    return files


def differences_from_nir(network: Network) -> list[str]:
    floor = ["hidden neurons' potentials may fall below 0"] if network.architecture.hidden else []
    return [
        "NIR resets a neuron to 0, where this network subtracts the threshold",
        *floor,
        "the encoders, controllers and learning are left out",
    ]


def _graph(nir: Any, network: Network, dt: float, unit_thresholds: bool) -> Any:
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
    return nir.NIRGraph(nodes, list(pairwise(nodes)), metadata=metadata)
