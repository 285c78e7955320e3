"""The report and the files that `reproduce` leaves."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from spikeloop.config.writing import config_text
from spikeloop.report import paper_figures
from spikeloop.report.page import Badge, Page, Section
from spikeloop.report.paper_figures import Experiments
from spikeloop.report.paper_panels import AllResults
from spikeloop.studies.paper.experiments import Experiment
from spikeloop.studies.paper.measures import measurements
from spikeloop.studies.paper.verdicts import LEARNED_GAIN
from spikeloop.studies.summaries import plus_minus

PAPER = (
    "Saponati, De Luca, Indiveri and Grewe, “A feedback control optimizer for online and "
    "hardware-aware training of Spiking Neural Networks”"
)
_LINES = "Solid lines are fixed point, dashed ones floating point."
_MEANS = f"{_LINES} Bands are one standard deviation over seeds."
_FIGURES = (
    ("Figure 1: the binary task, offline", paper_figures.binary_offline, _MEANS),
    (
        "Figure 2: Yin-Yang, offline",
        paper_figures.yinyang_offline,
        f"{_MEANS} b, e and f are in fixed point. b and c show the answer of most seeds. "
        "Yin is blue, Yang orange and Dot green. "
        "In e, hollow marks are training, with control on, and filled ones validation.",
    ),
    ("Figure 3: online learning", paper_figures.online, f"Validation, unless marked. {_MEANS}"),
    (
        "Figure 4: device mismatch",
        paper_figures.mismatch,
        f"Online Yin-Yang. Medians over seeds, with quartiles as bands. {_LINES}",
    ),
    (
        "Beyond the paper: accuracy against tolerance",
        paper_figures.dead_zone,
        "Online Yin-Yang in fixed point. Medians over seeds, with quartiles as bands. The dead "
        "zone, u_th / (tau_u tau_c), is the steady distance from the target that a controller "
        "ignores. Here u_th alone changes it. c leaves out a network that has not learned.",
    ),
)


def paper_page(
    experiments: Experiments,
    results: AllResults,
    claims: Sequence[Mapping[str, Any]],
    caveats: Sequence[str],
) -> Page:
    rows = measurements(experiments, results)
    online = {row["engine"]: row for row in rows if row["experiment"] == "Yin-Yang online"}
    headlines: dict[str, object] = {
        "Checks that hold": f"{sum(row['holds'] for row in claims)} of {len(claims)}",
        "Yin-Yang in the paper": "0.63 ± 0.03",
    }
    for engine, row in online.items():
        headlines[f"Online, {engine}"] = plus_minus(row["test_accuracy"], row["test_accuracy_sd"])
    page = Page("The paper, reproduced", PAPER, headlines)

    section = page.section("The paper's claims")
    for caveat in caveats:
        section.warning(caveat)
    section.text(
        "± is the standard deviation over seeds. Most of the paper's claims are in words, so the "
        "rule that turns each into a check is ours, as are the limits where it gives no figure. "
        "A check holds if it does in both arithmetics, and every network that it reads has "
        f"learned: its mean test accuracy is {LEARNED_GAIN} above the untrained and the silent "
        "network's."
    )
    _claims(section, claims)
    for title, draw, caption in _FIGURES:
        page.section(title).figure(draw(experiments, results), caption)
    _measurements(page.section("All measurements"), rows)
    _protocols(page.section("What was run"), experiments)
    return page


def _claims(section: Section, claims: Sequence[Mapping[str, Any]]) -> None:
    def cell(finding: Mapping[str, Any] | None) -> object:
        if finding is None:
            return None
        text = (
            finding["text"].replace(" ", "\N{NO-BREAK SPACE}").replace(";\N{NO-BREAK SPACE}", "; ")
        )
        return text if finding["holds"] else Badge(text, False)

    for experiment, rows in groupby(claims, key=lambda row: row["experiment"]):
        section.table(
            (experiment[0].upper() + experiment[1:], "Paper", "Float", "Fixed", "Rule", "Holds"),
            [
                (
                    row["claim"],
                    row["paper"],
                    cell(row["float"]),
                    cell(row["fixed"]),
                    row["rule"],
                    Badge("yes" if row["holds"] else "no", row["holds"]),
                )
                for row in rows
            ],
        )


def _measurements(section: Section, rows: Sequence[Mapping[str, Any]]) -> None:
    section.table(
        ("Experiment", "Engine", "Test accuracy", "Median", "Quartiles", "Error, Hz", "Loss"),
        [
            (
                row["experiment"],
                row["engine"],
                plus_minus(row["test_accuracy"], row["test_accuracy_sd"]),
                f"{row['test_accuracy_median']:.3f}",
                f"{row['test_accuracy_q1']:.3f} to {row['test_accuracy_q3']:.3f}",
                None if row["target_error_hz"] is None else f"{row['target_error_hz']:.1f}",
                f"{row['cross_entropy']:.2f}",
            )
            for row in rows
        ],
    )


def _protocols(section: Section, experiments: Experiments) -> None:
    def protocol(name: str, experiment: Experiment) -> tuple[object, ...]:
        config, learning = experiment.config, experiment.config.learning
        is_online = learning.mode == "online" and "fixed" in experiment.methods
        samples = round(learning.epochs * len(experiment.dataset.train))
        batch = 1 if is_online else learning.batch
        return name, experiment.seeds, samples, config.encoding.steps, batch, learning.rate

    main = {name: each for name, each in experiments.items() if each.detailed}
    section.text(
        "Everything is simulated in the golden model. The paper gives no time constants or "
        "thresholds, so ours were chosen on validation data, with a learning rate that falls "
        "linearly. It does not say how its mismatch experiment trains: ours is the online one, "
        "as in the hardware."
    )
    section.table(
        ("Experiment", "Seeds", "Samples", "Steps", "Batch", "First learning rate"),
        [protocol(name, each) for name, each in main.items()],
    )
    for name, each in main.items():
        if "fixed" in each.methods:
            section.code(config_text(each.config), folded_as=f"Config: {name}")
