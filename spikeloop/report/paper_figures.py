"""The paper's four figures from our results, and one of our own on the dead zone."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.figure import Figure

from spikeloop.report import paper_panels as panels
from spikeloop.report.figures import colour, subplots
from spikeloop.report.paper_panels import AllResults, label
from spikeloop.studies.paper.experiments import (
    DEAD_ZONE_FACTORS,
    MISMATCH_LEVELS,
    PARTS,
    POPULATIONS,
    TRADE_LEVELS,
    Experiment,
    dead_zone_hz,
    dead_zone_name,
    mismatch_name,
    part_name,
)
from spikeloop.studies.paper.measures import curve_of, errors_of
from spikeloop.studies.paper.verdicts import has_learned
from spikeloop.studies.summaries import values_of

Experiments = Mapping[str, Experiment]


def binary_offline(experiments: Experiments, results: AllResults) -> Figure:
    name = "binary offline"
    epoch = len(experiments[name].dataset.train)
    figure, axes = subplots(2, 3, height=5.4)
    raster, weights, loss, error, *neurons = axes.flat
    panels.control_raster(raster, experiments[name])
    label(raster, "a  Control before learning", "ms")
    panels.binary_weights(weights, results, name, epoch)
    label(weights, "b  Weights of neuron 1", "epoch")
    panels.curves(loss, results, name, "cross_entropy", "validation", "training", per=epoch)
    label(loss, "c  Cross-entropy", "epoch")
    panels.curves(error, results, name, "target_error_hz", "validation", per=epoch)
    label(error, "d  Validation target error", "epoch", "Hz")
    for neuron, each in enumerate(neurons):
        panels.binary_rates(each, results, name, neuron, epoch)
        label(each, f"{'ef'[neuron]}  Rate of neuron {neuron + 1}", "epoch", "Hz")
    return figure


def yinyang_offline(experiments: Experiments, results: AllResults) -> Figure:
    name, fixed = "Yin-Yang offline", results["fixed"]
    dataset = experiments[name].dataset
    points, epoch = np.asarray(dataset.test.features), len(dataset.train)
    figure, axes = subplots(2, 3, height=6)
    truth, ours, readout, accuracy, rates, error = axes.flat
    panels.plane(truth, points, [colour(each) for each in dataset.test.labels])
    label(truth, "a  Test set")
    panels.answers(ours, points, fixed[name])
    label(ours, "b  Feedback control's answers")
    panels.answers(readout, points, fixed["readout"])
    label(readout, "c  Linear readout's answers")

    for method, each in results.items():
        samples, values = curve_of(each[name], "validation", "accuracy")
        panels.band(accuracy, samples / epoch, values, method, 3, "feedback control")
    samples, values = curve_of(fixed["bptt"], "validation", "accuracy")
    panels.band(accuracy, samples / epoch, values, "bptt", 7, "BPTT")
    level = values_of(fixed["readout"], "test", "accuracy").mean()
    accuracy.axhline(level, color=colour(4), linestyle=":", label="linear readout (test)")
    label(accuracy, "d  Validation accuracy", "epoch")
    panels.class_rates(rates, fixed[name])
    label(rates, "e  Final rate of each neuron", "class shown", "Hz")
    rates.legend(fontsize=8, frameon=False, ncols=3, loc="upper center", columnspacing=0.5)
    figure.colorbar(panels.plane(error, points, errors_of(fixed[name]).mean(axis=0)), shrink=0.7)
    label(error, "f  Test target error, Hz")
    return figure


def online(experiments: Experiments, results: AllResults) -> Figure:
    figure, axes = subplots(2, 4, height=5)
    for row, (name, task) in enumerate(
        (("binary online", "Binary"), ("Yin-Yang online", "Yin-Yang"))
    ):
        loss, error, accuracy, _ = axes[row]
        letters = "abcdefgh"[4 * row :]
        panels.curves(loss, results, name, "cross_entropy", "validation", "training")
        label(loss, f"{letters[0]}  {task}: cross-entropy", "samples")
        panels.curves(error, results, name, "target_error_hz", "validation")
        label(error, f"{letters[1]}  Target error, Hz", "samples")
        panels.curves(accuracy, results, name, "accuracy", "validation")
        label(accuracy, f"{letters[2]}  Accuracy", "samples")
    panels.binary_rates(axes[0, 3], results, "binary online", 0)
    label(axes[0, 3], "d  Rate of neuron 1, Hz", "samples")
    points = np.asarray(experiments["Yin-Yang online"].dataset.test.features)
    panels.answers(axes[1, 3], points, results["fixed"]["Yin-Yang online"])
    label(axes[1, 3], "h  Answers on the test set")
    return figure


def mismatch(experiments: Experiments, results: AllResults) -> Figure:
    figure, axes = subplots(2, 2, height=5.6)
    *by_level, by_size = axes.flat
    shown = (
        ("a  Test accuracy", "test", "accuracy"),
        ("b  Test target error, Hz", "test", "target_error_hz"),
        ("c  Validation cross-entropy", "validation", "cross_entropy"),
    )
    percentages = [round(100 * cv) for cv in MISMATCH_LEVELS]
    for panel, (title, split, name) in zip(by_level, shown, strict=True):
        for method, each in results.items():
            for hue, size in enumerate(POPULATIONS[:2]):
                values = [
                    values_of(each.mismatched(cv, size), split, name) for cv in MISMATCH_LEVELS
                ]
                panels.medians(panel, percentages, np.transpose(values), method, hue, f"p = {size}")
        label(panel, title, "mismatch, %")
    for method, each in results.items():
        groups = [each.mismatched(MISMATCH_LEVELS[-1], size) for size in POPULATIONS]
        values = [values_of(group, "test", "accuracy") for group in groups]
        panels.medians(by_size, POPULATIONS, np.transpose(values), method, 2, "20% mismatch")
    ideal = np.median(values_of(results["fixed"].mismatched(0), "test", "accuracy"))
    by_size.axhline(ideal, color="black", linewidth=0.8, linestyle=":", label="no mismatch")
    label(by_size, "d  Test accuracy by population", "population p")
    return figure


def dead_zone(experiments: Experiments, results: AllResults) -> Figure:
    def accuracies(names: Iterable[str]) -> np.ndarray:
        return np.transpose([values_of(results["fixed"][n], "test", "accuracy") for n in names])

    figure, (by_part, by_width, trade) = subplots(1, 3)
    percentages = [round(100 * cv) for cv in TRADE_LEVELS]
    both = [mismatch_name(cv, 1) for cv in TRADE_LEVELS]
    panels.medians(by_part, percentages, accuracies(both), "fixed", 7, "both")
    for hue, part in enumerate(PARTS, 3):
        names = [both[0], *(part_name(cv, part) for cv in TRADE_LEVELS[1:])]
        panels.medians(by_part, percentages, accuracies(names), "fixed", hue, f"{part} only")
    label(by_part, "a  Whose mismatch matters", "mismatch, %", "test accuracy")

    configs = [experiments[dead_zone_name(0, factor)].config for factor in DEAD_ZONE_FACTORS]
    widths = [round(dead_zone_hz(config), 1) for config in configs]
    medians = []
    for hue, cv in enumerate(TRADE_LEVELS):
        values = accuracies(dead_zone_name(cv, factor) for factor in DEAD_ZONE_FACTORS)
        panels.medians(by_width, widths, values, "fixed", hue, f"{cv:.0%} mismatch")
        medians.append(np.median(values, axis=0))
    label(by_width, "b  As the dead zone widens", "dead zone, Hz", "test accuracy")

    # A network that has not learned has nothing to lose, and would look the most tolerant.
    shown = [has_learned(results["fixed"], dead_zone_name(0, each)) for each in DEAD_ZONE_FACTORS]
    ideal, *perturbed = (each[shown] for each in medians)
    for hue, (cv, found) in enumerate(zip(TRADE_LEVELS[1:], perturbed, strict=True), 1):
        trade.plot(ideal - found, ideal, "o-", color=colour(hue), label=f"to {cv:.0%}")
    for width, x, y in zip(np.compress(shown, widths), ideal - perturbed[-1], ideal, strict=True):
        trade.annotate(f"{width:g} Hz", (x, y), (5, 3), textcoords="offset points", fontsize=8)
    trade.margins(0.15)
    label(trade, "c  Accuracy against tolerance", "accuracy lost to mismatch", "accuracy with none")
    return figure
