"""A trained network's weights, for NumPy and for Verilog's $readmemh."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from spikeloop.config.derive import settings_of
from spikeloop.config.hardware import design_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Schema
from spikeloop.golden_model.arithmetic import FixedArithmetic
from spikeloop.golden_model.network import Network
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.storage.arrays import write_npy, write_npz
from spikeloop.storage.weights import weight_arrays
from spikeloop.support.files import write_atomically

FORMAT = 1
FILES = {
    "nir": ("network.nir", "network-snntorch.nir"),
    "npy": ("weights.npy", "hidden[0-9]_weights.npy", "weights.npz"),
    "readmemh": ("weights.hex", "hidden[0-9]_weights.hex", "bus_writes.hex"),
}

Exported = dict[Path, dict[str, Any]]  # each file, and what it holds


def export_npy(config: Config, network: Network, folder: Path) -> Exported:
    """The output layer comes first. The .npz holds all layers, as `--weights` reads them."""
    named = weight_arrays(network)
    files: Exported = {
        write_npy(folder / f"{name}.npy", matrix): {"shape": matrix.shape}
        for name, matrix in reversed(named.items())
    }
    return files | {write_npz(folder / "weights.npz", named): {"arrays": list(named)}}


def export_readmemh(config: Config, network: Network, folder: Path) -> Exported:
    arithmetic = FixedArithmetic(network.architecture)
    design, bits = design_of(config, network.architecture), arithmetic.precision.weight_bits
    files: Exported = {}
    for name, layer in reversed(list(zip(weight_arrays(network), network.layers, strict=True))):
        files[_write_hex(folder / f"{name}.hex", layer.weights.ravel().tolist(), bits)] = {
            "shape": layer.weights.shape,
            "bits": bits,
            "frac_bits": arithmetic.weight_frac_bits(layer.shape.is_output),
        }
    writes = [
        (AddressMap(design).register(name), value & 0xFFFF_FFFF)
        for name, value in image.register_values(design, settings_of(config)).items()
    ]
    for window in image.windows(design, network, ("parameters", "feedback", "weights")):
        writes += zip(window.addresses.ravel().tolist(), window.words().tolist(), strict=True)
    path = _write_hex(folder / "bus_writes.hex", (at << 32 | word for at, word in writes), 64)
    return files | {path: {"writes": len(writes), "bits": 64, "fingerprint": design.fingerprint}}


def write_manifest(
    config: Config, schema: Schema, network: Network, files: Exported, path: Path
) -> Path:
    """What a reader of the exported files needs beside them."""
    precision = network.architecture.precision
    manifest = {
        "format": FORMAT,
        "files": {file.name: details for file, details in files.items()},
        "precision": precision and asdict(precision),
        "config": config.model_dump(mode="json"),
        "data": schema.to_json(),
    }
    return write_atomically(path, json.dumps(manifest, indent=2) + "\n")


def _write_hex(path: Path, values: Iterable[int], bits: int) -> Path:
    digits, mask = -(-bits // 4), (1 << bits) - 1
    return write_atomically(path, "".join(f"{value & mask:0{digits}x}\n" for value in values))
