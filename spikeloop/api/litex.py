"""The core as a peripheral of a LiteX system on chip."""

import json
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from spikeloop.commands.arguments import whole_or_none
from spikeloop.commands.generate import CoreFiles, generate
from spikeloop.commands.model import Model
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides, Trained, load_config
from spikeloop.config.loading import merged, overrides_from, preset_names
from spikeloop.config.schema import Config
from spikeloop.config.writing import RESOLVED_CONFIG
from spikeloop.support.errors import InputError, missing_extra


@dataclass(frozen=True)
class LitexCore:
    """Where `add_to_litex` has put a core.

    Attributes:
        name: `hardware.name`, which names the bus region and the interrupt.
        origin: The first byte's address: `NAME_BASE` in LiteX's `mem.h`.
        size: The region's bytes.
        interrupt: `NAME_INTERRUPT` in LiteX's `soc.h`, or None if the CPU takes no interrupts.
        folder: It holds the Verilog and the C driver.
    """

    name: str
    origin: int
    size: int
    interrupt: int | None
    folder: Path


def add_to_litex(
    soc: Any,
    source: ConfigSource | Model | CoreFiles | None = None,
    overrides: Overrides = None,
    *,
    checkpoint: Trained | None = None,
    out: str | Path | None = None,
    origin: int | None = None,
) -> LitexCore:
    """Add a Wishbone core to a LiteX SoC: an uncached bus region, an interrupt and the Verilog.

    The core runs in the `sys` domain. Each core of a SoC needs its own `hardware.name`.

    Args:
        soc: A `SoCCore`, or any other LiteX `SoC`, that is not yet finalized.
        source: A config or a `Model`, which is generated with `hardware.interface: wishbone`. Or
            a core that has been generated so: its folder, or what `generate` returned.
        overrides: Keys to change, such as `{"hardware.name": "left_ear"}`.
        checkpoint: A checkpoint, in place of `source`.
        out: The folder to generate into; by default `runs/NAME/litex`, for `hardware.name`.
        origin: The region's address; by default `soc.mem_map[NAME]`, or else the first free one
            that the CPU does not cache.
    """
    if not (find_spec("litex") and find_spec("migen")):
        raise missing_extra("LiteX", "litex")
    _check_soc(soc)
    origin = whole_or_none("origin", origin, 0)
    if folder := _generated_folder(source):
        if overrides or checkpoint is not None or out is not None:
            raise InputError(f"{folder} is generated already: leave out overrides, checkpoint, out")
        name = _checked_name(soc, load_config(folder / RESOLVED_CONFIG))
    else:
        assert not isinstance(source, CoreFiles)
        keys = merged({"hardware": {"interface": "wishbone"}}, overrides_from(overrides))
        inputs = Inputs(source, keys, checkpoint=checkpoint)
        config = inputs.config() if inputs.checkpoint is None else inputs.trained().config
        if config is None:
            raise InputError("give a config, a Model, a generated folder or checkpoint=")
        name = _checked_name(soc, config)
        out = Path("runs", name, "litex") if out is None else out
        _check_unused(soc, out)
        folder = generate(source, out, keys, checkpoint=checkpoint).verilog.parent
    return _attach(soc, name, folder.absolute(), origin)


def _check_soc(soc: Any) -> None:
    from litex.soc.integration.soc import SoC

    if not isinstance(soc, SoC):
        raise InputError(f"the first argument must be a LiteX SoC, not {type(soc).__name__}")
    if soc.finalized:
        raise InputError("the SoC is finalized: add the core before it is built")
    if soc.bus.standard != "wishbone" and soc.bus.data_width > 32:
        raise InputError(
            f"a {soc.bus.data_width}-bit AXI bus reads several registers at once, which loses "
            "answers: give the SoC bus_data_width=32, or bus_standard='wishbone'"
        )


def _generated_folder(source: object) -> Path | None:
    if isinstance(source, CoreFiles):
        return source.verilog.parent
    if not isinstance(source, str | Path) or str(source) in preset_names():
        return None
    if not (folder := Path(source)).is_dir():
        return None
    for name in (RESOLVED_CONFIG, "registers.json"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}: give a folder that `generate` wrote")
    return folder


def _checked_name(soc: Any, config: Config) -> str:
    name, interface = config.hardware.name, config.hardware.interface
    if interface != "wishbone":
        raise InputError(
            f"LiteX takes the Wishbone core, and this one has {interface}: "
            "generate it with --set hardware.interface=wishbone"
        )
    # LiteX's macros are in capitals, so names that differ in case would share them.
    taken = [*soc.bus.regions, *soc.bus.io_regions, *soc.irq.locs, "csr"]
    if hasattr(soc, name) or name.upper() in map(str.upper, taken):
        raise InputError(f"the SoC already has something named {name}: set another hardware.name")
    return name


def _check_unused(soc: Any, out: object) -> None:
    cores = [Path(path) for path, *_ in soc.platform.sources if path.endswith("_wishbone.v")]
    if isinstance(out, str | Path) and any(
        path.parent.resolve() == Path(out).resolve() for path in cores
    ):
        raise InputError(f"{out} holds another core of this SoC: give each its own out")


def _address_bits(folder: Path) -> int:
    path = folder / "registers.json"
    try:
        return int(json.loads(path.read_bytes())["address_bits"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a register map: generate the core again") from None


def _place(soc: Any, size: int, origin: int | None) -> int:
    """LiteX's own search misses its CSRs, and its errors silence sys.stderr."""
    taken = {"csr": (soc.mem_map["csr"], 4 << soc.csr.address_width)}  # added when finalized
    for name, region in soc.bus.regions.items():
        if not region.linker:
            taken[name] = (region.origin, region.size_pow2)
    uncached = [(each.origin, each.origin + each.size) for each in soc.bus.io_regions.values()]

    def in_the_way(start: int) -> str | None:
        overlapping = (name for name, (at, length) in taken.items() if -size < start - at < length)
        return next(overlapping, None)

    def is_uncached(start: int) -> bool:
        return any(low <= start <= high - size for low, high in uncached)

    if origin is None:
        edges = [low for low, _ in uncached] + [at + length for at, length in taken.values()]
        starts = sorted(-(-edge // size) * size for edge in edges)
        origin = next((at for at in starts if is_uncached(at) and not in_the_way(at)), None)
        if origin is None:
            raise InputError(f"the SoC has no {size:#x} free bytes that its CPU does not cache")
    if origin % size:
        raise InputError(f"origin {origin:#x} must be a multiple of the core's size, {size:#x}")
    if not is_uncached(origin):
        ranges = ", ".join(f"{low:#x} to {high - 1:#x}" for low, high in uncached)
        raise InputError(f"origin {origin:#x} must be where the CPU does not cache: {ranges}")
    if other := in_the_way(origin):
        raise InputError(f"at origin {origin:#x} the core would overlap the SoC's {other}")
    return origin


def _attach(soc: Any, name: str, folder: Path, origin: int | None) -> LitexCore:
    from litex.soc.integration.soc import SoCRegion

    verilog = folder / f"{name}_wishbone.v"
    if not verilog.is_file():
        raise InputError(f"{verilog} is missing: generate the core again")
    address_bits = _address_bits(folder)
    size = 1 << address_bits
    origin = _place(soc, size, soc.mem_map.get(name) if origin is None else origin)
    if soc.irq.enabled and len(soc.irq.locs) >= soc.irq.n_locs:
        raise InputError(f"all {soc.irq.n_locs} interrupts of the SoC are taken")

    peripheral = _peripheral(verilog.stem, address_bits, soc.bus.address_width)
    soc.add_module(name, peripheral)
    soc.bus.add_slave(name, peripheral.bus, SoCRegion(origin, size, cached=False))
    if soc.irq.enabled:
        soc.irq.add(name)
    soc.platform.add_source(str(verilog))
    return LitexCore(name, origin, size, soc.irq.locs.get(name), folder)


def _peripheral(top: str, address_bits: int, bus_address_bits: int) -> Any:
    from litex.gen import LiteXModule
    from litex.soc.interconnect import wishbone
    from litex.soc.interconnect.csr_eventmanager import SharedIRQ
    from migen import ClockSignal, Instance, ResetSignal, Signal

    module, done = LiteXModule(), Signal()
    module.bus = bus = wishbone.Interface(data_width=32, address_width=bus_address_bits)
    module.irq = Signal()
    # LiteX wires `ev.irq` to the CPU. An EventManager would add a second mask to the core's own.
    module.ev = SharedIRQ(module)
    module.specials += Instance(
        top,
        i_clk=ClockSignal("sys"),
        i_rst=ResetSignal("sys"),
        i_wb_cyc=bus.cyc,
        i_wb_stb=bus.stb,
        i_wb_we=bus.we,
        i_wb_adr=bus.adr[: address_bits - 2],
        i_wb_sel=bus.sel,
        i_wb_dat_w=bus.dat_w,
        o_wb_dat_r=bus.dat_r,
        o_wb_ack=done,
        o_wb_err=bus.err,
        o_irq=module.irq,
    )
    # VexRiscv and LiteX's bridges ignore `err`: without `ack` they would repeat a refused access.
    module.comb += bus.ack.eq(done | bus.err)
    return module
