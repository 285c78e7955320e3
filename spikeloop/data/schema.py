"""What a checkpoint keeps of its data, so that it can read more of the same kind."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    NonNegativeInt,
    PositiveInt,
    StrictBool,
    StrictInt,
    StrictStr,
    ValidationError,
    model_validator,
)

from spikeloop.data import limits
from spikeloop.data.options import EventColumns
from spikeloop.data.signals.series import SeriesEncoder
from spikeloop.data.signals.sound import SoundEncoder
from spikeloop.support.errors import InputError

ClassName = StrictStr | StrictBool | StrictInt | FiniteFloat


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Scaling(_Frozen):
    """Input i rises from 0 to 1 as feature `column[i]` goes from `zero[i]` to `one[i]`."""

    features: PositiveInt
    column: tuple[NonNegativeInt, ...] = Field(min_length=1)
    zero: tuple[FiniteFloat, ...]
    one: tuple[FiniteFloat, ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.column) == len(self.zero) == len(self.one):
            raise ValueError("column, zero and one differ in length")
        if max(self.column) >= self.features:
            raise ValueError("an input reads a feature that does not exist")
        if any(zero == one for zero, one in zip(self.zero, self.one, strict=True)):
            raise ValueError("an input has an empty range")
        return self

    @classmethod
    def uniform(cls, features: int, full_scale: float = 1.0) -> Self:
        """One input for each feature, divided by `full_scale`."""
        return cls(
            features=features,
            column=tuple(range(features)),
            zero=(0.0,) * features,
            one=(full_scale,) * features,
        )

    def apply(self, features: NDArray) -> NDArray[np.float64]:
        zero = np.array(self.zero)
        scaled = np.take(features, self.column, axis=1).astype(np.float64, copy=False)
        with np.errstate(over="ignore"):  # A far outlier becomes infinite and is clipped.
            scaled -= zero
            scaled /= np.array(self.one) - zero
        return np.clip(scaled, 0.0, 1.0, out=scaled)


class Sensor(_Frozen):
    """The extent of each address field of recorded events; the first field varies slowest."""

    fields: tuple[Literal["p", "y", "x"], ...] = Field(min_length=1)
    sizes: tuple[PositiveInt, ...]
    pool: PositiveInt = 1
    # With windows, a recording becomes a row of event counts, which is scaled like any other.
    windows: PositiveInt | None = None
    time_unit: Literal["s", "ms", "us"] = "us"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.fields) != len(self.sizes):
            raise ValueError("fields and sizes differ in length")
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes once each `pool` x `pool` block of pixels has become one channel."""
        return tuple(
            size if field == "p" else -(-size // self.pool)
            for field, size in zip(self.fields, self.sizes, strict=True)
        )

    @property
    def channels(self) -> int:
        return math.prod(self.shape)


class TextColumn(_Frozen):
    """A column that becomes a feature of 0 or 1 for each of its values."""

    position: NonNegativeInt  # among the columns that are used
    name: StrictStr | None
    values: tuple[StrictStr, ...] = Field(min_length=1)


class Summary(_Frozen):
    """Each feature's range in the training part, and what fills a gap in it."""

    low: tuple[FiniteFloat, ...]
    high: tuple[FiniteFloat, ...]
    fill: tuple[FiniteFloat, ...]


class Log(_Frozen):
    """The columns of a sensor log that name a row's recording and tell its time."""

    recording: StrictStr
    time: StrictStr | None


# Fingerprints hash a schema's JSON, so a field added since format 1 is left out at its default.
_ADDED_FIELDS = ("front_end", "text_columns", "summary", "log", "event_columns")


class Schema(_Frozen):
    """Class and column names, the scaling of features, and the sensor of recorded events."""

    format: Literal[1] = 1
    class_names: tuple[ClassName, ...] = Field(min_length=2, max_length=limits.CLASSES)
    feature_names: tuple[StrictStr, ...] | None = None
    label_name: StrictStr | None = None
    # Counted from 0 among the training table's columns, to read a table that has no header.
    label_position: NonNegativeInt | None = None
    ignored_positions: tuple[NonNegativeInt, ...] = ()
    image_size: Annotated[int, Field(gt=0, le=256)] | None = None
    scaling: Scaling | None = None
    sensor: Sensor | None = None
    text_columns: tuple[TextColumn, ...] = ()
    summary: Summary | None = None
    front_end: Annotated[SoundEncoder | SeriesEncoder, Field(discriminator="kind")] | None = None
    log: Log | None = None
    event_columns: EventColumns | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sensor and self.front_end:
            raise ValueError("recorded events have no front end")
        is_spikes = bool(self.front_end or (self.sensor and not self.sensor.windows))
        if (self.scaling is None) != is_spikes:
            raise ValueError("rows need a scaling, and replayed events have none")
        if self.sensor and self.sensor.channels * (self.sensor.windows or 1) != self.features:
            raise ValueError("the sensor does not match the scaling")
        if len(set(self.class_names)) != self.classes:
            raise ValueError("two classes have the same name")
        if self.feature_names is not None and len(self.feature_names) != self.features:
            raise ValueError("the feature names do not match the scaling")
        others = [self.label_position, *self.ignored_positions]
        if any(place is not None and place >= self.features + len(others) for place in others):
            raise ValueError("a column lies outside the table")
        positions = [column.position for column in self.text_columns]
        if positions != sorted(set(positions)) or any(p >= self.columns for p in positions):
            raise ValueError("the text columns do not match the features")
        if self.summary and any(len(values) != self.features for _, values in self.summary):
            raise ValueError("the summary does not match the features")
        return self

    @property
    def classes(self) -> int:
        return len(self.class_names)

    @property
    def inputs(self) -> int:
        """The number of input channels that the network sees."""
        if self.scaling is not None:
            return len(self.scaling.column)
        source = self.sensor or self.front_end
        assert source is not None
        return source.channels

    @property
    def features(self) -> int:
        """The numbers in a sample, of which a text column has one for each of its values."""
        return self.inputs if self.scaling is None else self.scaling.features

    @property
    def columns(self) -> int:
        """The number of the user's columns that are used."""
        return self.features - sum(len(column.values) - 1 for column in self.text_columns)

    @property
    def column_names(self) -> tuple[str, ...] | None:
        if self.feature_names is None:
            return None
        names = list(self.feature_names)
        for column in self.text_columns:
            names[column.position : column.position + len(column.values)] = [column.name or ""]
        return tuple(names)

    def scale(self, features: NDArray) -> NDArray[np.float64]:
        """Map N rows in the user's units to N x `inputs` levels in [0, 1]."""
        if self.scaling is None:
            raise InputError("this network reads recorded spikes, not rows of numbers")
        return self.scaling.apply(features)

    def to_json(self) -> dict[str, Any]:
        fields = type(self).model_fields
        unused = {name for name in _ADDED_FIELDS if getattr(self, name) == fields[name].default}
        return self.model_dump(mode="json", exclude=unused)

    @classmethod
    def from_json(cls, stored: object) -> Self:
        try:
            return cls.model_validate(stored)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(["schema", *map(str, first["loc"])])
            raise InputError(f"the data description is damaged: {key}: {first['msg']}") from None
