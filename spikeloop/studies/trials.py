"""A trial is one seed's training. Its outcome depends on nothing but the trial."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pydantic import BaseModel

from spikeloop.config.schema import Config, Data, Hardware, Precision

# `quantized` trains in floating point and is tested in fixed point. The last two are baselines.
Method = Literal["float", "fixed", "quantized", "readout", "bptt"]


@dataclass(frozen=True)
class Trial:
    config: Config
    method: Method
    data: str  # the data set's fingerprint
    detailed: bool = False  # also keep the learning curve and each test sample's answer

    @cached_property
    def key(self) -> str:
        """Equal for trials that must have equal outcomes."""
        # The fingerprint stands for the `data` section, so a data file may be moved or renamed.
        unused: dict[str, BaseModel] = {"data": Data(), "hardware": Hardware()}
        if self.method not in ("fixed", "quantized"):
            unused["precision"] = Precision()
        if self.config.encoding.kind != "poisson":
            unused["evaluation"] = self.config.evaluation.model_copy(update={"same_seed": False})
        config = self.config.model_copy(update=unused).model_dump_json()
        return hashlib.sha256(
            f"{self.method} {self.data} {self.detailed} {config}".encode()
        ).hexdigest()

    @property
    def training(self) -> "Trial":
        """The trial that trains this one's network."""
        if self.method != "quantized":
            return self
        return Trial(self.config, "float", self.data, self.detailed)


def over_seeds(
    config: Config, method: Method, data: str, seeds: int, detailed: bool = False
) -> list[Trial]:
    """Trials for the config's seed and those after it, as `train --seeds` takes them."""
    if not detailed:
        evaluation = config.evaluation.model_copy(update={"curve_points": 0})
        config = config.model_copy(update={"evaluation": evaluation})
    return [
        Trial(config.model_copy(update={"seed": seed}), method, data, detailed)
        for seed in range(config.seed, config.seed + seeds)
    ]


class Figures(BaseModel, frozen=True):
    """Scores on one split. A baseline has no spike rates."""

    accuracy: float
    cross_entropy: float
    target_error_hz: float | None = None
    silent_fraction: float | None = None
    class_rates_hz: list[list[float]] | None = None  # [label][output class]


class Milestone(BaseModel, frozen=True):
    samples: int
    validation: Figures
    training: Figures | None = None  # of the latest samples, with the controllers on


class Details(BaseModel, frozen=True):
    curve: list[Milestone]
    predictions: list[int]  # for each test sample; -1 is a tie
    errors_hz: list[float] = []  # likewise
    weights: list[tuple[int, list[list[float]]]] = []  # the output layer's, by samples seen


class Outcome(BaseModel, frozen=True):
    validation: Figures
    test: Figures
    saturations: dict[str, int] = {}  # in training
    ranges: dict[str, tuple[float, float]] = {}  # in training, in real units
    warnings: list[str] = []
    details: Details | None = None
