"""Turns sound into ON and OFF events of mel-spaced frequency bands."""

import functools
import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from spikeloop.data.recordings import Recordings
from spikeloop.data.signals.spikes import MOST_STEPS, Levels, Raster, on_and_off, recordings_of

_RATES_HZ = (8000, 16000, 32000)
_TOP_SHARE = 3900 / 8000
_STEP_MS = 8


class Clip(NamedTuple):
    """One channel of sound, at any scale."""

    samples: NDArray[np.float64]
    rate_hz: int


class SoundEncoder(BaseModel):
    """Channel 2 b is the ON of band b, counted from the lowest, and 2 b + 1 its OFF."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: Literal["sound"] = "sound"
    rate_hz: int = Field(default=8000, ge=1000, le=192_000, multiple_of=1000)
    step_ms: int = Field(default=_STEP_MS, gt=0, le=1_000_000)
    bands: int = Field(default=32, gt=0, le=256)
    low_hz: float = Field(default=100, gt=0)
    high_hz: float = 3900
    pre_emphasis: float = Field(default=0.95, ge=0, le=1)
    range_db: float = Field(default=40, gt=0)
    threshold: float = Field(default=0.1, gt=0, lt=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.low_hz < self.high_hz < self.rate_hz / 2:
            raise ValueError("the bands must lie between 0 and half the rate")
        return self

    @classmethod
    def fit(cls, clips: Iterable[Clip]) -> Self:
        """The lowest rate that hears nine clips in ten, and a step that suits their length."""
        clips = [clip for clip in clips if clip.samples.any()]
        pitch = np.quantile([_median_hz(clip) for clip in clips] or [0], 0.9)
        rate = next((rate for rate in _RATES_HZ if pitch <= _TOP_SHARE * rate), _RATES_HZ[-1])
        fine = cls(rate_hz=rate, high_hz=round(_TOP_SHARE * rate))
        steps = np.mean([len(fine.levels(clip)[1]) for clip in clips] or [0])
        return fine.model_copy(update={"step_ms": _STEP_MS * max(1, math.ceil(steps / MOST_STEPS))})

    @property
    def channels(self) -> int:
        return 2 * self.bands

    @property
    def summary(self) -> str:
        return (
            f"the changes of {self.bands} bands from {self.low_hz:,g} to {self.high_hz:,g} Hz, "
            f"every {self.step_ms} ms"
        )

    def encode(self, clips: Iterable[Clip]) -> Recordings:
        """A silent clip gives no events."""
        return recordings_of((self.levels(clip)[1] for clip in clips), self._fire, self.step_ms)

    def levels(self, clip: Clip) -> tuple[int, Levels]:
        """The silent steps that are skipped at the start, and (steps, bands) levels from 0 to 1."""
        from scipy import signal  # takes most of a second to import

        if not clip.samples.any():
            return 0, np.zeros((0, self.bands))
        # An offset would be heard as a click at the start.
        wave = clip.samples - clip.samples.mean()
        if clip.rate_hz != self.rate_hz:
            wave = signal.resample_poly(wave, self.rate_hz, clip.rate_hz)
        frame = self.rate_hz * self.step_ms // 1000
        wave = signal.lfilter([1, -self.pre_emphasis], 1, np.pad(wave, (0, -len(wave) % frame)))
        filters = _band_passes(self.bands, self.low_hz, self.high_hz, self.rate_hz)
        magnitude = np.array(
            [np.abs(signal.lfilter(b, a, wave)).reshape(-1, frame).sum(axis=1) for b, a in filters]
        ).T
        if not magnitude.any():
            return 0, np.zeros((0, self.bands))
        with np.errstate(divide="ignore"):
            decibels = 20 * np.log10(magnitude / magnitude.max())
        levels = np.clip(1 + decibels / self.range_db, 0, 1)
        heard = np.flatnonzero(levels.max(axis=1) >= self.threshold)
        # The references fall one threshold a step, so they need this long to follow into silence.
        return int(heard[0]), levels[heard[0] : heard[-1] + 1 + math.ceil(1 / self.threshold)]

    def _fire(self, levels: Levels) -> Raster:
        return on_and_off(levels, self.threshold, 0.0).reshape(*levels.shape[:2], self.channels)


@functools.cache
def _band_passes(bands: int, low_hz: float, high_hz: float, rate_hz: int) -> list[tuple]:
    from scipy import signal

    # Even steps of the mel scale are even steps of log(700 + f).
    edges = np.geomspace(700 + low_hz, 700 + high_hz, bands + 1) - 700
    return [signal.butter(2, edges[i : i + 2], "bandpass", fs=rate_hz) for i in range(bands)]


def _median_hz(clip: Clip) -> float:
    """The frequency below which half of the clip's energy lies."""
    energy = np.cumsum(np.abs(np.fft.rfft(clip.samples - clip.samples.mean())) ** 2)
    return float(np.searchsorted(energy, energy[-1] / 2) * clip.rate_hz / len(clip.samples))
