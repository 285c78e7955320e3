"""NAME_rows.h and NAME_rows.c: the training and test rows, as C data."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from spikeloop.data.dataset import Dataset, Recordings, Schema, Split
from spikeloop.firmware.c_text import c_files
from spikeloop.firmware.columns import as_columns
from spikeloop.rtl.design import Design
from spikeloop.support.errors import InputError

MOST_VALUES = 2**22  # numbers or events: up to 64 MB in the program


@dataclass(frozen=True)
class _Part:
    name: str
    labels: list[int]
    arrays: dict[str, tuple[str, list[list[Any]]]]  # each member's type, and its values in lines


def rows_files(design: Design, dataset: Dataset) -> dict[str, str]:
    splits = {"training": dataset.train, "test": dataset.test}
    values = sum(
        int(each.features.sizes.sum())
        if isinstance(each.features, Recordings)
        else len(each) * dataset.schema.columns
        for each in splits.values()
    )
    if values > MOST_VALUES:
        raise InputError(
            f"--rows would write {values:,} numbers or events, and the limit is {MOST_VALUES:,}: "
            "give less data, or leave out --rows"
        )
    parts = [_part(design, name, split, dataset.schema) for name, split in splits.items()]
    return c_files(design, "rows", needs="network", parts=parts)


def _part(design: Design, name: str, split: Split, schema: Schema) -> _Part:
    features, labels = split.features, split.labels.tolist()
    if not isinstance(features, Recordings):
        return _Part(name, labels, {"columns": ("double", as_columns(schema, features).tolist())})
    pairs = zip(features.times_ms.tolist(), features.channels.tolist(), strict=True)
    events, starts = (
        [f"{{{time}, {channel}}}" for time, channel in pairs],
        features.offsets.tolist(),
    )
    # C has no empty arrays.
    lines = [events[start:stop] for start, stop in pairwise(starts)] if events else [["{0, 0}"]]
    arrays: dict[str, tuple[str, list[list[Any]]]] = {
        "starts": ("uint32_t", [starts]),
        "events": (f"{design.name}_event", lines),
    }
    return _Part(name, labels, arrays)
