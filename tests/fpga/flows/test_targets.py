import re
from collections import Counter
from pathlib import Path

import pytest

from spikeloop.config.loading import load_config
from spikeloop.config.resolving import design_for
from spikeloop.fpga import tools
from spikeloop.fpga.boards.catalog import BOARDS
from spikeloop.fpga.boards.pins import constraints, pinout_of
from spikeloop.fpga.boards.top import board_top
from spikeloop.fpga.flows import advice, bitstream, routing, synthesis
from spikeloop.fpga.flows.memories import adapted, memories_in
from spikeloop.fpga.flows.results import Timing
from spikeloop.rtl.emit.verilog import core_verilog
from spikeloop.support.errors import CheckFailed


def test_the_core_has_no_latch_and_its_weights_in_block_ram(fpga_tools, tiny, tmp_path):
    design = design_for(load_config(tiny))
    verilog = core_verilog(design)
    (tmp_path / "core.v").write_text(verilog)
    no_latch = ["read_verilog core.v", "proc", "select -assert-none t:$*latch* t:$sr"]
    tools.run_yosys([*no_latch, "select -assert-any t:$dff"], tmp_path, "latches")

    netlist = synthesis.synthesize(verilog, design.top, design, BOARDS["ulx3s"]).netlist
    cells = netlist["modules"][design.top]["cells"]
    holders = {
        cell["type"] for name, cell in cells.items() if re.search(r"weight_ram.words[\d.]+$", name)
    }
    assert holders == {"DP16KD"}

    kinds, cost = Counter(cell["type"] for cell in cells.values()), synthesis.synthesis_cost(design)
    assert cost.luts == kinds["LUT4"] + 2 * kinds["CCU2C"] + 6 * kinds["TRELLIS_DPR16X4"]
    assert (cost.flip_flops, cost.dsps) == (kinds["TRELLIS_FF"], kinds["MULT18X18D"])
    assert cost.block_rams == kinds["DP16KD"]
    assert cost.ram_bits > 2 * 2 * 7


def test_every_ram_is_found(tiny):
    verilog = core_verilog(design_for(load_config(tiny)))
    memories = memories_in(verilog)
    assert sum(len(each.instances) for each in memories) == len(re.findall(r"_ram \(\n", verilog))
    [weights] = [each for each in memories if each.holds_weights]
    assert (weights.depth, weights.width, weights.outputs) == (4, 7, {"read_data": 7})


def test_arty_gets_a_vivado_project_that_yosys_can_synthesize(fpga_tools, cli, tiny):
    command = ("build", tiny, "--target", "arty-a7", "--set", "hardware.clock_mhz=125")
    command += ("--set", "hardware.name=ear", "--set", "hardware.interface=wishbone")
    result = cli(*command, "--json").json
    script = Path(result["tcl"])
    assert (result["bitstream"], result["fmax_mhz"], result["clock_mhz"]) == (None, None, 125)
    assert "-part xc7a35ticsg324-1L" in script.read_text()
    assert "-top ear_board " in script.read_text() and "-force ear.bit" in script.read_text()
    modules = re.findall(r"^module (\w+)", script.with_name("ear_board.v").read_text(), re.M)
    assert {"ear_uart", "ear_pll", "ear_board"} < set(modules)
    assert all(name.startswith("ear_") for name in modules)
    for name in re.findall(r"read_\w+ (\S+)", script.read_text()):
        assert script.with_name(name).stat().st_size > 0
    assert 500 < result["utilization"]["logic"]["used"] < 5000
    assert result["samples_per_second"] == pytest.approx(125e6 / 20 / result["clocks_per_step"])
    assert "Vivado" in cli(*command).stdout
    # Three words go out and three come back, at 10 bits a byte, and never both at once.
    assert result["uart_samples_per_second"] == pytest.approx(1e6 / (6 * 40))
    assert "at most through the UART" in script.with_name("report.html").read_text()


@pytest.mark.parametrize(
    ("target", "line"),
    [
        ("icebreaker", "set_io -pullup yes rx 6"),
        ("ulx3s", 'LOCATE COMP "rx" SITE "M1";'),
        ("ulx3s-85f", 'LOCATE COMP "tx" SITE "L4";'),
        ("tang-nano-9k", 'IO_LOC "rx" 18;'),
        ("arty-a7", "set_property PACKAGE_PIN A9 [get_ports rx]"),
    ],
)
def test_every_port_of_a_board_top_has_a_pin_of_its_own(fpga_tools, target, line):
    board = BOARDS[target]
    pinout = pinout_of(board)
    ports = re.findall(
        r"(?:input|output) wire (\w+)", board_top(design_for(load_config("yinyang")), pinout)
    )
    _, text = constraints(board, pinout)
    assert line in text.splitlines()
    assert {"oscillator", "button", "rx", "tx", "led_heartbeat", "led_error"} <= set(ports)
    assert all(re.search(rf"\b{port}\b", text) for port in ports)
    assert len({pin.location for pin in pinout.pins.values()}) == len(ports)


@pytest.mark.parametrize("target", ["ulx3s", "ulx3s-85f"])
def test_the_ulx3s_keeps_its_esp32_quiet_on_every_revision(fpga_tools, target):
    pinout = pinout_of(BOARDS[target])
    top = board_top(design_for(load_config("yinyang")), pinout)
    _, text = constraints(BOARDS[target], pinout)
    ports = {site: port for port, site in re.findall(r'COMP "(\w+)" SITE "(\w+)"', text)}
    assert f"assign {ports['L2']} = 1'b1;" in top
    assert f"input wire {ports['F1']}\n" in top
    assert f'IOBUF PORT "{ports["F1"]}" IO_TYPE=LVCMOS33 PULLMODE=UP;' in text


def test_the_tang_nanos_button_and_leds_have_their_banks_voltage(fpga_tools):
    pins = pinout_of(BOARDS["tang-nano-9k"]).pins.values()
    assert {pin.location: pin.attributes["IO_TYPE"] for pin in pins} == {
        **dict.fromkeys(["3", "10", "11", "13", "14"], "LVCMOS18"),
        **dict.fromkeys(["17", "18", "52"], "LVCMOS33"),
    }


@pytest.mark.parametrize("target", BOARDS)
def test_every_resource_that_runs_out_is_named_with_advice(target):
    board = BOARDS[target]
    keys = {"hardware.lanes": 4, "hardware.neuron_lanes": 2}
    design = design_for(load_config("yinyang-hidden", keys))
    counted = {resource for taken in board.family.cells.values() for resource in taken}
    assert counted == set(board.capacity) >= set(board.family.routed.values())
    advice.require_fit(board.capacity, design, board)
    for resource, available in board.capacity.items():
        with pytest.raises(CheckFailed, match=advice.RESOURCE_NAMES[resource]) as failure:
            advice.require_fit({resource: available + 1}, design, board)
        is_block = resource in ("block_rams", "large_rams")
        assert ("network.hidden" if is_block else "neuron_lanes (now 2)") in str(failure.value)


@pytest.mark.parametrize(
    ("preset", "resource", "baud", "helps"),
    [
        ("mnist", "block_rams", 3_000_000, True),
        ("mnist", "block_rams", 1_000_000, False),
        ("mnist", "dsps", 3_000_000, False),
        ("mnist-hidden", "block_rams", 3_000_000, False),  # packs at any rate
        ("yinyang", "block_rams", 3_000_000, False),  # packs at none
    ],
)
def test_a_misfit_names_the_baud_rate_if_that_made_the_uart_larger(preset, resource, baud, helps):
    board, design = BOARDS["tang-nano-9k"], design_for(load_config(preset))
    with pytest.raises(CheckFailed) as failure:
        advice.require_fit({resource: 27}, design, board, baud=baud)
    assert ("lower hardware.baud to 1,000,000" in str(failure.value)) == helps


@pytest.mark.parametrize(
    ("error", "text"),
    [
        (
            "Unable to find legal placement for cell 'a.words.0.4' of type 'RAM16SDP4' after 9 "
            "attempts, check constraints and utilisation.",
            "with 217 of 270 LUT RAMs and 6,589 of 8,640 logic cells in use.*network.hidden",
        ),
        ("Unable to place cell 'a', no BELs remaining to implement cell type 'BSRAM'", "6 of 26"),
        ("Failed to expand region (0, 0) |_> (46, 28) of 217 RAM16SDP4s", "217 of 270"),
        ("Routing design failed.", "with 6,589 of 8,640 logic cells in use"),
    ],
)
def test_a_failed_placement_blames_what_found_no_place(error, text):
    board, design = BOARDS["tang-nano-9k"], design_for(load_config("yinyang-hidden"))
    resource = routing.unplaced_in(f"Info: Placing\nERROR: {error}\n", board.family)
    used = {"logic": 6589, "lut_rams": 217, "block_rams": 6}
    assert re.search(text, str(advice.too_crowded(used, resource, design, board)))


def test_the_icebreaker_puts_large_weights_in_spram_unless_they_are_preloaded():
    board = BOARDS["icebreaker"]
    small, large = (design_for(load_config(name)) for name in ("yinyang", "mnist"))
    assert adapted(large, board).single_port_weights
    assert not adapted(large, board, preloaded=True).single_port_weights
    assert not adapted(small, board).single_port_weights
    assert not adapted(large, BOARDS["ulx3s"]).single_port_weights
    assert adapted(large, board).fingerprint == large.fingerprint


@pytest.mark.parametrize(
    ("config", "target", "lanes", "text"),
    [
        ("mnist-hidden", "icebreaker", 1, "lower network.hidden"),
        ("mnist-hidden", "ulx3s", 1, "lower network.hidden"),
        ("yinyang", "icebreaker", 64, "lower hardware.lanes (now 64)"),
    ],
)
def test_a_hopeless_design_fails_before_any_tool(cli, monkeypatch, config, target, lanes, text):
    monkeypatch.delattr(tools, "run")
    outcome = cli("build", config, "--target", target, "--set", f"hardware.lanes={lanes}")
    assert outcome.status == 1
    assert f"does not fit {target}" in outcome.stderr and text in outcome.stderr


@pytest.mark.parametrize(
    ("logic", "timing", "text"),
    [
        (5500, None, "needs at least 5,500 logic cells and the iCE40 UP5K has 5,280; lower hardw"),
        (5270, None, "could not be placed and routed; lower hardware.lanes (now 2)"),
        (
            4000,
            Timing(23.9, "core.synapses.a", "b"),
            "clock_mhz to 23.625 or less, or lower hardware.l",
        ),
    ],
)
def test_a_failed_routing_names_a_setting_and_leaves_earlier_results(
    fpga_tools, cli, tiny, monkeypatch, logic, timing, text
):
    log = Path("earlier.bin")
    log.write_text("kept")
    for name in (routing.LOG, "spikeloop.bin"):
        tiny.with_name(name).touch()
    netlist = synthesis.Synthesized({}, log, Counter())
    monkeypatch.setattr(bitstream, "uart_verilog", lambda *_: "")
    monkeypatch.setattr(synthesis, "synthesize", lambda *_: netlist)
    routed = routing.Routed(tiny.parent, Counter(logic=logic), timing)
    monkeypatch.setattr(routing, "route", lambda *_: routed)
    before = set(Path().iterdir())
    keys = ("--set", "hardware.lanes=2", "--set", "hardware.clock_mhz=24")
    outcome = cli("build", tiny, "--target", "icebreaker", *keys, "--out", ".")
    assert outcome.status == 1 and text in outcome.stderr
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(("logic", "is_static"), [(24_288, False), (40_000, True)])
def test_only_a_design_beyond_the_25f_gets_the_static_placer(
    fpga_tools, tmp_path, monkeypatch, logic, is_static
):
    def cached_call(_kind, _files, _build, _counting, placing, _packing, discard):
        assert ("--placer static" in " ".join(placing.arguments)) == is_static
        (tmp_path / routing.LOG).touch()
        return tmp_path

    monkeypatch.setattr(routing, "cached_call", cached_call)
    netlist = synthesis.Synthesized({}, tmp_path, Counter(logic=logic))
    assert routing.route(netlist, BOARDS["ulx3s-85f"], ("pins.lpf", ""), 50, 1).folder == tmp_path


def test_a_bitstream_has_the_cores_name_and_replaces_that_of_another(
    fpga_tools, cli, tiny, monkeypatch
):
    for name in ("spikeloop.bin", routing.LOG):
        Path(name).write_text(name)
    netlist = synthesis.Synthesized({}, Path(routing.LOG), Counter())
    routed = routing.Routed(Path(), Counter(), Timing(30, "a", "b"))
    monkeypatch.setattr(bitstream, "uart_verilog", lambda *_: "")
    monkeypatch.setattr(synthesis, "synthesize", lambda *_: netlist)
    monkeypatch.setattr(routing, "route", lambda *_: routed)
    for name in ("left", "right"):
        keys = ("--set", f"hardware.name={name}")
        result = cli("build", tiny, "--target", "icebreaker", *keys, "--out", "out", "--json").json
    assert (result["name"], Path(result["bitstream"]).name) == ("right", "right.bin")
    assert "module right_pll" in Path("out/right_board.v").read_text()
    assert not list(Path("out").glob("left*")) and Path("out/previous/left.bin").exists()
    assert BOARDS["icebreaker"].flash_command("right") == "iceprog right.bin"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("yinyang --target ice40", "unknown target 'ice40': choose icebreaker, ulx3s"),
        ("yinyang", "--target"),
        ("--target ulx3s", "give a CONFIG"),
        ("yinyang --target asic", "give --liberty FILE"),
        ("yinyang --target asic --liberty none.lib", "none.lib: no such Liberty file"),
        ("yinyang --target asic --liberty a.lib --simulate", "needs both"),
        ("--checkpoint c.npz --target asic --liberty a.lib", "empty at power-up"),
        ("yinyang --checkpoint c.npz --target ulx3s", "leave out CONFIG"),
        ("yinyang --target ulx3s --liberty a.lib", "are for --target asic"),
        ("yinyang --target ulx3s --simulate", "cannot be simulated"),
    ],
)
def test_bad_requests_are_refused(cli, arguments, cause):
    assert cause in cli("build", *arguments.split()).error


@pytest.mark.parametrize(
    ("target", "limit"),
    [
        ("icebreaker", 12_000_000),
        ("ulx3s", 3_000_000),
        ("ulx3s-85f", 3_000_000),
        ("tang-nano-9k", 3_000_000),
        ("arty-a7", 12_000_000),
    ],
)
def test_a_baud_rate_beyond_the_bridge_is_refused_before_any_tool(cli, monkeypatch, target, limit):
    monkeypatch.delattr(tools, "run")
    BOARDS[target].require_baud(limit)
    outcome = cli("build", "yinyang", "--target", target, "--set", f"hardware.baud={limit + 1}")
    assert f"carries at most {limit:,}" in outcome.error


def test_a_missing_tool_gives_the_install_command(cli, monkeypatch):
    monkeypatch.setattr(tools, "YOSYS", "yowasp-absent")
    assert "pip install '.[fpga]'" in cli("build", "yinyang", "--target", "ulx3s").error
