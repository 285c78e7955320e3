"""Pictures of one sample's spikes and state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spikeloop.report.figures import colour, subplots
from spikeloop.training.tracing import Trace

MOST_LINES = 16
MOST_TICKS = 20_000  # a raster with more spikes is drawn as an image

Row = tuple[str, np.ndarray]


def raster_figure(panels: Sequence[tuple[str, Trace]], dt_ms: float) -> Figure:
    """The spikes of several traces side by side."""
    columns = [_spike_rows(trace) for _, trace in panels]
    rows = len(columns[0])
    figure, axes = subplots(
        rows, len(panels), height=0.9 + 0.72 * rows, sharex=True, sharey="row", squeeze=False
    )
    for column, (title, trace), spikes in zip(axes.T, panels, columns, strict=True):
        for each, (name, raster) in zip(column, spikes, strict=True):
            draw_raster(each, name, raster, dt_ms)
        _mark_phases(column, trace, dt_ms)
        column[0].set_title(title, fontsize=10, pad=16 if trace.phase_steps else None)
        column[-1].set_xlabel("time, ms")
    longest = max(len(trace.trains.inputs) for _, trace in panels)
    axes[0, 0].set_xlim(-dt_ms, longest * dt_ms)
    name_rows(axes[:, 0], [name for name, _ in columns[0]])
    return figure


def state_figure(trace: Trace, dt_ms: float) -> Figure:
    """Every variable, in the order that a step computes them."""
    rasters: list[Row] = _spike_rows(trace)
    lines: list[Row] = []
    for index, state in enumerate(trace.layers):
        prefix = f"hidden {index}\n" if index < len(trace.layers) - 1 else ""
        lines += [(prefix + name, each) for name, each in state.items() if each.dtype == float]
        if "active" in state:
            rasters.insert(2 + 2 * index, (prefix + "active", state["active"]))
    if trace.weight_history is not None:
        history = trace.weight_history.reshape(len(trace.weight_history), -1)
        lines.append(("change of\nweights", history - history[0]))
    count = len(rasters) + len(lines)
    figure, axes = subplots(count, height=0.6 + 0.95 * count, sharex=True)
    for each, (name, raster) in zip(axes, rasters, strict=False):
        draw_raster(each, name, raster, dt_ms)
    for each, (_, values) in zip(axes[len(rasters) :], lines, strict=True):
        each.plot(np.arange(len(values)) * dt_ms, values[:, :MOST_LINES], linewidth=0.8)
        if values.shape[1] > MOST_LINES:
            each.set_title(
                f"the first {MOST_LINES} of {values.shape[1]:,}", fontsize=8, loc="right"
            )
    _mark_phases(axes, trace, dt_ms)
    name_rows(axes, [name for name, _ in (*rasters, *lines)])
    axes[-1].set_xlabel("time, ms")
    return figure


def _mark_phases(column: Any, trace: Trace, dt_ms: float) -> None:
    """Shade the judging, and name each phase above the first row."""
    start = -dt_ms / 2
    for name, steps in trace.phase_steps.items():
        end = start + steps * dt_ms
        if name == "judge":
            for each in column:
                each.axvspan(start, end, color="grey", alpha=0.15, linewidth=0)
        if steps:
            above = column[0].get_xaxis_transform()
            column[0].text((start + end) / 2, 1.05, name, transform=above, ha="center", fontsize=9)
        start = end


def _spike_rows(trace: Trace) -> list[Row]:
    *hidden, output = trace.layers
    return [
        ("inputs", trace.trains.inputs),
        *((f"hidden {index}", state["s"]) for index, state in enumerate(hidden)),
        ("outputs", output["s"]),
        ("targets", trace.trains.targets),
        ("positive\ncontrollers", output["s_p"]),
        ("negative\ncontrollers", output["s_n"]),
    ]


def draw_raster(axes: Any, name: str, raster: np.ndarray, dt_ms: float) -> None:
    steps, channels = raster.shape
    step, channel = np.nonzero(raster)
    if len(step) > MOST_TICKS or channels > 32:
        extent = (-dt_ms / 2, (steps - 0.5) * dt_ms, -0.5, channels - 0.5)
        axes.imshow(
            raster.T, cmap="Greys", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent
        )
    else:
        by_class = not name.startswith(("inputs", "hidden"))
        colours = [colour(each) for each in channel.tolist()] if by_class else "#333333"
        axes.vlines(step * dt_ms, channel - 0.4, channel + 0.4, colors=colours, linewidth=0.9)
    if not len(step):
        axes.text(
            0.5, 0.5, "none", transform=axes.transAxes, ha="center", va="center", color="grey"
        )
    margin = 0.5 + 0.06 * channels  # keeps channel 0 clear of the axis
    axes.set(xlim=(-dt_ms, steps * dt_ms), ylim=(-margin, channels - 1 + margin))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.grid(False)


def name_rows(axes: Any, names: Sequence[str]) -> None:
    for each, name in zip(axes, names, strict=True):
        each.set_ylabel(name, rotation=0, ha="right", va="center", fontsize=9)
