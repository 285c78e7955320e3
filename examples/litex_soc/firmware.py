"""Compiles firmware for the SoC, with no C library."""

from pathlib import Path

import litex.soc
from prerequisites import riscv_prefix, run_tool

HERE = Path(__file__).absolute().parent
LITEX = Path(litex.soc.__file__).parent
CPU = LITEX / "cores" / "cpu" / "vexriscv"
# Version 2.2 of the ISA has the CSR instructions in rv32im, which is the name of libgcc's build.
FLAGS = ["-march=rv32im", "-misa-spec=2.2", "-mabi=ilp32", "-ffreestanding", "-nostdlib"]
FLAGS += ["-std=gnu99", "-O2", "-Wall", "-ffunction-sections", "-fdata-sections"]


def compile_firmware(sources: list[Path], folder: Path, includes: list[Path]) -> Path:
    """`folder` holds LiteX's headers in generated/. Returns the ROM's image."""
    prefix = riscv_prefix()
    searched = [folder, HERE, CPU, LITEX / "software" / "include", *includes]
    compiling = [*FLAGS, *(f"-I{each}" for each in searched), CPU / "crt0.S", *sources]
    linking = ["-L.", "-T", HERE / "firmware.ld", "-Wl,--gc-sections", "-lgcc"]
    print(run_tool([f"{prefix}gcc", *compiling, *linking, "-o", "firmware.elf"], folder), end="")
    run_tool([f"{prefix}objcopy", "-O", "binary", "firmware.elf", "firmware.bin"], folder)
    return folder / "firmware.bin"
