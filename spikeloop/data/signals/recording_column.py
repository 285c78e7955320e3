"""Finds the column that cuts a sensor log into recordings."""

import re

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import loose
from spikeloop.data.options import DataOptions
from spikeloop.data.tables.identifiers import name_words
from spikeloop.data.tables.label import LABEL_NAMES
from spikeloop.data.tables.table import Table
from spikeloop.support.messages import note

_RECORDINGS = "recording|rec|series|sequence|seq|trial|take|clip|segment|episode|repetition|rep"
# These often name something else, so a clock must agree.
_PERHAPS = "id|sample|instance|example|case|record|session|run|window|file|filename|gesture|capture"
_FEWEST_RECORDINGS, _FEWEST_POINTS = 6, 8
_MOST_COLUMNS = 100


def run_starts(*columns: NDArray | list[str]) -> NDArray[np.intp]:
    """The first row, and each in which one of the columns changes."""
    changes = [each[1:] != each[:-1] for each in map(np.asarray, columns)]
    return np.flatnonzero(np.append(True, np.any(changes, axis=0)))


def is_clock(values: NDArray, starts: NDArray[np.intp]) -> bool:
    """Whether the values rise in about even steps within each recording."""
    steps = np.delete(np.diff(values.astype(np.float64)), starts[1:] - 1)
    steps = steps[np.isfinite(steps)]
    step = np.median(steps) if len(steps) >= _FEWEST_POINTS - 1 else 0
    return bool(step > 0 and np.mean(np.abs(steps - step) <= step / 2) >= 0.9)


def find_recording(
    table: Table, labels: NDArray | None, options: DataOptions, is_series: bool
) -> int | None:
    """The column of which each value holds for a run of rows. Unless `is_series`, only if clear."""
    if not table.names:
        return None
    label = table.find(options.label) if options.label and labels is None else None
    named = [i for i, name in enumerate(table.names) if loose(name) in LABEL_NAMES]
    label = named[0] if label is None and labels is None and named else label
    spoken_for = {label, *(table.find(name) for name in (*options.ignore, *options.keep))}
    spoken_for.add(table.find(options.group) if options.group else None)
    ranks = {i: _rank(name) for i, name in enumerate(table.names) if i not in spoken_for}
    candidates = [i for i in ranks if ranks[i] or (is_series and len(ranks) <= _MOST_COLUMNS)]
    runs = {}
    for column in candidates[:_MOST_COLUMNS]:
        cells = table.text(column)
        starts = run_starts(cells)
        if np.median(np.diff(starts, append=len(cells))) >= (2 if is_series else _FEWEST_POINTS):
            runs[column] = starts
    if is_series:
        # A sensor that seldom changes has runs too, but comes back to its values.
        once = [i for i in runs if len(set(table.text(i))) == len(runs[i]) >= _FEWEST_RECORDINGS]
        likely = [i for i in runs if ranks[i] or i in once]
        return max(likely, key=lambda i: (ranks[i] > 0, len(runs[i]), ranks[i]), default=None)
    best = max(runs, key=lambda i: (len(runs[i]), ranks[i]), default=None)
    if best is None or len(runs[best]) < _FEWEST_RECORDINGS:
        return None
    starts = runs[best]
    others = [i for i in range(len(table.names)) if i != best]
    possible = others[:_MOST_COLUMNS] if label is None else [label]
    classes = map(table.text, possible) if labels is None else [labels]
    if not any(_can_be_label(np.asarray(each), starts) for each in classes):
        return None
    if ranks[best] == 2 or any(is_clock(each.numbers, starts) for each in table.read(others)):
        return best
    note(
        f"{table.where}: each row is a sample; if the rows that share {table.title(best)} are one "
        f"recording, --set data.recording={table.places[best] + 1} reads them as time series"
    )
    return None


def _can_be_label(cells: NDArray, starts: NDArray[np.intp]) -> bool:
    """Whether the cells that are filled vary, but within hardly any recording."""
    if not len(rows := np.flatnonzero(cells.astype(str) != "")):
        return False
    recordings = np.searchsorted(starts, rows, "right")
    changes = run_starts(cells[rows])
    mixed = set(recordings[np.setdiff1d(changes, run_starts(recordings))].tolist())
    return len(changes) > 1 and len(mixed) <= len(starts) / 10


def _rank(name: str) -> int:
    """2 for a name such as recording_id, 1 for one such as sample, and otherwise 0."""
    words = "".join(name_words(name))
    for rank, known in ((2, _RECORDINGS), (1, _PERHAPS)):
        if re.fullmatch(rf"(?:{known})(?:id|idx|index|no|nr|num|number|name|#)?", words):
            return rank
    return int(name_words(name)[-1:] == ["id"])
