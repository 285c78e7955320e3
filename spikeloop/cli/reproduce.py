"""`spikeloop reproduce`."""

from itertools import groupby
from typing import Annotated, Any

import typer

import spikeloop
from spikeloop.cli import options, output


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer samples and seeds: a preview, not the result.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run every experiment of the paper, and check its claims."""
    given = options.shared(assignments, out=out)
    result = spikeloop.reproduce(quick=quick, workers=workers, scheduler=scheduler, **given)
    if not as_json:
        _print_claims(result.rows)
    held = f"{sum(row['holds'] for row in result.rows)} of {len(result.rows)}"
    files = {"csv": result.csv, "json": result.json, "report": result.report}
    output.finish(result, as_json, {"checks that hold": held, **files})


def _print_claims(rows: list[dict[str, Any]]) -> None:
    for experiment, claims in groupby(rows, key=lambda row: row["experiment"]):
        output.table(
            (experiment, "paper", "float", "fixed", "holds"),
            (
                (
                    row["claim"],
                    row["paper"],
                    *(row[name]["text"] if row[name] else "" for name in ("float", "fixed")),
                    "yes" if row["holds"] else "NO",
                )
                for row in claims
            ),
        )
