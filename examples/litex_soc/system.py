"""The system on chip: a VexRiscv, its memories, a console and the core."""

import logging
from pathlib import Path

from litex.build.generic_platform import Pins, Subsignal
from litex.build.sim import SimPlatform
from litex.build.sim.config import SimConfig
from litex.build.sim.platform import SimFinish
from litex.soc.integration import export
from litex.soc.integration.common import get_mem_data
from litex.soc.integration.soc_core import SoCCore
from migen.genlib.io import CRG

import spikeloop

CLOCK_HZ = 1_000_000  # only the simulator's time stamps depend on it
SERIAL_PINS = {"valid": 1, "ready": 1, "data": 8}


class System(SoCCore):
    def __init__(self, core: spikeloop.CoreFiles, **options: object) -> None:
        """`options` are SoCCore's, such as `bus_standard`."""
        logging.basicConfig(format="%(message)s")  # or LiteX does, and narrates every step
        serial = [
            Subsignal(f"{side}_{pin}", Pins(width))
            for side in ("source", "sink")
            for pin, width in SERIAL_PINS.items()
        ]
        platform = SimPlatform("SIM", [("sys_clk", 0, Pins(1)), ("serial", 0, *serial)])
        self.crg = CRG(platform.request("sys_clk"))
        super().__init__(
            platform,
            CLOCK_HZ,
            cpu_type="vexriscv",
            integrated_rom_size=0x10000,
            integrated_sram_size=0x4000,
            uart_name="sim",
            timer_uptime=True,
            **options,
        )
        self.sim = SimFinish()  # the firmware ends the simulation
        spikeloop.add_to_litex(self, core)

    def write_headers(self, folder: Path) -> None:
        """What firmware needs of the SoC. LiteX's Builder would want the BIOS's libraries too."""
        self.finalize()
        csr_base = self.bus.regions["csr"].origin
        texts = {
            "mem.h": export.get_mem_header(self.bus.regions),
            "soc.h": export.get_soc_header(self.constants),
            "csr.h": export.get_csr_header(self.csr.regions, self.constants, csr_base),
            "regions.ld": export.get_linker_regions(self.bus.regions),
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text)

    def write_gateware(self, folder: Path, firmware: Path) -> list[Path]:
        """Returns every Verilog file of the SoC."""
        words = get_mem_data(str(firmware), data_width=self.bus.data_width, endianness="little")
        self.init_rom("rom", words, auto_size=False)  # so new firmware needs no new simulator
        config = SimConfig("sys_clk", CLOCK_HZ)
        config.add_module("serial2console", "serial")
        self.build(build_dir=str(folder), sim_config=config, run=False)
        return [Path(path) for path, *_ in self.platform.sources]
