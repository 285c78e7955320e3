"""The `data.*` settings that say how a file is read, split and scaled."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator

from spikeloop.support.errors import InputError


def _event_columns(text: str) -> str:
    letters = re.sub(r"[\s,]", "", text.lower())
    if len(set(letters)) < len(letters) or not {"t", "x"} <= set(letters) <= set("xytp"):
        raise ValueError("needs t and x, and perhaps y and p, once each, as in xytp")
    return letters


EventColumns = Annotated[str, AfterValidator(_event_columns)]


class DataOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    kind: Literal["auto", "table", "series", "events"] = Field(
        default="auto", description="What the data is: auto, table (or images), series or events"
    )
    label: str | None = Field(
        default=None, description="The label column: its name, or its number from 1"
    )
    ignore: tuple[str, ...] = Field(
        default=(), description="Columns to leave out, by name or number"
    )
    keep: tuple[str, ...] = Field(
        default=(), description="Columns to use although they would be left out"
    )
    guessed: tuple[str, ...] = Field(
        default=(), description="Those of label and ignore that are found afresh in other data"
    )
    strict: bool = Field(
        default=False, description="Leave out row numbers and the like; refuse keys without effect"
    )
    missing: Literal["median", "mean", "drop", "refuse"] = Field(
        default="median", description="Gaps get the training median or mean; or drop, or refuse"
    )
    test: str | None = Field(default=None, description="A second source that is the test part")
    split: Literal["random", "order", "group"] = Field(
        default="random", description="Which rows are held out: random, order (the last) or group"
    )
    group: str | None = Field(
        default=None, description="The column whose equal values stay in one part"
    )
    seed: int = Field(default=0, ge=0, lt=2**32, description="Seed of the split")
    validation_fraction: float = Field(
        default=0.15, gt=0, lt=1, description="Share held out to validate"
    )
    test_fraction: float = Field(default=0.2, gt=0, lt=1, description="Share held out to test")
    scaling: Literal["auto", "standard", "range", "none"] = Field(
        default="auto", description="How features become input levels"
    )
    image_size: int | None = Field(
        default=None, gt=0, le=256, description="Resize images to this square"
    )
    encoding: str | None = Field(default=None, description="Code page of a table, such as cp1251")
    decimal: Literal[".", ","] | None = Field(default=None, description="Decimal mark of a table")
    header: bool | None = Field(
        default=None, description="Whether a table starts with column names"
    )
    sheet: str | None = Field(default=None, description="Sheet of a workbook, by name or number")
    recording: str | None = Field(
        default=None, description="The column of a sensor log that names each row's recording"
    )
    time: str | None = Field(
        default=None, description="The column of a sensor log that orders a recording's rows"
    )
    time_axis: Literal[1, 2] | None = Field(
        default=None, description="The axis of a 3-D array of series that is time, from 0"
    )
    event_columns: EventColumns | None = Field(
        default=None, description="The columns of plain arrays of events, such as xytp"
    )
    time_unit: Literal["us", "ms", "s"] | None = Field(
        default=None, description="Unit of event times"
    )
    pool: int | None = Field(
        default=None, gt=0, description="Side of the pixel block that is one input"
    )
    windows: int | None = Field(
        default=None, gt=0, le=256, description="Count events in this many parts of a recording"
    )

    @field_validator("ignore", "keep", "guessed", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str | int | float) else value

    def unguessed(self) -> dict[str, Any]:
        """The keys that undo what was guessed."""
        return {
            "label": None if self.label in self.guessed else self.label,
            "ignore": tuple(name for name in self.ignore if name not in self.guessed),
            "guessed": (),
        }

    @classmethod
    def checked(cls, options: dict[str, Any]) -> Self:
        try:
            return cls(**options)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"data.{first['loc'][0]}: {first['msg']}") from None
