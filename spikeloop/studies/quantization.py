"""How many bits does a network need? Each width is tried alone, and then the two together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spikeloop.config.derive import MAX_STATE_BITS, precision_of
from spikeloop.config.loading import changed
from spikeloop.config.resolving import design_for, source_named
from spikeloop.config.schema import Config
from spikeloop.studies.grid import Axes, Point, check_point, check_size, described
from spikeloop.studies.runner import Runner
from spikeloop.studies.summaries import Summary, values_of
from spikeloop.studies.sweep import Measured, measure
from spikeloop.studies.trials import Method
from spikeloop.support.errors import InputError

WEIGHT_BITS, STATE_BITS = "precision.weight_bits", "precision.state_bits"
ROUNDING, MISMATCH = "precision.rounding", "mismatch.cv"
KEYS = (WEIGHT_BITS, STATE_BITS, ROUNDING, MISMATCH)

_STATE_FRAC_BITS = (2, 3, 4, 5, 6, 7, 8, 10)
_DEFAULTS: Axes = {
    WEIGHT_BITS: [4, 5, 6, 7, 8, 9, 10, 12, 14, 16],
    ROUNDING: ["stochastic", "nearest", "floor"],
    MISMATCH: [0.0, 0.1, 0.2],
}


class Format(NamedTuple):
    method: Method
    weight_bits: int | None = None
    state_bits: int | None = None
    rounding: str | None = None


FLOAT = Format("float")


@dataclass
class QuantizationStudy:
    base: Point
    axes: Axes
    seeds: int
    max_loss: float
    results: dict[Format, list[Measured]] = field(default_factory=dict)  # by mismatch level
    skipped: list[str] = field(default_factory=list)
    recommended: Format | None = None

    @classmethod
    def plan(cls, base: Point, varied: Axes, seeds: int, max_loss: float) -> "QuantizationStudy":
        """`varied` replaces the usual values of the study's keys."""
        if not 0 <= max_loss <= 1:
            raise InputError(
                f"--max-loss is {max_loss}: give an accuracy from 0 to 1, such as 0.01"
            )
        if others := [name for name in varied if name not in KEYS]:
            raise InputError(f"this study can vary {', '.join(KEYS)}, but not {others[0]}")
        design_for(base.config, base.dataset.schema)  # the recommendation must be one to generate
        for name, values in varied.items():
            for value in values:
                changed(base.config, {name: value})
                if value is None:
                    raise InputError(f"--vary {name} needs numbers here, not null")
        whole = _whole_bits(base.config)
        if min(varied.get(STATE_BITS, [whole])) < whole:
            raise InputError(f"--vary {STATE_BITS}: the state's whole part alone has {whole} bits")
        widths = {min(whole + bits, MAX_STATE_BITS) for bits in _STATE_FRAC_BITS}
        axes = _DEFAULTS | {STATE_BITS: list(widths)}
        if base.config.hardware.parameters == "constant":
            axes[MISMATCH] = [0.0]
        axes |= varied
        axes |= {name: sorted(axes[name]) for name in (WEIGHT_BITS, STATE_BITS, MISMATCH)}
        study = cls(base, axes, seeds, max_loss)
        formats = 1 + len(study.by_weight_bits()) + 2 * len(axes[STATE_BITS])
        check_size(formats * len(axes[MISMATCH]), seeds)
        for point in study.points_of(study.widest):
            check_point(point, seeds)
        return study

    @property
    def widest(self) -> Format:
        axes = self.axes
        rounding = "stochastic" if "stochastic" in axes[ROUNDING] else axes[ROUNDING][0]
        return Format("fixed", axes[WEIGHT_BITS][-1], axes[STATE_BITS][-1], rounding)

    @property
    def measured(self) -> list[Measured]:
        return [each for levels in self.results.values() for each in levels]

    def by_weight_bits(self) -> list[Format]:
        ways: list[tuple[Method, str | None]] = [("fixed", each) for each in self.axes[ROUNDING]]
        return [
            Format(method, bits, self.widest.state_bits, rounding)
            for method, rounding in [*ways, ("quantized", None)]
            for bits in self.axes[WEIGHT_BITS]
        ]

    def by_state_bits(self, weights: Format) -> list[Format]:
        return [weights._replace(state_bits=bits) for bits in self.axes[STATE_BITS]]

    def run(self, runner: Runner) -> None:
        self._measure([FLOAT, *self.by_weight_bits(), *self.by_state_bits(self.widest)], runner)
        learned = [each for each in self.by_weight_bits() if each.method == "fixed"]
        if weights := self._narrowest(learned):
            self._measure(self.by_state_bits(weights), runner)
            self.recommended = self._narrowest(self.by_state_bits(weights))

    def worst_loss(self, chosen: Format) -> float:
        return max(each.row["accuracy_loss"] for each in self.results[chosen])

    def recommended_config(self) -> Config | None:
        if self.recommended is None:
            return None
        source = {"data.source": source_named(self.base.config.data.source)}
        return changed(self.base.config, self._keys(self.recommended) | source)

    def points_of(self, chosen: Format) -> list[Point]:
        base = self.base
        return [
            Point(
                dict(zip(KEYS, (*chosen[1:], cv), strict=True)),
                chosen.method,
                changed(base.config, self._keys(chosen) | {MISMATCH: cv}),
                base.dataset,
            )
            for cv in self.axes[MISMATCH]
        ]

    def _keys(self, chosen: Format) -> dict[str, Any]:
        keys = {name: value for name, value in zip(KEYS, chosen[1:], strict=False) if value}
        if chosen.state_bits:
            keys["precision.state_frac_bits"] = chosen.state_bits - _whole_bits(self.base.config)
        return keys

    def _measure(self, formats: Sequence[Format], runner: Runner) -> None:
        points = {each: self.points_of(each) for each in formats if each not in self.results}
        points = {each: levels for each, levels in points.items() if self._is_possible(levels[0])}
        if not points:
            return
        found = iter(measure([p for levels in points.values() for p in levels], self.seeds, runner))
        for chosen, levels in points.items():
            self.results[chosen] = [next(found) for _ in levels]
            for ours, floating in zip(self.results[chosen], self.results[FLOAT], strict=True):
                ours.row.update(_loss(ours, floating))

    def _is_possible(self, point: Point) -> bool:
        try:
            check_point(point, self.seeds)
        except InputError as error:
            widths = {name: point.values[name] for name in (WEIGHT_BITS, STATE_BITS)}
            if (text := f"left out {described(widths)}: {error}") not in self.skipped:
                self.skipped.append(text)
            return False
        return True

    def _narrowest(self, formats: Sequence[Format]) -> Format | None:
        """Of those that lose little enough validation accuracy at every mismatch level."""
        losses = {each: self.worst_loss(each) for each in formats if each in self.results}
        return min(
            (each for each, loss in losses.items() if loss <= self.max_loss),
            key=lambda each: (each.weight_bits, each.state_bits, losses[each]),
            default=None,
        )


def _whole_bits(config: Config) -> int:
    """Bits of the state above the point, with its sign. The study leaves these as they are."""
    precision = precision_of(config)
    return precision.state_bits - precision.state_frac_bits


def _loss(ours: Measured, floating: Measured) -> Mapping[str, float | None]:
    """Seed by seed: both runs have the same weights, mismatch and spikes to begin with."""
    wanted, got = (values_of(each.outcomes, "validation", "accuracy") for each in (floating, ours))
    summary = Summary.of(wanted - got)
    return {"accuracy_loss": round(summary.mean, 12), "accuracy_loss_ci95": summary.ci95}
