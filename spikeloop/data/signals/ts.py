"""Reads the .ts files of the UEA archive, sktime and aeon."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import tidy
from spikeloop.data.messages import listed
from spikeloop.data.samples import Samples
from spikeloop.data.signals.numbers import read_values
from spikeloop.data.signals.raw import Series, unpadded
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note


def is_ts(text: str) -> bool:
    tags = r"(?im)^\s*@(problemname|classlabel|targetlabel|univariate|timestamps)\s"
    return text.lstrip()[:1] in "#%@" and re.search(tags, text[: 2**16]) is not None


def read_ts(path: Path, text: str) -> Samples:
    """After @data, colons divide a line into channels and a label, and commas into values."""
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = ((number, line) for number, line in numbered if line and line[0] not in "#%")
    tags: dict[str, list[str]] = {}
    for _, line in lines:
        tag, *words = line.split()
        if tag.lower() == "@data":
            break
        tags[tag.lower()] = words
    else:
        raise InputError(f"{path}: not a .ts file of series: it has no line @data")
    if _is_true(tags, "@targetlabel"):
        raise InputError(f"{path}: its targets are quantities to regress, and not classes")
    is_labelled, is_stamped = _is_true(tags, "@classlabel"), _is_true(tags, "@timestamps")
    if is_stamped:
        note(f"{path}: the time stamps are not used; the values count as evenly spaced")
    declared = [tidy(word) for word in tags.get("@classlabel", [])[1:]]
    arrays: list[NDArray] = []
    labels = []
    for number, line in lines:
        where = f"{path}, line {number}"
        if is_stamped:
            line = re.sub(r"\([^()]*,([^(),]*)\)", r"\1", line)
        channels = line.split(":")
        if is_labelled:
            if len(channels) < 2 or "," in channels[-1] or not channels[-1].strip():
                raise InputError(f"{where}: no label follows the values; is the file cut short?")
            labels.append(tidy(channels.pop()))
        if arrays and len(channels) != len(arrays[0]):
            raise InputError(f"{where}: {len(channels)} channels, after {len(arrays[0])} before")
        arrays.append(_series(where, channels))
    if not arrays:
        raise InputError(f"{path}: no series follow @data")
    if declared and (strange := sorted(set(labels) - set(declared))):
        note(f"{path}: @classLabel does not list the labels {listed(strange)}")
    found = np.array(labels, object) if is_labelled else None
    return Samples(str(path), Series(arrays), found, kinds=("series", ".ts file"))


def _series(where: str, channels: list[str]) -> NDArray:
    """A channel that is shorter than the others has a gap at its end."""
    rows = [read_values(where, channel.split(",")) for channel in channels]
    values = np.full((len(rows), max(map(len, rows))), np.nan)
    for channel, row in zip(values, rows, strict=True):
        channel[: len(row)] = row
    return unpadded(where, values)


def _is_true(tags: dict[str, list[str]], tag: str) -> bool:
    return [word.lower() for word in tags.get(tag, [])[:1]] == ["true"]
