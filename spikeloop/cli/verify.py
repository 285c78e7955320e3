"""`spikeloop verify`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import spikeloop
from spikeloop.cli import options, output


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **limits)


_EFFORT = (
    "short: training only. quick: every scenario, briefly. [default: full; quick for --designs]"
)
_DESIGNS = "In place of CONFIG, draw N designs from consecutive seeds."


def verify(
    config: options.OptionalConfig = None,
    sim: Annotated[
        Literal["verilator", "icarus"], typer.Option("--sim", help="The simulator.")
    ] = "verilator",
    effort: Annotated[
        Literal["short", "quick", "full"] | None, typer.Option("--effort", help=_EFFORT)
    ] = None,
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
        int | None,
        _option("--seed", "N", "Seeds the stimulus [default: the config's].", parser=options.whole),
    ] = None,
    designs: Annotated[
        int | None, _option("--designs", "N", _DESIGNS, parser=options.whole)
    ] = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Check the Verilog against the golden model under cocotb, after every step."""
    result = spikeloop.verify(
        config,
        sim=sim,
        effort=effort,
        verilog=verilog,
        sources=sources or (),
        defines=defines or (),
        scenarios=scenarios or (),
        scale=scale,
        seed=seed,
        designs=designs,
        **options.shared(assignments, data=data, label=label, out=out),
    )
    summary = {
        "designs": result.designs,
        "result": "passed" if result.passed else "FAILED",
        "steps compared": f"{result.steps_compared:,} single steps",
        "steps at full speed": f"{result.steps_run_freely:,}, by their answers and final state",
        "mismatches": result.mismatches,
        "coverage bins hit": f"{result.bins_hit} of {result.bins}",
        "compared": result.compared,
        "line coverage": result.line_coverage and f"{result.line_coverage:.1%}",
        "junit": result.junit,
        "report": result.report,
    }
    shown = {name: value for name, value in summary.items() if value is not None}
    output.finish(result, as_json, shown)
