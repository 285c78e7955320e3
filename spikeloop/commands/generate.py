"""`generate`: everything that a hardware engineer takes away."""

from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.commands.model import Model
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides, Trained
from spikeloop.config.derive import nominal_of, settings_of
from spikeloop.config.schema import Config
from spikeloop.config.writing import RESOLVED_CONFIG, config_text
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.c_header import c_header
from spikeloop.rtl.emit.fusesoc import core_file, lint_waivers
from spikeloop.rtl.emit.register_map import map_json, map_markdown
from spikeloop.rtl.emit.verilog import TOP, UART_TOP, core_verilog, uart_verilog
from spikeloop.rtl.interface.image import Preload, register_values
from spikeloop.support.earlier import keeping_inputs, superseding
from spikeloop.support.files import write_atomically
from spikeloop.support.progress import Progress, progress_from

UART_CLOCK_MHZ = 24  # unless the config names one
CORE_FILES = (
    *(f"{top}.{suffix}" for top in (TOP, UART_TOP) for suffix in ("v", "core")),
    *(f"{TOP}.h", f"{TOP}.vlt", "registers.md", "registers.json"),
)


class CoreFiles(dict[str, Path]):
    """The paths of a generated core, as attributes and by name. `top` names its module."""

    top: str
    verilog: Path
    header: Path
    lint_waivers: Path
    register_map: Path
    register_json: Path
    fusesoc: Path
    config: Path

    def to_json(self) -> dict[str, str]:
        """What `--json` prints."""
        return {"top": self.top, **{kind: str(path.absolute()) for kind, path in self.items()}}


@keeping_inputs
def generate(
    source: ConfigSource | Model | None = None,
    out: str | Path | None = None,
    overrides: Overrides = None,
    *,
    checkpoint: Trained | None = None,
    data: Any = None,
    labels: Any = None,
    label: str | int | None = None,
    progress: bool | Progress = True,
) -> CoreFiles:
    """Write the Verilog, its register map, a C header and a FuseSoC file.

    `source` is a config, or a `Model`, whose core wakes up trained, as a checkpoint's does.
    """
    inputs = Inputs(source, overrides, data, labels, label, checkpoint)
    with inputs.folder(out, "generate") as folder:
        core = inputs.for_hardware()
        with (
            superseding(folder, [*CORE_FILES, RESOLVED_CONFIG]),
            progress_from(progress)("Generating Verilog"),
        ):
            written = write_core(core.config, core.design, folder, core.preload)
    files = CoreFiles({kind: Path(out or folder, path.name) for kind, path in written.items()})
    vars(files).update(files, top=top_of(core.config, core.design))
    return files


def top_of(config: Config, design: Design) -> str:
    return design.uart_top if config.hardware.interface == "uart" else design.top


def write_core(
    config: Config, design: Design, folder: Path, preload: Preload | None = None
) -> dict[str, Path]:
    top, stem, hardware = top_of(config, design), f"{design.name}_core", config.hardware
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
        "header": (f"{stem}.h", header),
        "lint_waivers": (f"{stem}.vlt", lint_waivers(design)),
        "register_map": ("registers.md", map_markdown(design)),
        "register_json": ("registers.json", map_json(design)),
        "fusesoc": (f"{top}.core", core_file(design, top, f"{top}.v", f"{stem}.h", f"{stem}.vlt")),
        "config": (RESOLVED_CONFIG, config_text(config)),
    }
    return {kind: write_atomically(folder / name, text) for kind, (name, text) in files.items()}
