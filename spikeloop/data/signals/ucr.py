"""Reads the text files of the UCR archive: a series on each line, after its label."""

from pathlib import Path

import numpy as np

from spikeloop.data.delimited import read_delimited
from spikeloop.data.samples import Samples
from spikeloop.data.signals.raw import Series


def read_ucr(path: Path, encoding: str | None = None) -> Samples:
    rows = [np.array(row.cells, float) for row in read_delimited(path, encoding).rows()]
    arrays = [row[None, 1 : np.flatnonzero(~np.isnan(row))[-1] + 1] for row in rows]
    return Samples(str(path), Series(arrays), np.array([row[0] for row in rows]))
