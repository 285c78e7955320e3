"""Pictures of a finished training, in fixed and in floating point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from spikeloop.data.dataset import Dataset, Schema, Split
from spikeloop.golden_model import readout
from spikeloop.golden_model.engine import Engine
from spikeloop.report.figures import COLOURS, colour, subplots
from spikeloop.training.evaluation import Query, count_spikes
from spikeloop.training.run import Run

GRID = 64
MOST_POINTS = 1000
MOST_NAMED_CLASSES = 20
_YINYANG = ("x", "y", "1-x", "1-y")


def learning_curves(runs: Mapping[str, Run]) -> Figure:
    figure, (accuracy, error) = subplots(1, 2, height=3.2)
    for (name, run), style in zip(runs.items(), ("-", "--"), strict=False):
        samples = [point.samples for point in run.curve]
        scores = [point.validation for point in run.curve]
        accuracy.plot(samples, [each.accuracy for each in scores], style, label=name)
        error.plot(samples, [each.target_error_hz for each in scores], style)
    accuracy.axhline(1 / run.dataset.schema.classes, color="grey", linestyle=":", label="chance")
    accuracy.set(xlabel="training samples", ylabel="validation accuracy", ylim=(0, 1.02))
    error.set(xlabel="training samples", ylabel="target error, Hz", ylim=(0, None))
    accuracy.legend(frameon=False, loc="best", fontsize=9)
    return figure


def has_plane(schema: Schema) -> bool:
    """Whether two features say all there is about a sample."""
    is_flat = schema.features == 2 or schema.feature_names == _YINYANG
    return is_flat and schema.scaling is not None and schema.classes <= len(COLOURS)


def decision_maps(runs: Mapping[str, Run], engine: Engine) -> Figure:
    dataset = next(iter(runs.values())).dataset
    schema, shown = dataset.schema, dataset.test[:MOST_POINTS]
    grid, extent = _grid(dataset)
    queries = [Query(run.config, schema, run.network, grid) for run in runs.values()]
    figure, axes = subplots(1, len(runs), height=4.4, sharey=True)
    labels = list(map(figure.named, schema.class_names))
    palette = ListedColormap([*COLOURS[: schema.classes], "white"])
    points = np.asarray(shown.features)
    for each, name, counts in zip(axes, runs, count_spikes(queries, engine), strict=True):
        winners, ties = readout.decide(counts)
        cells = np.where(ties, schema.classes, winners).reshape(GRID, GRID)
        limits = {"vmin": -0.5, "vmax": schema.classes + 0.5}
        image = each.imshow(cells, palette, extent=extent, origin="lower", alpha=0.35, **limits)
        if schema.feature_names == _YINYANG:
            image.set_clip_path(Circle((0.5, 0.5), 0.5, transform=each.transData))
        else:
            each.set_aspect("auto")
        dots = [
            each.scatter(*points[shown.labels == index, :2].T, s=7, color=colour(index), lw=0)
            for index in range(schema.classes)
        ]
        names = schema.feature_names or ("feature 1", "feature 2")
        each.set(title=name, xlabel=figure.named(names[0], 40), xlim=extent[:2], ylim=extent[2:])
        each.grid(False)
    axes[0].set_ylabel(figure.named(names[1], 40))
    figure.legend(
        dots, labels, loc="outside right center", title="class", frameon=False, markerscale=2.5
    )
    return figure


def _grid(dataset: Dataset) -> tuple[Split, tuple[float, ...]]:
    is_yinyang = dataset.schema.feature_names == _YINYANG
    if is_yinyang:
        low, high = np.zeros(2), np.ones(2)
    else:
        low, high = np.quantile(np.asarray(dataset.train.features, float), [0.002, 0.998], axis=0)
        margin = np.where(high > low, 0.05 * (high - low), 0.5)
        low, high = low - margin, high + margin
    centres = low + (high - low) * (np.arange(GRID)[:, None] + 0.5) / GRID
    points = np.stack(np.meshgrid(*centres.T), axis=-1).reshape(-1, 2)
    features = np.hstack([points, 1 - points]) if is_yinyang else points
    return Split(features, np.zeros(len(points), np.int64)), (low[0], high[0], low[1], high[1])


def confusion(schema: Schema, labels: np.ndarray, counts: np.ndarray, rates_hz: Any) -> Figure:
    """Where each class's test rows went, and how fast each output fired for them."""
    winners = readout.winners(counts)
    answers = np.zeros((schema.classes, schema.classes))
    np.add.at(answers, labels, winners / winners.sum(axis=1, keepdims=True))
    shares = 100 * answers / np.maximum(answers.sum(axis=1, keepdims=True), 1)
    figure, axes = subplots(1, 2, height=min(2.6 + 0.22 * schema.classes, 5.2))
    _matrix(axes[0], schema, shares, "Blues", "answers, % of the class", "answer")
    _matrix(axes[1], schema, np.array(rates_hz), "Greens", "mean rate, Hz", "output")
    return figure


def _matrix(
    axes: Any, schema: Schema, values: np.ndarray, colours: str, title: str, across: str
) -> None:
    image = axes.imshow(values, colours, vmin=0, aspect="auto")
    axes.set(title=title, xlabel=across, ylabel="true class")
    axes.grid(False)
    if schema.classes > MOST_NAMED_CLASSES:
        axes.figure.colorbar(image, ax=axes)
        numbered = ((str(number), str(name)) for number, name in enumerate(schema.class_names))
        axes.figure.key = {number: name for number, name in numbered if number != name}
        return
    names = list(map(axes.figure.named, schema.class_names))
    slant = {"rotation": 40, "ha": "right"} if sum(map(len, names)) > 36 else {}
    axes.set_xticks(range(schema.classes), names, **slant)
    axes.set_yticks(range(schema.classes), names)
    for (row, column), value in np.ndenumerate(values):
        ink = "white" if value > 0.6 * values.max() else "black"
        size = 9 if schema.classes <= 10 else 6
        axes.text(column, row, f"{value:.0f}", ha="center", va="center", color=ink, size=size)


def weight_scatter(fixed: Run, floating: Run) -> Figure:
    pairs = list(zip(floating.network.real_weights(), fixed.network.real_weights(), strict=True))
    columns = min(len(pairs), 3)
    figure, axes = subplots(1, columns, width=min(4.4 * columns, 9.5), height=3.3, squeeze=False)
    for each, index in zip(axes[0], range(len(pairs) - columns, len(pairs)), strict=True):
        stride = -(-pairs[index][0].size // (5 * MOST_POINTS))
        x, y = (weights.ravel()[::stride] for weights in pairs[index])
        span = [min(x.min(), y.min()), max(x.max(), y.max())]
        each.plot(span, span, color="grey", linewidth=0.8)
        each.scatter(x, y, s=18 if len(x) < 200 else 4, linewidths=0, zorder=2)
        title = "output weights" if index == len(pairs) - 1 else f"hidden layer {index}"
        each.set(title=title, xlabel="floating point", ylabel="fixed point")
    return figure
