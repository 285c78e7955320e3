import re
import shutil
import subprocess
import sys

import pytest

import spikeloop
from spikeloop.rtl.simulation.verilator import Toolchain

WISHBONE = {"hardware.interface": "wishbone"}


@pytest.fixture
def make_soc(tmp_path, monkeypatch):
    pytest.importorskip("litex", reason="LiteX is not installed: run `pip install '.[litex]'`")
    from litex.build.generic_platform import Pins
    from litex.build.sim import SimPlatform
    from litex.soc.integration.soc_core import SoCCore
    from migen.genlib.io import CRG

    monkeypatch.chdir(tmp_path)

    def make(**options):
        # A CPU writes its own addresses into the class's map.
        monkeypatch.setattr(SoCCore, "mem_map", {"rom": 0, "sram": 0x0100_0000})
        platform = SimPlatform("SIM", [("sys_clk", 0, Pins(1))])
        soc = SoCCore(platform, 1e6, integrated_rom_size=0x100, with_uart=False, **options)
        soc.crg = CRG(platform.request("sys_clk"))
        return soc

    return make


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    out = tmp_path_factory.mktemp("cores") / "left"
    return spikeloop.generate("binary", out, {**WISHBONE, "hardware.name": "left"})


def test_two_cores_share_a_soc(make_soc, generated, trained, tmp_path):
    soc = make_soc()
    left = spikeloop.add_to_litex(soc, generated)
    right = spikeloop.add_to_litex(soc, checkpoint=trained, overrides={"hardware.name": "right"})
    assert right.folder == tmp_path / "runs" / "right" / "litex"
    assert "initial " in (right.folder / "right_wishbone.v").read_text()
    assert left.origin + left.size <= right.origin
    soc.build(build_dir="gateware", run=False)
    top = (tmp_path / "gateware" / "sim.v").read_text()
    for core in (left, right):
        region = soc.bus.regions[core.name]
        assert (region.origin, region.size, region.cached) == (core.origin, core.size, False)
        assert soc.constants[f"{core.name.upper()}_INTERRUPT"] == core.interrupt
        assert re.search(rf"interrupt\[{core.interrupt}\] <?= \w*irq", top)
    assert left.interrupt != right.interrupt

    # Every module is there once, and each core's ports are all wired, at their own widths.
    tools, sources = Toolchain.find(), [path for path, *_ in soc.platform.sources]
    lint = [tools.verilator.program, "--lint-only", "-Wno-fatal", "--top-module", "sim", *sources]
    done = subprocess.run(lint, env=tools.verilator.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.findall(r"MODDUP.*|PINMISSING.*|port connection '(?:wb_|irq).*", done.stderr) == []


def test_the_manual_adds_a_config(make_soc, request):
    page = (request.config.rootpath / "docs" / "integration.md").read_text(encoding="utf-8")
    soc = make_soc()
    exec(re.search("```python\n(.*?)```", page, re.DOTALL)[1], {"soc": soc, "__name__": "manual"})
    assert "left_ear" in soc.bus.slaves
    with pytest.raises(spikeloop.InputError, match="give each its own out"):
        spikeloop.add_to_litex(soc, "binary", out="runs/left_ear/litex")


@pytest.mark.parametrize("options", [{"bus_standard": "axi-lite"}, {"bus_data_width": 64}])
def test_other_buses_are_adapted(make_soc, generated, options):
    soc = make_soc(**options)
    core = spikeloop.add_to_litex(soc, str(generated.verilog.parent), origin=0x9000_0000)
    soc.finalize()
    assert soc.bus.regions["left"].origin == core.origin == 0x9000_0000


def test_without_a_cpu_it_has_no_interrupt_and_avoids_the_csrs(make_soc, generated):
    soc = make_soc(cpu_type=None)
    core = spikeloop.add_to_litex(soc, generated)
    soc.finalize()
    csr = soc.bus.regions["csr"]
    assert (core.interrupt, csr.origin, core.origin) == (None, 0, csr.size)


def test_the_socs_own_map_is_followed(make_soc, generated):
    soc = make_soc()
    soc.mem_map["left"] = 0xA000_0000
    assert spikeloop.add_to_litex(soc, generated).origin == 0xA000_0000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"origin": 0x8000_0004}, "must be a multiple of"),
        ({"origin": 0x2000_0000}, "does not cache: 0x80000000 to 0xffffffff"),
        ({"origin": 0xF000_8000}, "overlap the SoC's csr"),
        ({"origin": "high"}, "whole number"),
        ({"overrides": {"hardware.lanes": 2}}, "is generated already"),
        ({"source": None}, "give a config"),
        ({"source": "."}, "give a folder that `generate` wrote"),
        ({"source": "binary", "overrides": {"hardware.interface": "uart"}}, "this one has uart"),
        ({"source": "binary", "overrides": {"hardware.name": "cpu"}}, "something named cpu"),
        ({"source": "binary", "overrides": {"hardware.name": "ROM"}}, "something named ROM"),
        ({"soc": "binary"}, "must be a LiteX SoC"),
    ],
)
def test_bad_arguments_leave_the_soc_usable(make_soc, generated, arguments, cause):
    soc = make_soc()
    with pytest.raises(spikeloop.InputError, match=cause):
        spikeloop.add_to_litex(**{"soc": soc, "source": generated, **arguments})
    assert spikeloop.add_to_litex(soc, generated).origin == 0x8000_0000


def test_a_soc_that_cannot_take_the_core_is_refused(make_soc, generated):
    twice, finalized = make_soc(), make_soc()
    spikeloop.add_to_litex(twice, generated)
    finalized.finalize()
    for soc, cause in [
        (twice, "set another hardware.name"),
        (finalized, "is finalized"),
        (make_soc(bus_standard="axi", bus_data_width=64), "several registers at once"),
        (make_soc(irq_n_irqs=1), "interrupts of the SoC are taken"),
    ]:
        with pytest.raises(spikeloop.InputError, match=cause):
            spikeloop.add_to_litex(soc, generated)


def test_a_damaged_folder_is_named(make_soc, generated, tmp_path):
    folder = shutil.copytree(generated.verilog.parent, tmp_path / "copy")
    (folder / "registers.json").write_text("[]")
    with pytest.raises(spikeloop.InputError, match="is not a register map"):
        spikeloop.add_to_litex(make_soc(), folder)
    (folder / "left_wishbone.v").unlink()
    with pytest.raises(spikeloop.InputError, match=r"left_wishbone\.v is missing"):
        spikeloop.add_to_litex(make_soc(), folder)


def test_without_litex_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "litex", None)
    monkeypatch.delitem(sys.modules, "spikeloop.api.litex", raising=False)
    with pytest.raises(spikeloop.ToolError, match=r"pip install '\.\[litex\]'"):
        spikeloop.add_to_litex(None, "binary")
