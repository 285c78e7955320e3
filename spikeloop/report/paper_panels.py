"""The kinds of panel that the paper's figures are made of. Fixed is solid, and float dashed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spikeloop.config.derive import settings_of, training_mode_of
from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.reference import run_steps
from spikeloop.report.figures import colour
from spikeloop.studies.paper.experiments import Experiment, Results
from spikeloop.studies.paper.measures import curve_of, details_of, predictions_of, quartiles
from spikeloop.studies.trials import Method, Outcome
from spikeloop.training.presenting import samples_of
from spikeloop.training.run import Run

AllResults = Mapping[Method, Results]
STYLES: dict[Method, str] = {"fixed": "-", "float": "--"}
CLASSES = ("Yin", "Yang", "Dot")
RASTER_STEPS = 1000


def label(axes: Any, title: str, x: str = "", y: str = "") -> None:
    axes.set_title(title, fontsize=10, loc="left")
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, frameon=False)


def band(axes: Any, x: np.ndarray, values: np.ndarray, method: Method, hue: int, name: str) -> None:
    """The mean over seeds; a solid line also gets its name and its standard deviation."""
    mean, sd, style = values.mean(axis=0), values.std(axis=0), STYLES.get(method, "-")
    is_solid = style == "-"
    axes.plot(x, mean, style, color=colour(hue), linewidth=1.3, label=name if is_solid else None)
    if is_solid:
        low, high = np.clip((mean - sd, mean + sd), values.min(), values.max())
        axes.fill_between(x, low, high, color=colour(hue), alpha=0.18, linewidth=0)


def curves(
    axes: Any, results: AllResults, experiment: str, figure: str, *splits: str, per: int = 1
) -> None:
    """`per` samples make one unit of the x axis."""
    for method, each in results.items():
        for hue, split in enumerate(splits):
            samples, values = curve_of(each[experiment], split, figure)
            band(axes, samples / per, values, method, hue, split if len(splits) > 1 else "")


def binary_rates(
    axes: Any, results: AllResults, experiment: str, neuron: int, per: int = 1
) -> None:
    for method, each in results.items():
        samples, rates = curve_of(each[experiment], "validation", "class_rates_hz")
        for shown in range(2):
            band(
                axes, samples / per, rates[..., shown, neuron], method, shown, f"class {shown + 1}"
            )
    for target in (20, 100):
        axes.axhline(target, color="black", linewidth=0.6, linestyle=":")


def binary_weights(axes: Any, results: AllResults, experiment: str, per: int) -> None:
    for method, each in results.items():
        histories = [details.weights for details in details_of(each[experiment])]
        samples = np.array([seen for seen, _ in histories[0]])
        weights = np.array([[matrix[0] for _, matrix in history] for history in histories])
        for source, name in enumerate("AB"):
            band(axes, samples / per, weights[..., source], method, source, f"from input {name}")


def control_raster(axes: Any, experiment: Experiment) -> None:
    """The first neuron of the untrained network, on a sample of its own class."""
    config, dataset = experiment.config, experiment.dataset
    network, settings = Run.start(config, dataset).network, settings_of(config, rate_factor=0)
    row = dataset.train[np.flatnonzero(dataset.train.labels == 0)[:1]]
    samples = samples_of(config, dataset.schema, row, np.ones(1, np.uint32), settings.steps)
    trains = encode(network.architecture, settings, samples, 0)
    spikes: dict[str, list[int]] = {"s": [], "s_p": [], "s_n": []}
    for step in run_steps(Job(network, settings, training_mode_of(config), samples), trains):
        if step == RASTER_STEPS:
            break
        for name, steps in spikes.items():
            steps += [step] if network.output.state[name][0] else []
    rows = [np.flatnonzero(trains.targets[:RASTER_STEPS, 0]), *spikes.values()]
    times = [np.array(steps) * config.encoding.dt_ms for steps in rows]
    axes.eventplot(times, colors=[colour(i) for i in range(4)], linewidths=0.5, linelengths=0.7)
    axes.set_yticks(range(4), ["target", "output", "positive", "negative"])
    axes.invert_yaxis()


def plane(axes: Any, points: np.ndarray, colours: Any, **options: Any) -> Any:
    axes.set(aspect="equal", xticks=(0, 0.5, 1), yticks=(0, 0.5, 1))
    axes.grid(False)
    return axes.scatter(points[:, 0], points[:, 1], c=colours, s=9, linewidths=0, **options)


def answers(axes: Any, points: np.ndarray, outcomes: Sequence[Outcome]) -> None:
    """The class that most seeds answer; grey where each of them had a tie."""
    votes = (predictions_of(outcomes)[..., None] == np.arange(len(CLASSES))).sum(axis=0)
    plane(axes, points, [colour(each.argmax()) if each.any() else "#bbbbbb" for each in votes])


def class_rates(axes: Any, outcomes: Sequence[Outcome]) -> None:
    for split, offset, style in (("training", -0.07, "white"), ("validation", 0.07, None)):
        rates = curve_of(outcomes, split, "class_rates_hz")[1][:, -1]
        for neuron, name in enumerate(CLASSES):
            axes.errorbar(
                np.arange(len(CLASSES)) + (neuron - 1) * 0.28 + offset,
                rates[..., neuron].mean(axis=0),
                rates[..., neuron].std(axis=0),
                fmt="o",
                markersize=4.5,
                color=colour(neuron),
                markerfacecolor=style,
                label=name if style is None else None,
            )
    axes.set_xticks(range(len(CLASSES)), CLASSES)
    axes.set_ylim(0, 1.4 * axes.get_ylim()[1])


def medians(
    axes: Any, x: Sequence[float], values: np.ndarray, method: Method, hue: int, name: str
) -> None:
    """`values` is (seeds, len(x))."""
    low, median, high = quartiles(values)
    is_solid = STYLES[method] == "-"
    options = {"marker": "o", "markersize": 4, "label": name} if is_solid else {}
    axes.plot(x, median, STYLES[method], color=colour(hue), linewidth=1.3, **options)
    if is_solid:
        axes.fill_between(x, low, high, color=colour(hue), alpha=0.18, linewidth=0)
    axes.set_xticks(x)
