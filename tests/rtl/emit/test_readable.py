"""What a reviewer, and Vivado, find in the Verilog."""

import re
from dataclasses import replace

import pytest
import yaml

from spikeloop import load_config
from spikeloop.config.resolving import design_for
from spikeloop.golden_model.architecture import Architecture
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.verilog import core_verilog, uart_verilog

DESIGN = Design(Architecture(19, 2, (3,), buffer_steps=6, taps=3), lanes=2, name="ear")
AXI_LITE = """awaddr awvalid awready wdata wstrb wvalid wready bresp bvalid bready
araddr arvalid arready rdata rresp rvalid rready"""
STREAM = "tdata tlast tvalid tready"
WISHBONE = "cyc stb we adr sel dat_w dat_r ack err"


def bus(prefix, signals):
    return [f"{prefix}_{name}" for name in signals.split()]


PORTS = {
    "axi": bus("s_axil", AXI_LITE) + bus("s_axis", STREAM) + bus("m_axis", STREAM),
    "axi-lite": [*bus("s_axil", AXI_LITE), "irq"],
    "wishbone": [*bus("wb", WISHBONE), "irq"],
    "uart": ["rx", "tx", "leds"],
}
PORT = re.compile(r"(?m)((?:^  \(\*.*\n)*)^  (?:input|output) \w+ (?:signed )?(?:\[\S+ )?(\w+)")


@pytest.fixture(scope="module", params=PORTS)
def core(request):
    if request.param == "uart":
        return "uart", uart_verilog(DESIGN, None, 24e6)
    return request.param, core_verilog(replace(DESIGN, ports=request.param))


def port_lists(verilog):
    return dict(re.findall(r"(?ms)^module (\w+) \(\n(.*?)^\);", verilog))


def top_ports(verilog):
    """Each with the attributes before it."""
    ports = next(iter(port_lists(verilog).values()))
    return {name: dict(re.findall(r'(\w+) = "(.*)"', notes)) for notes, name in PORT.findall(ports)}


def test_every_module_has_the_cores_name_and_a_purpose(core):
    modules = re.findall(r"(?m)^(.*)\nmodule (\w+)", core[1])
    assert len(modules) > 30
    assert all(above.startswith("// ") and name.startswith("ear_") for above, name in modules)


def test_the_top_has_its_ports_by_interface(core):
    assert list(top_ports(core[1])) == ["clk", "rst", *PORTS[core[0]]]


def test_no_port_has_a_number_for_a_name(core):
    names = {name for _, name in PORT.findall(core[1])}
    assert {"forward", "sum_place__lane", "answers__ready"} <= names
    assert not [name for name in names if re.search(r"\d$|^signal", name)]


def test_a_port_has_its_description_and_its_fields():
    ports = port_lists(core_verilog(DESIGN))["ear_core_core_datapath_neurons"]
    assert "  // It spikes, at stage 6.\n  output wire spike,\n" in ports
    assert re.search(r" access,\n +// \[0\] active, \[3:1\] index, ", ports)


def test_states_have_names(core):
    assert "fsm_state <= IDLE;" in core[1] and "fsm_state == IDLE;" in core[1]
    assert not re.search(r"fsm_state (<=|==|=) \d|\| fsm_state|casez \(fsm_state\)\n +\d", core[1])


def test_vivado_is_told_of_every_interface(core):
    interface, ports = core[0], top_ports(core[1])
    buses = {"axi": "s_axil:s_axis:m_axis", "axi-lite": "s_axil"}.get(interface)
    associated = f"ASSOCIATED_BUSIF {buses}, " * bool(buses) + "ASSOCIATED_RESET rst"
    expected = {
        "clk": ("signal:clock:1.0 clk CLK", associated),
        "rst": ("signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"),
        "irq": ("signal:interrupt:1.0 irq INTERRUPT", "SENSITIVITY LEVEL_HIGH"),
        "s_axil_bready": ("interface:aximm:1.0 s_axil BREADY", None),
        "m_axis_tdata": ("interface:axis:1.0 m_axis TDATA", "TDATA_NUM_BYTES 4"),
    }
    for port in expected.keys() & ports.keys():
        assert ports[port]["X_INTERFACE_INFO"] == f"xilinx.com:{expected[port][0]}"
        assert ports[port].get("X_INTERFACE_PARAMETER") == expected[port][1]
    # Vivado adds no port to an interface that attributes have made.
    assert all(notes for port, notes in ports.items() if "_axi" in port)
    assert core[1].count("X_INTERFACE_INFO") == sum(map(bool, ports.values()))


def test_the_header_gives_the_config(core):
    header = core[1].partition("\n\n")[0]
    keys = yaml.safe_load("\n".join(re.findall(r"(?m)^//   (\w+\.\w+: .*)", header)))
    config = load_config("yinyang", keys)
    assert (config.network.hidden, config.precision.weight_bits) == ((3,), 12)
    hardware = config.hardware
    assert (hardware.name, hardware.lanes, hardware.interface) == ("ear", 2, core[0])
    assert ("hardware.baud" in keys) == (core[0] == "uart")
    assert "inputs, with the bias inputs: 19" in header
    assert f"0x{DESIGN.fingerprint:08X}" in header


def test_a_learning_rate_leaves_the_text_alone():
    slow, fast = (design_for(load_config("yinyang", {"learning.rate": at})) for at in (1e-4, 1e-3))
    assert core_verilog(slow) == core_verilog(fast)
