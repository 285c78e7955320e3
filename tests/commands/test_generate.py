import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import spikeloop
from spikeloop.config.derive import settings_of
from spikeloop.config.resolving import design_for
from spikeloop.golden_model.samples import ONLINE, Samples
from spikeloop.rtl.emit.c_header import c_header
from spikeloop.rtl.emit.register_map import describe
from spikeloop.rtl.interface import packets
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.image import register_values
from spikeloop.rtl.simulation.verilator import find_compiler


def evaluated_in_c(header, expressions, folder):
    prints = "".join(f'  printf("%lld\\n", (long long)({each}));\n' for each in expressions)
    (folder / "core.h").write_text(header)
    includes = '#include <stdio.h>\n#include "core.h"\n#include "core.h"\n'
    (folder / "main.c").write_text(f"{includes}int main(void) {{\n{prints}  return 0;\n}}\n")
    strict = ["-x", "c", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run([find_compiler(), *strict, "main.c", "-o", "main"], cwd=folder, check=True)
    printed = subprocess.run([folder / "main"], capture_output=True, text=True, check=True).stdout
    return dict(zip(expressions, map(int, printed.split()), strict=True))


@pytest.mark.parametrize("lanes", [1, 3, 4])
def test_the_header_and_the_map_agree_with_the_address_map(small, tmp_path, lanes):
    overrides = {"hardware.lanes": lanes, "network.hidden": [7, 5], "network.population": 2}
    design = design_for(spikeloop.load_config(small, overrides))
    address_map, described = AddressMap(design), describe(design)
    expected = {f"REG_{name.upper()}": each.address for name, each in address_map.registers.items()}
    expected |= {
        f"FIELD_{name.upper()}(1 + 1)": address_map.field(name, 2) for name in address_map.fields
    }
    names = ("hidden0_weights", "hidden1_weights", "weights", "hidden0_feedback")
    blocks = (*design.weight_blocks, design.feedback_blocks[0])
    for name, block, listed in zip(names, blocks, described["matrices"], strict=True):
        for row, column in np.ndindex(block.rows, block.columns):
            address = address_map.weight(block, row, column)
            expected[f"{name.upper()}({row + 1} - 1, {column + 1} - 1)"] = address
            slot = (column // lanes << described["lane_bits"]) + column % lanes
            assert listed["address"] + row * listed["row_bytes"] + 4 * slot == address
    expected = {f"SPIKELOOP_{name}": value for name, value in expected.items()}
    assert evaluated_in_c(c_header(design, {}, {}), list(expected), tmp_path) == expected


def test_the_header_and_the_map_give_a_replay_cores_limits(cli, small, tmp_path):
    keys = ("learning.mode=replay", "learning.settle_steps=0", "network.taps=3")
    files = cli("generate", small, *(f"--set={key}" for key in keys), "--json").json
    expected = {"BUFFER_STEPS": 40, "TAPS": 3, "ERROR_BUFFER_FULL": 7, "VALUE_JUDGE_STEPS": 32}
    expected |= {"HIDDEN0_WEIGHTS_ROWS": 12, "REG_TAP_STEPS": 0x68}
    expected = {f"SPIKELOOP_{name}": value for name, value in expected.items()}
    header = Path(files["header"])
    assert evaluated_in_c(header.read_text(), list(expected), tmp_path) == expected
    assert "up to 40 steps" in header.with_name("registers.md").read_text()


def test_generate_writes_a_header_that_can_drive_the_core(cli, small, tmp_path):
    files = cli("generate", small, "--set", "learning.gate=-2", "--json").json
    config = spikeloop.load_config(files["config"])
    design = design_for(config)
    samples = Samples(np.array([[1, 65535, 3, 4]], np.uint16), np.array([2]), np.array([0]))
    header, _, pair, _ = packets.sample_packet(samples, 0, ONLINE, 1).tolist()
    tie = packets.word(packets.Tag.DECISION, 1 << packets.TIE_AT | 2)
    expected = {
        **{
            f"S_VALUE_{name.upper()}": value
            for name, value in register_values(design, settings_of(config)).items()
        },
        "1 - S_VALUE_GATE": 513,
        "S_NOMINAL_V_TH": 64 << 8,
        "S_NOMINAL_LEAK_V": 2**14 // 16,
        "S_CORE_FINGERPRINT": design.fingerprint,
        "S_WORD(S_TAG_RATES, S_FLAG_CONTROL | S_FLAG_LEARN | 2)": header,
        "S_RATE_PAIR(1, 65535)": pair,
        f"S_WORD_TAG({tie}) == S_TAG_DECISION && S_DECISION_IS_TIE({tie})": 1,
        f"S_DECISION_CLASS({tie})": 2,
    }
    expected = {re.sub(r"\bS_", "SPIKELOOP_", name): value for name, value in expected.items()}
    assert evaluated_in_c(Path(files["header"]).read_text(), list(expected), tmp_path) == expected

    core = yaml.safe_load(Path(files["fusesoc"]).read_text())
    listed = [name for entry in core["filesets"]["rtl"]["files"] for name in entry]
    assert listed == [Path(files[kind]).name for kind in ("verilog", "header")]
    assert f"module {core['targets']['default']['toplevel']}" in Path(files["verilog"]).read_text()


def test_another_process_generates_the_same_bytes(cli, small):
    here = Path(cli("generate", small, "--json").json["verilog"]).parent
    command = [sys.executable, "-m", "spikeloop", "generate", small, "--out", "else where"]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "123"})
    assert len(list(here.iterdir())) == 11
    for path in here.iterdir():
        assert path.read_bytes() == Path("else where", path.name).read_bytes()


@pytest.mark.parametrize(
    ("source", "overrides", "sizes"),
    [
        ("mnist", {}, (784, 10)),
        ("mnist", {"data.image_size": 16}, (256, 10)),
        (
            "yinyang",
            {"network.inputs": 256, "network.classes": 256, "data.source": "?"},
            (256, 256),
        ),
        ("yinyang", {"network.classes": 7}, (4, 7)),
    ],
)
def test_a_core_needs_no_data(source, overrides, sizes):
    architecture = design_for(spikeloop.load_config(source, overrides)).architecture
    assert (architecture.inputs, architecture.classes) == sizes


def test_a_checkpoint_is_preloaded_behind_the_uart(cli, trained):
    files = cli(
        "generate", "--checkpoint", trained, "--set", "hardware.interface=uart", "--json"
    ).json
    verilog = Path(files["verilog"]).read_text()
    assert files["top"] == "spikeloop_uart" and "module spikeloop_uart" in verilog
    first_three = np.load(trained)["layer0.weights"][:3, 0].tolist()
    word = sum((weight & 0xFFF) << 12 * lane for lane, weight in enumerate(first_three))
    assert f"words[0] = 36'h{word:x};" in verilog
    assert json.loads(Path(files["register_json"]).read_text())["identity"]["neurons"] == 8
