"""`spikeloop reproduce`."""

from itertools import groupby
from typing import Annotated, Any

import typer

from spikeloop.cli import options, output
from spikeloop.cli.sweep import Scheduler, Workers


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer samples and seeds: a preview, not the result.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run every experiment of the paper, and check its claims."""
    from spikeloop.config.loading import parse_overrides
    from spikeloop.report.paper_report import measurements, paper_page
    from spikeloop.storage.results import write_json, write_rows
    from spikeloop.studies.paper.experiments import plan, run_experiments
    from spikeloop.studies.paper.verdicts import judged
    from spikeloop.studies.runner import runner_in
    from spikeloop.support.earlier import superseding

    experiments = plan(parse_overrides(assignments or []), quick)
    folder = output.out_folder(out, "reproduce-quick" if quick else "reproduce")
    caveats = []
    if quick:
        caveats.append("--quick trains for less than the paper does: its verdicts are a preview.")
    if assignments:
        caveats.append(f"The experiments were changed with --set {' '.join(assignments)}.")
    with (
        runner_in(folder, workers, scheduler, output.progress) as runner,
        superseding(folder, ("report.html", "results.csv", "results.json")),
    ):
        results = run_experiments(experiments, runner)
        rows = judged(results, experiments["Yin-Yang offline"].dataset.test.labels)
        measured = measurements(experiments, results)
        found = {"quick": quick, "rows": rows, "measurements": measured, "warnings": caveats}
        with output.progress("Drawing the figures"):
            files = {
                "csv": write_rows(folder / "results.csv", measured),
                "json": write_json(folder / "results.json", found),
                "report": paper_page(experiments, results, rows, caveats).save(
                    folder / "report.html"
                ),
            }
    for caveat in caveats:
        output.warn(caveat)
    if not as_json:
        _print_claims(rows)
    held = {"checks that hold": f"{sum(row['holds'] for row in rows)} of {len(rows)}"}
    output.finish(found | runner.counts | files, as_json, held | files)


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
