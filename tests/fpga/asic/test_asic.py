import json
import re
import shutil
from pathlib import Path

import pytest

from spikeloop.commands.subjects import subject_of
from spikeloop.config.loading import load_config
from spikeloop.config.resolving import design_for
from spikeloop.fpga import netlist_check
from spikeloop.fpga.asic.mapping import Liberty, build_asic
from spikeloop.support.errors import InputError


def test_the_gates_learn_bit_exactly_from_unknown_state(cli, tiny, osu018, icarus):
    cells = Path("my cells")
    cells.mkdir()
    liberty, models = (shutil.copy(osu018.with_suffix(kind), cells) for kind in (".lib", ".v"))
    result = cli(
        *("build", tiny, "--target", "asic", "--liberty", liberty, "--out", "my chip"),
        *("--simulate", "--cell-models", models, "--json"),
        *("--set", "hardware.name=ear", "--set", "hardware.interface=wishbone"),
    ).json

    simulation = result["simulation"]
    assert simulation["passed"] and simulation["mismatches"] == 0
    assert simulation["steps_compared"] >= 10
    assert min(simulation["activity"].values()) > 0

    netlist = Path(result["netlist"]).read_text()
    memories = Path("my chip/memories.v").read_text()
    assert not re.search(r"\b(always|initial|reg)\b", netlist)
    assert "initial" not in memories
    areas = re.findall(r"cell \((\w+)\) \{.*?area : (\d+)", osu018.read_text(), re.DOTALL)
    area = sum(int(each) * len(re.findall(rf"\n  {name} ", netlist)) for name, each in areas)
    assert result["utilization"]["area"]["used"] == area > 0
    assert result["utilization"]["memories"]["used"] == netlist.count("\n  ear_ram_") > 0
    assert "LATCH" not in netlist and "module ear_wishbone(" in netlist

    assert result["bitstream"] is None and result["uart_samples_per_second"] is None
    assert result["fmax_mhz"] > result["clock_mhz"] == 100
    assert 0 < result["sram_access_ns"] < 10 and 0 < result["sram_setup_ns"] < 10
    assert "Warning" not in Path("my chip/timing.rpt").read_text()
    assert json.loads(Path("my chip/build.json").read_text()) == {"format": 1, **result}


def test_a_faulty_gate_level_netlist_fails(tiny, osu018, icarus, tmp_path):
    config = load_config(tiny)
    built = build_asic(design_for(config), Liberty.read(osu018))
    built.files["netlist.v"] = built.files["netlist.v"].replace(b"  XOR2X1 ", b"  OR2X1 ")
    models = [osu018.with_suffix(".v")]
    assert not netlist_check.check_asic_netlist(subject_of(config), built, models, tmp_path).passed


def test_missed_timing_fails_and_names_a_clock_that_passes(cli, tiny, osu018):
    command = ("build", tiny, "--target", "asic", "--liberty", osu018, "--out", "chip")
    command += ("--set", "hardware.name=ear", "--set", "hardware.interface=axi-lite")
    failed = cli(*command, "--set", "hardware.clock_mhz=2000")
    assert failed.status == 1
    assert not Path("chip/netlist.v").exists()
    advised = int(re.search(r"lower hardware.clock_mhz to (\d+)", failed.stderr)[1])
    assert cli(*command, "--set", f"hardware.clock_mhz={advised}").status == 0
    assert "module ear_axi_lite(" in Path("chip/netlist.v").read_text()
    assert "module ear_ram_" in Path("chip/memories.v").read_text()
    assert cli(*command, "--set", f"hardware.clock_mhz={advised + 2}").status == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x1f\x8b\x08\xff\xfe", "not a Liberty file"),
        (b'library (x) { cell (INV) { pin (Y) { function : "!A"; } } }', "no flip-flop"),
        (b"library (x) { cell (D) { ff (IQ, IQN) { } } }", "no buffer or inverter"),
    ],
)
def test_unusable_libraries_are_refused(tmp_path, content, cause):
    (tmp_path / "cells.lib").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Liberty.read(tmp_path / "cells.lib")
