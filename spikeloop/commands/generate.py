"""Everything that a hardware engineer takes away: Verilog, register map, header and core file."""

from importlib import resources
from pathlib import Path

import numpy as np

from spikeloop.config.derive import nominal_of, settings_of
from spikeloop.config.hardware import design_of
from spikeloop.config.schema import Config
from spikeloop.config.writing import RESOLVED_CONFIG, config_text
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.c_header import c_header
from spikeloop.rtl.emit.fusesoc import core_file
from spikeloop.rtl.emit.register_map import map_json, map_markdown
from spikeloop.rtl.emit.verilog import TOP, UART_TOP, core_verilog, uart_verilog
from spikeloop.rtl.interface.image import Preload, register_values
from spikeloop.support.earlier import superseding
from spikeloop.support.files import write_atomically

WAIVERS = resources.files("spikeloop.rtl.emit") / "lint.vlt"
UART_CLOCK_MHZ = 24  # unless the config names one
CORE_FILES = (
    *(f"{top}.{suffix}" for top in (TOP, UART_TOP) for suffix in ("v", "core")),
    *(f"{TOP}.h", f"{TOP}.vlt", "registers.md", "registers.json"),
)


def top_of(config: Config) -> str:
    return UART_TOP if config.hardware.interface == "uart" else TOP


def write_core(
    config: Config, design: Design, folder: Path, preload: Preload | None = None
) -> dict[str, Path]:
    top, hardware = top_of(config), config.hardware
    if hardware.interface == "uart":
        clock_hz = round((hardware.clock_mhz or UART_CLOCK_MHZ) * 1e6)
        verilog = uart_verilog(design, preload, clock_hz, hardware.baud)
    else:
        verilog = core_verilog(design, preload)
    nominal = Network.zeros(design.architecture)
    draw_parameters(nominal, nominal_of(config), 0, np.random.RandomState(0))
    parameters = {name: int(values[0]) for name, values in nominal.output.parameters.items()}
    header = c_header(design, register_values(design, settings_of(config)), parameters)
    files = {
        "verilog": (f"{top}.v", verilog),
        "header": (f"{TOP}.h", header),
        "lint_waivers": (f"{TOP}.vlt", WAIVERS.read_text(encoding="utf-8")),
        "register_map": ("registers.md", map_markdown(design)),
        "register_json": ("registers.json", map_json(design)),
        "fusesoc": (f"{top}.core", core_file(top, f"{top}.v", f"{TOP}.h", f"{TOP}.vlt")),
        "config": (RESOLVED_CONFIG, config_text(config)),
    }
    with superseding(folder, CORE_FILES):
        return {kind: write_atomically(folder / name, text) for kind, (name, text) in files.items()}


def write_trained_core(config: Config, network: Network, folder: Path) -> dict[str, Path]:
    """A core whose memories and registers hold this network at power-up."""
    design = design_of(config, network.architecture)
    return write_core(config, design, folder, Preload(network, settings_of(config)))
