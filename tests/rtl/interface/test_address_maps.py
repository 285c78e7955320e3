"""Flashed cores and users' firmware hold these numbers, so none of them may change.

To pin a new preset: python tests/rtl/interface/test_address_maps.py NAME
"""

import sys
from pathlib import Path

import pytest
import yaml

from spikeloop.config.loading import load_config, preset_names
from spikeloop.config.resolving import design_for
from spikeloop.rtl.emit.register_map import describe, matrices
from spikeloop.rtl.interface import address_map as layout
from spikeloop.support.files import write_atomically

PINNED = Path(__file__).parents[2] / "stored" / "address-maps"
FORMAT = 1
VARIANTS = {
    "layers-and-lanes": (
        "yinyang-hidden",
        {"network.hidden": [7, 5], "network.population": 2, "hardware.lanes": 3},
    ),
    "constant-parameters": ("yinyang", {"hardware.parameters": "constant"}),
    "replay": (
        "yinyang-hidden",
        {
            "learning.mode": "replay",
            "learning.settle_steps": 0,
            "network.taps": 3,
            "evaluation.steps": None,
        },
    ),
}
NAMES = sorted({*preset_names(), *VARIANTS, *(path.stem for path in PINNED.glob("*.yaml"))})


def facts(name):
    design = design_for(load_config(*VARIANTS.get(name, (name, {}))))
    addresses, described = layout.AddressMap(design), describe(design)
    blocks = matrices(design)
    regions = {
        "registers": layout.REGISTER_REGION,
        "neurons": layout.NEURON_REGION,
        "weights": layout.WEIGHT_REGION,
    }

    def hexadecimal(number):
        return f"0x{number:X}"

    def table(kind, keys, more=lambda name: {}):
        return {
            each["name"]: {
                "address": hexadecimal(each["address"]),
                **{key: each[key] for key in keys},
                **more(each["name"]),
            }
            for each in described[kind]
        }

    def placement(name):
        block = blocks[name]
        last = addresses.weight(block, block.rows - 1, block.columns - 1)
        return {"first_word": block.first_word, "last_address": hexadecimal(last)}

    return {
        "format": FORMAT,
        "identity": {
            key: hexadecimal(value) if key in ("id", "fingerprint") else value
            for key, value in described["identity"].items()
        },
        "bits": {
            key: getattr(addresses, f"{key}_bits")
            for key in ("address", "region", "neuron", "lane")
        },
        "regions": {key: hexadecimal(addresses.region(at)) for key, at in regions.items()},
        "precision": described["precision"],
        "layers": described["layers"],
        "registers": table("registers", ("access", "bits", "signed")),
        "fields": table(
            "fields",
            ("length", "bits", "signed", "kind"),
            lambda name: {"slot": addresses.fields[name].slot},
        ),
        "matrices": table("matrices", ("rows", "columns", "row_bytes"), placement),
        "packets": described["packets"],
    }


@pytest.mark.parametrize("name", NAMES)
def test_the_fingerprint_and_address_map_are_as_released(name):
    path = PINNED / f"{name}.yaml"
    assert path.exists(), (
        f"{name} is not pinned: run python tests/rtl/interface/test_address_maps.py {name}"
    )
    assert facts(name) == yaml.safe_load(path.read_text())


if __name__ == "__main__":
    for name in sys.argv[1:]:
        if (path := PINNED / f"{name}.yaml").exists():
            sys.exit(f"{path} exists. Delete it first, and only if {name} was never released.")
        text = yaml.safe_dump(facts(name), sort_keys=False, default_flow_style=None, width=200)
        print(write_atomically(path, text))
