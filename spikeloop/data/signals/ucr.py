"""Reads the text files of the UCR archive: a series on each line, after its label."""

from pathlib import Path

import numpy as np

from spikeloop.data.samples import Samples
from spikeloop.data.signals.raw import Series
from spikeloop.data.tables.delimited import delimited, read_text


def read_ucr(path: Path, encoding: str | None = None) -> Samples:
    rows = [np.array(row.cells, float) for row in delimited(path, read_text(path, encoding)).rows()]
    arrays = [row[None, 1 : np.flatnonzero(~np.isnan(row))[-1] + 1] for row in rows]
    return Samples(str(path), Series(arrays), np.array([row[0] for row in rows]), kinds=("series",))
