"""The columns that firmware gives, in which a text is the number of its value."""

from dataclasses import dataclass

import numpy as np

from spikeloop.data.ranges import summary_of
from spikeloop.data.schema import Schema

NO_TEXT = -1


@dataclass(frozen=True)
class Column:
    position: int
    name: str | None
    values: tuple[str, ...]  # of a text column, which has a feature for each
    first_feature: int


def columns_of(schema: Schema) -> list[Column]:
    texts, names = {each.position: each.values for each in schema.text_columns}, schema.column_names
    columns, feature = [], 0
    for position in range(schema.columns):
        values = texts.get(position, ())
        columns.append(Column(position, names[position] if names else None, values, feature))
        feature += len(values) or 1
    return columns


def inputs_of(schema: Schema) -> list[tuple[int, int, float, float, float]]:
    """The members of each input's struct: its column, text value, zero, one and fill."""
    if (scaling := schema.scaling) is None:
        return []
    sources = [
        (column.position, value)
        for column in columns_of(schema)
        for value in range(len(column.values)) or [NO_TEXT]
    ]
    fill = summary_of(schema).fill
    return [
        (*sources[feature], zero, one, fill[feature])
        for feature, zero, one in zip(scaling.column, scaling.zero, scaling.one, strict=True)
    ]


def as_columns(schema: Schema, features: np.ndarray) -> np.ndarray:
    rows = np.empty((len(features), schema.columns))
    for column in columns_of(schema):
        own = features[:, column.first_feature :][:, : len(column.values) or 1]
        as_text = np.where(own.any(axis=1), own.argmax(axis=1), NO_TEXT)
        rows[:, column.position] = as_text if column.values else own[:, 0]
    return rows
