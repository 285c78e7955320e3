"""From `--vary` options to checked points."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from spikeloop.config.derive import architecture_of
from spikeloop.config.loading import all_keys, as_key_holds, builtin, changed, flattened
from spikeloop.config.resolving import (
    check_sizes,
)
from spikeloop.config.schema import Config
from spikeloop.config.writing import value_text
from spikeloop.config.yaml_text import parse_value
from spikeloop.data.dataset import Dataset, Recordings
from spikeloop.studies.trials import Method
from spikeloop.support.errors import InputError
from spikeloop.training.presenting import recording_steps

ENGINE = "engine"  # varied like a config key
ENGINES = ("float", "fixed", "quantized")
MAX_POINTS, MAX_TRAININGS = 10_000, 100_000

Axes = dict[str, list[Any]]


@dataclass(frozen=True, eq=False)
class Point:
    values: dict[str, Any]  # of the varied keys
    method: Method
    config: Config
    dataset: Dataset


def parse_axes(texts: Iterable[str]) -> Axes:
    axes: Axes = {}
    for text in texts:
        name, _, listed = (part.strip() for part in text.partition("="))
        values = parse_value(f"[{listed}]")
        if not name or not values or not isinstance(values, list):
            raise InputError(f"--vary {text[:80]}: expected key=a,b,c, such as mismatch.cv=0,0.1")
        if name in axes:
            raise InputError(f"{name} is given twice: keep one --vary for it")
        axes[name] = values
    return axes


def checked_axes(vary: Mapping[str, Iterable[Any]], overrides: Mapping[str, Any]) -> Axes:
    if not isinstance(vary, Mapping):
        raise InputError("vary must map keys to values, as in {'mismatch.cv': [0, 0.1]}")
    axes: Axes = {}
    for name, given in vary.items():
        _check_name(str(name))
        is_listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        if not is_listed or not (values := list(map(builtin, islice(given, MAX_POINTS + 1)))):
            raise InputError(f"vary needs a list of values for {name}, not {given!r:.60}")
        if name in flattened(overrides):
            raise InputError(f"{name} is given twice: keep one --vary or --set for it")
        if len(set(map(value_text, values))) < len(values):
            raise InputError(f"--vary {name} lists a value twice")
        if name == ENGINE and (unknown := [each for each in values if each not in ENGINES]):
            raise InputError(f"--vary engine: {unknown[0]!r} is not one of {', '.join(ENGINES)}")
        axes[name] = values if name == ENGINE else as_key_holds(name, values)
    return axes


def _check_name(name: str) -> None:
    if name == "seed":
        raise InputError("seed cannot be varied: use --seeds N, and --set seed=FIRST")
    known = [*all_keys(), ENGINE]
    if name not in known:
        inside = [key for key in known if name in key.split(".")]
        close = inside or difflib.get_close_matches(name, known, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise InputError(f"--vary: unknown key {name[:80]}{hint}")


def check_size(points: int, seeds: int) -> None:
    if points > MAX_POINTS or points * seeds > MAX_TRAININGS:
        raise InputError(
            f"the sweep has {points:,} points and {points * seeds:,} trainings; the limits are "
            f"{MAX_POINTS:,} and {MAX_TRAININGS:,}: vary fewer values or lower --seeds"
        )


def described(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={shown(value)}" for name, value in values.items())


def shown(value: Any) -> str:
    return value if isinstance(value, str) else value_text(value)


def grid_points(
    resolve: Callable[[Mapping[str, Any]], tuple[Config, Dataset]],
    axes: Axes,
    engine: Method,
    seeds: int,
) -> list[Point]:
    """Each point is what `train` would run if the varied keys were given with --set."""
    check_size(math.prod(map(len, axes.values())), seeds)
    points = []
    for combination in product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        keys = {name: value for name, value in values.items() if name != ENGINE}
        try:
            point = Point(values, values.get(ENGINE, engine), *resolve(keys))
            check_point(point, seeds)
        except InputError as error:
            raise InputError(f"with {described(values)}: {error}" if values else error) from None
        points.append(point)
    return points


def check_point(point: Point, seeds: int) -> None:
    config, dataset = point.config, point.dataset
    check_sizes(config, dataset.schema)
    sizes = dataset.schema.inputs, dataset.schema.classes
    architecture_of(config, *sizes, floating=point.method == "float")
    changed(config, {"seed": config.seed + seeds - 1})
    if not len(dataset.validation) or not len(dataset.test):
        raise InputError("the data has too few rows for a validation and a test part")
    for split in (dataset.train, dataset.validation, dataset.test):
        if config.replays and isinstance(split.features, Recordings):
            longest = split.features[split.features.ends_ms.argmax(0, keepdims=True)]
            if (
                steps := recording_steps(longest, config.encoding.dt_ms)[0]
            ) > config.encoding.steps:
                raise InputError(
                    f"a recording has {steps:,} steps, and the replay buffer holds "
                    f"{config.encoding.steps:,}: raise encoding.steps"
                )
