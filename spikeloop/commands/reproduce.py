"""`reproduce`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloop.commands.results import Result, results_folder
from spikeloop.commands.sources import Inputs, Overrides
from spikeloop.commands.sweep import checked_workers
from spikeloop.config.writing import assignments_of
from spikeloop.report.paper_report import paper_page
from spikeloop.storage.results import write_json, write_rows
from spikeloop.studies.paper.experiments import plan, run_experiments
from spikeloop.studies.paper.measures import measurements
from spikeloop.studies.paper.verdicts import judged
from spikeloop.studies.runner import runner_in
from spikeloop.support.earlier import superseding
from spikeloop.support.messages import warned
from spikeloop.support.progress import Progress, progress_from

FILES = ("report.html", "results.csv", "results.json")


@dataclass(frozen=True, kw_only=True, eq=False)
class ReproduceResult(Result):
    """The paper's experiments. A claim that fails is a finding, and no error.

    Attributes:
        rows: For each claim, its `rule`, our `float` and `fixed` values, and whether it `holds`.
        measurements: Each experiment's figures in each arithmetic.
    """

    quick: bool
    rows: list[dict[str, Any]]
    measurements: list[dict[str, Any]]
    warnings: list[str]
    trainings_run: int
    trainings_reused: int
    trainings_stale: int
    csv: Path
    json: Path
    report: Path


def reproduce(
    *,
    quick: bool = False,
    overrides: Overrides = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool | Progress = True,
) -> ReproduceResult:
    """Run every experiment of the paper, and check its claims. The same call resumes.

    Args:
        quick: Fewer samples and seeds: a preview, and not the result.
        overrides: Keys to change in every experiment, the baselines included.
        workers: Local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of local processes.
    """
    workers = checked_workers(workers)
    keys, show = Inputs(None, overrides).keys, progress_from(progress)
    experiments, caveats = plan(keys, quick), []
    if quick:
        caveats.append("--quick trains for less than the paper does: its verdicts are a preview.")
    if keys:
        caveats.append(f"The experiments were changed with --set {' '.join(assignments_of(keys))}.")
    with (
        results_folder(out, "reproduce-quick" if quick else "reproduce") as folder,
        runner_in(folder, workers, scheduler, show) as runner,
        superseding(folder, FILES),
    ):
        results = run_experiments(experiments, runner)
        rows = judged(results, experiments["Yin-Yang offline"].dataset.test.labels)
        measured = measurements(experiments, results)
        found: dict[str, Any] = {"quick": quick, "rows": rows, "measurements": measured}
        with show("Drawing the figures"):
            return ReproduceResult(
                **{**found, **runner.counts},
                csv=write_rows(folder / "results.csv", measured),
                json=write_json(folder / "results.json", found | {"warnings": caveats}),
                report=paper_page(experiments, results, rows, caveats).save(folder / "report.html"),
                warnings=warned(caveats),
            )
