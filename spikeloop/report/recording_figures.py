"""Pictures of recordings on their way from a signal to an answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spikeloop.data.dataset import Example, Schema
from spikeloop.golden_model import readout
from spikeloop.report.figures import COLOURS, KeyedFigure, subplots
from spikeloop.report.trace_figures import Row, draw_raster, name_rows

MOST_CHANNELS = len(COLOURS)
MOST_NAMED_BARS = 12
MARGIN = 0.2  # of a recording's length: the most of the silence around it that is drawn
_TRUE, _OTHER = COLOURS[2], "#999999"


@dataclass(frozen=True, eq=False)
class Heard:
    """One recording. Recorded events have no `example`."""

    label: int
    example: Example | None
    rasters: Sequence[Row]  # of the inputs, then of each hidden layer
    counts: np.ndarray


def recordings_figure(recordings: Sequence[Heard], schema: Schema, dt_ms: float) -> Figure:
    """A column for each recording, whose signal and spikes share a time axis."""
    names = [name for name, _ in recordings[0].rasters] + ["output\nspikes"]
    if recordings[0].example and schema.front_end:
        names.insert(0, schema.front_end.kind)
    figure, axes = subplots(
        len(names), len(recordings), height=0.9 + 1.25 * len(names), squeeze=False
    )
    for (*in_time, bars), heard in zip(axes.T, recordings, strict=True):
        for each, row in zip(in_time[-len(heard.rasters) :], heard.rasters, strict=True):
            draw_raster(each, *row, dt_ms)
        span = np.array([-1, len(heard.rasters[0][1])]) * dt_ms
        if heard.example:
            span = _signal(in_time[0], heard.example, span)
        for each in in_time:
            each.set_xlim(span)
            each.tick_params(labelbottom=each is in_time[-1])
        in_time[-1].set_xlabel("time, steps" if names[0] == "series" else "time, ms", fontsize=9)
        in_time[0].set_title(_title(figure, schema, heard), fontsize=10)
        _counts(bars, schema, heard, max(each.counts.max() for each in recordings))
    name_rows(axes[:, 0], names)
    _name_channels(figure, schema, axes[0, 0].lines)
    return figure


def _signal(axes: Any, example: Example, span: np.ndarray) -> np.ndarray:
    """Returns the times to show, which the signal may widen."""
    axes.plot(example.times_ms, example.signal[:MOST_CHANNELS].T, linewidth=0.7)
    axes.grid(False)
    margin = MARGIN * span[1]
    ends = example.times_ms.min(initial=0), example.times_ms.max(initial=0)
    return np.clip(ends, (span[0] - margin, span[1]), (span[0], span[1] + margin))


def _name_channels(figure: KeyedFigure, schema: Schema, lines: Sequence[Any]) -> None:
    names = getattr(schema.front_end, "channel_names", None)
    if names and len(lines) > 1:
        labels = [figure.named(name) for name in names[: len(lines)]]
        figure.legend(lines, labels, loc="outside upper center", ncols=4, frameon=False, fontsize=9)


def _title(figure: KeyedFigure, schema: Schema, heard: Heard) -> str:
    answer, *tied = np.flatnonzero(readout.winners(heard.counts[None]))
    true, given = (figure.named(schema.class_names[each]) for each in (heard.label, answer))
    if tied:
        return f"true class: {true}\nanswer: a tie of {len(tied) + 1}"
    return f"true class: {true}\nanswer: {given} ({'right' if answer == heard.label else 'wrong'})"


def _counts(axes: Any, schema: Schema, heard: Heard, most: int) -> None:
    classes = np.arange(schema.classes)
    axes.bar(classes, heard.counts, color=np.where(classes == heard.label, _TRUE, _OTHER))
    axes.set_ylim(0, 1.05 * max(most, 1))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.grid(False)
    if schema.classes > MOST_NAMED_BARS:
        axes.set_xlabel("class number", fontsize=9)
        return
    names = [axes.figure.named(name) for name in schema.class_names]
    axes.set_xticks(classes, names, rotation=90 * (sum(map(len, names)) > 16))
