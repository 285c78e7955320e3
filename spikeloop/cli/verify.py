"""`spikeloop verify`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import InputError


class Simulator(StrEnum):
    VERILATOR = "verilator"
    ICARUS = "icarus"


class Effort(StrEnum):
    SHORT = "short"
    QUICK = "quick"
    FULL = "full"


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **limits)


_EFFORT = (
    "short: training only. quick: every scenario, briefly. [default: full; quick for --designs]"
)
_DESIGNS = "In place of CONFIG, draw N designs from consecutive seeds."


def verify(
    config: options.OptionalConfig = None,
    sim: Annotated[Simulator, typer.Option("--sim", help="The simulator.")] = Simulator.VERILATOR,
    effort: Annotated[Effort | None, typer.Option("--effort", help=_EFFORT)] = None,
    verilog: Annotated[
        Path | None, _option("--verilog", "FILE", "Check this edited or synthesized core.")
    ] = None,
    sources: Annotated[
        list[Path] | None, _option("--source", "FILE", "More Verilog, such as cells. Repeatable.")
    ] = None,
    defines: Annotated[
        list[str] | None, _option("--define", "NAME[=VALUE]", "A Verilog macro. Repeatable.")
    ] = None,
    scenarios: Annotated[
        list[str] | None, _option("--scenario", "NAME", "Run only this scenario. Repeatable.")
    ] = None,
    scale: Annotated[float, _option("--scale", "X", "Make each scenario X times as long.")] = 1.0,
    seed: Annotated[
        int | None, _option("--seed", "N", "Seeds the stimulus [default: the config's].", min=0)
    ] = None,
    designs: Annotated[int | None, _option("--designs", "N", _DESIGNS, min=1, max=100_000)] = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Check the Verilog against the golden model under cocotb, after every step."""
    from spikeloop.cli import verifying

    if designs and (config or verilog or sources or data or label or assignments):
        raise InputError("--designs draws its own cores: leave out CONFIG, --set and --verilog")
    if not (designs or config or data):
        raise InputError("give a CONFIG, such as yinyang, or --designs N")
    folder = output.out_folder(out, "verify", "designs" if designs else config or data)
    chosen = effort or (Effort.QUICK if designs else Effort.FULL)
    request = verifying.Request(
        sim.value, chosen.value, verilog, sources or [], defines or [], scenarios or [], scale
    )
    if designs:
        verifying.check_designs(request, seed or 0, designs, folder, as_json)
    else:
        core = verifying.CoreChoice(config, assignments or [], data, label)
        verifying.check_config(request, core, seed, folder, as_json)
