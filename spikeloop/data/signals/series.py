"""Turns time series into spikes that tell each channel's value and its changes."""

from collections.abc import Iterable, Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, StrictStr, model_validator

from spikeloop.data.recordings import Recordings
from spikeloop.data.signals.spikes import (
    MOST_STEPS,
    Levels,
    Raster,
    integrate_and_fire,
    on_and_off,
    recordings_of,
)

FEWEST_STEPS = 48


class SeriesEncoder(BaseModel):
    """A series is (channels, time points), with NaN in its gaps.

    Each of its channels gives consecutive spike channels: one for each field, from the lowest
    value, then ON and OFF for each threshold.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: Literal["series"] = "series"
    mean: tuple[float, ...] = Field(min_length=1)
    deviation: tuple[PositiveFloat, ...]
    channel_names: tuple[StrictStr, ...] | None = None
    # The mean length in time points of the training series, which is resampled to `mean_steps`.
    mean_points: float = Field(ge=1)
    mean_steps: float = Field(ge=1, le=65_536)
    fields: int = Field(default=8, ge=2, le=256)
    reach: PositiveFloat = 2.5
    thresholds: tuple[PositiveFloat, ...] = Field(default=(0.1, 0.2, 0.4, 0.8), min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.mean) == len(self.deviation) == len(self.channel_names or self.mean):
            raise ValueError("mean, deviation and channel_names differ in length")
        return self

    @classmethod
    def fit(cls, series: Sequence[NDArray], channel_names: tuple[str, ...] | None = None) -> Self:
        known = np.maximum(sum(np.sum(~np.isnan(one), axis=1) for one in series), 1)
        mean = sum(np.nansum(one, axis=1, dtype=np.float64) for one in series) / known
        squares = sum(np.nansum((one - mean[:, None]) ** 2, axis=1) for one in series)
        deviation = np.sqrt(squares / known)
        points = float(np.mean([one.shape[1] for one in series]))
        return cls(
            mean=mean.tolist(),
            # A constant channel deviates only by the rounding of its mean.
            deviation=np.where(deviation > 1e-12 * np.abs(mean), deviation, 1).tolist(),
            channel_names=channel_names,
            mean_points=points,
            mean_steps=min(max(points, FEWEST_STEPS), MOST_STEPS),
        )

    @property
    def channels(self) -> int:
        return len(self.mean) * (self.fields + 2 * len(self.thresholds))

    @property
    def step_ms(self) -> int:
        """Series carry no unit of time."""
        return 1

    @property
    def summary(self) -> str:
        return f"each channel's value and changes, in {self.mean_steps:.0f} steps on average"

    def encode(self, series: Iterable[NDArray]) -> Recordings:
        return recordings_of(map(self.levels, series), self._fire, self.step_ms)

    def levels(self, series: NDArray) -> Levels:
        """(steps, channels), in standard deviations. A channel with no value at all is NaN."""
        steps = max(1, round(series.shape[1] * self.mean_steps / self.mean_points))
        scaled = (series - np.array(self.mean)[:, None]) / np.array(self.deviation)[:, None]
        return np.array([_resampled(channel, steps) for channel in scaled]).T

    def _fire(self, levels: Levels) -> Raster:
        levels = levels[..., None]
        place = (np.clip(levels / self.reach, -1, 1) + 1) / 2 * (self.fields - 1)
        values = integrate_and_fire(np.maximum(1 - np.abs(place - np.arange(self.fields)), 0))
        changes = on_and_off(levels, np.array(self.thresholds), levels[0])
        raster = np.concatenate([values, changes.reshape(*values.shape[:3], -1)], axis=3)
        return raster.reshape(*levels.shape[:2], self.channels)


def _resampled(values: Levels, steps: int) -> Levels:
    """Straight lines bridge gaps and add points. Fewer points are means, so nothing aliases."""
    points, known = np.arange(len(values)), ~np.isnan(values)
    if not known.any():
        return np.full(steps, np.nan)
    if steps >= len(values):
        return np.interp(np.linspace(0, len(values) - 1, steps), points[known], values[known])
    sums = np.concatenate([[0], np.cumsum(np.interp(points, points[known], values[known]))])
    edges = np.linspace(0, len(values), steps + 1)
    return np.diff(np.interp(edges, np.arange(len(sums)), sums)) * steps / len(values)
