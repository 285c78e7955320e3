"""The accuracy of the yinyang-hidden, mnist and mnist-hidden presets, in fixed point.

Prints a Markdown table, and exits with status 1 if a preset falls below its floor. Times are
processor times for training and scoring.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from hardware import SMALLER_MNIST
from markdown_table import header, row

from spikeloop import SpikeloopError
from spikeloop.commands.sources import Inputs
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import evaluate
from spikeloop.training.loop import train
from spikeloop.training.session import start_runs

MISMATCH = {"mismatch.cv": 0.2}
LARGEST_LOSS_TO_MISMATCH = 0.02
TWO_LAYERS = {"network.hidden": [128, 64]}
TWO_SLOWER_LAYERS = {**TWO_LAYERS, "learning.hidden_rate": 0.006}
# ODIN's protocol. Fewer inputs and fewer samples both call for a higher rate.
ODIN = {"data.image_size": 16, "learning.epochs": 6000 / 50_000, "learning.rate": 0.008}
ODIN_4_BITS = {**ODIN, "precision.weight_bits": 4, "precision.weight_range": 1}


@dataclass(frozen=True)
class Case:
    preset: str
    name: str = "as shipped"
    overrides: dict[str, Any] = field(default_factory=dict)
    floor: float | None = None

    @property
    def needs_mnist(self) -> bool:
        return self.preset.startswith("mnist")

    @property
    def seeds(self) -> int:
        return 3 if self.needs_mnist else 10

    def frozen(self) -> "Case":
        return replace(self, overrides={**self.overrides, "learning.hidden_rate": 0})


CASES = (
    Case("yinyang-hidden", floor=0.97),
    Case("yinyang-hidden", "20% mismatch", MISMATCH),
    Case("yinyang-hidden", "16 hidden", {"network.hidden": [16]}),
    Case("yinyang-hidden", "hidden [128, 64]", TWO_LAYERS),
    Case("yinyang-hidden", "hidden [128, 64], hidden rate 0.006", TWO_SLOWER_LAYERS),
    Case("mnist", floor=0.89),
    Case("mnist", "20% mismatch", MISMATCH),
    Case("mnist", "16 x 16, one pass over 6,000", ODIN),
    Case("mnist", "the same with 4-bit weights", ODIN_4_BITS),
    Case("mnist-hidden", floor=0.955),
    Case("mnist-hidden", "20% mismatch", MISMATCH),
    Case("mnist-hidden", "hidden [128, 64]", TWO_LAYERS),
)
ABLATIONS = (
    Case("yinyang-hidden"),
    Case("yinyang-hidden", "no upper gate", {"learning.gate_high": None}),
    Case("yinyang-hidden", "two-sided control", {"controller.one_sided": False}),
    Case("yinyang-hidden", "no settling", {"learning.settle_steps": 0}),
    Case("yinyang-hidden", "no reset", {"learning.reset": False}),
    Case("yinyang-hidden", "constant rates", {"learning.schedule": "constant"}),
    Case("yinyang-hidden", "Poisson spikes", {"encoding.kind": "poisson"}),
    Case("yinyang-hidden", "12-bit weights", {"precision.weight_bits": 12}),
    Case("yinyang-hidden", "24-bit state", {"precision.state_bits": 24}),
)


def varied(base: Case, key: str, *values: float) -> list[Case]:
    return [
        replace(base, name=f"{base.name}, `{key}={value}`", overrides=base.overrides | {key: value})
        for value in values
    ]


# Every setting in CASES that is not a preset's own, beside its alternatives.
CHOICES = (
    *varied(
        Case("yinyang-hidden", "hidden [128, 64]", TWO_LAYERS),
        "learning.hidden_rate",
        *(0.0015, 0.003, 0.006, 0.012, 0.03),
    ),
    *varied(Case("mnist", "16 x 16", ODIN), "learning.rate", 0.002, 0.004, 0.008, 0.016, 0.032),
    *varied(Case("mnist", "16 x 16, 4 bits", ODIN_4_BITS), "precision.weight_range", 0.5, 1, 2, 4),
    Case("mnist"),
    Case("mnist", "as on the iCEBreaker", SMALLER_MNIST),
)


@dataclass(frozen=True)
class Result:
    accuracies: np.ndarray
    seconds_a_seed: float

    def __str__(self) -> str:
        return f"{self.accuracies.mean():.3f} ± {self.accuracies.std(ddof=1):.3f}"


def measure(case: Case, split: str, mnist: Path | None) -> Result:
    overrides = {**case.overrides, "evaluation.curve_points": 0}
    if case.needs_mnist:
        overrides["data.source"] = str(mnist)
    config, dataset = Inputs(case.preset, overrides).with_dataset()
    engine = engine_named("fixed", config)
    runs = start_runs(config, dataset, "fixed", case.seeds)
    start = time.process_time()
    train(runs, engine)
    scores = evaluate(runs, [getattr(dataset, split)] * len(runs), engine)
    seconds = time.process_time() - start
    return Result(np.array([each.accuracy for each in scores]), seconds / len(runs))


def shortfalls(means: dict[tuple[str, str], float]) -> Iterator[str]:
    for case in CASES:
        mean = means.get((case.preset, case.name))
        if mean is not None and case.floor is not None and mean < case.floor:
            yield f"{case.preset} reaches {mean:.4f}, under its floor of {case.floor}"
    loss = means["yinyang-hidden", "as shipped"] - means["yinyang-hidden", "20% mismatch"]
    if loss > LARGEST_LOSS_TO_MISMATCH:
        yield f"yinyang-hidden loses {loss:.4f} to mismatch, over {LARGEST_LOSS_TO_MISMATCH}"


def report_presets(mnist: Path | None) -> list[str]:
    header("Preset", "Variant", "Seeds", "Test accuracy", "Hidden frozen", "Seconds a seed")
    means = {}
    for case in CASES:
        if case.needs_mnist and mnist is None:
            row(f"`{case.preset}`", case.name, 0, "not run: give --mnist", "", "")
            continue
        result = measure(case, "test", mnist)
        twin = measure(case.frozen(), "test", mnist) if "hidden" in case.preset else ""
        row(f"`{case.preset}`", case.name, case.seeds, result, twin, f"{result.seconds_a_seed:.1f}")
        means[case.preset, case.name] = float(result.accuracies.mean())
    return list(shortfalls(means))


def report_ablations() -> None:
    header("Variant of `yinyang-hidden`", "Validation accuracy")
    for case in ABLATIONS:
        row(case.name, measure(case, "validation", None))


def report_choices(mnist: Path | None) -> None:
    header("Preset", "Variant", "Validation accuracy", "Worst seed")
    for case in CHOICES:
        if case.needs_mnist and mnist is None:
            row(f"`{case.preset}`", case.name, "not run: give --mnist", "")
            continue
        result = measure(case, "validation", mnist)
        row(f"`{case.preset}`", case.name, result, f"{result.accuracies.min():.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mnist", type=Path, metavar="DIR", help="folder of MNIST's IDX files")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--ablations", action="store_true", help="change one setting at a time")
    instead.add_argument(
        "--choices", action="store_true", help="compare the variants' settings on validation data"
    )
    arguments = parser.parse_args()
    if arguments.mnist and not arguments.mnist.is_dir():
        parser.error(f"{arguments.mnist}: no such folder")
    try:
        if arguments.ablations:
            report_ablations()
        elif arguments.choices:
            report_choices(arguments.mnist)
        elif missed := report_presets(arguments.mnist):
            parser.exit(1, "".join(f"missed: {line}\n" for line in missed))
    except SpikeloopError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
