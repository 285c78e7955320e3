"""The same online Yin-Yang training in Brian2, snnTorch and spikeloop, on one core each.

Every row starts from the same weights and sees the same samples. The weights that it learns are
scored by spikeloop on the test split. Times are processor times, without compilation. The rows
take turns, so that a slow spell of the machine meets them all, and each keeps its fastest time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import header, row

from spikeloop.config.derive import nominal_of
from spikeloop.config.loading import changed, load_config
from spikeloop.config.resolving import dataset_for
from spikeloop.config.schema import Config
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.golden_model.engine import Engine
from spikeloop.support.cache import cached_build
from spikeloop.support.errors import SpikeloopError, ToolError
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import evaluate
from spikeloop.training.loop import rows_at, train
from spikeloop.training.run import Run

PEERS = Path(__file__).resolve().parent / "peers"
BRIAN2_PACKAGES = ["brian2==2.9.0", "numpy<2.2", "setuptools"]
BRIAN2, BRIAN2_CLOCK_EVERY = "Brian2", 1000  # steps
MANY = 32  # seeds
PARTS = ("brian2", "fixed", "float", "stock", "snntorch", "rtl", "others")
OTHER_WORKLOADS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "`yinyang`, offline": ("yinyang", 16, {"learning.mode": "offline"}),
    "`yinyang`, population 4": ("yinyang", 16, {"network.population": 4}),
    "`binary`": ("binary", 16, {}),
    "`yinyang-hidden`, 4-64-3": ("yinyang-hidden", 1, {}),
}
MNIST_WORKLOADS = {"`mnist`, 784-10": "mnist", "`mnist-hidden`, 784-256-10": "mnist-hidden"}


@dataclass
class Entry:
    name: str
    runs: list[Run]  # untrained
    training: Callable[[list[Run]], float]  # trains the runs, and gives the seconds
    once: bool = False  # too slow to repeat
    trained: list[Run] = field(default_factory=list)
    seconds: float = np.inf

    def take_turn(self) -> None:
        self.trained = [Run(run.config, run.dataset, run.network.copy()) for run in self.runs]
        self.seconds = min(self.seconds, self.training(self.trained))

    @property
    def million_steps_per_second(self) -> float:
        return sum(run.total * run.config.encoding.steps for run in self.runs) / self.seconds / 1e6

    def accuracy(self) -> str:
        tests = [run.dataset.test for run in self.trained]
        accuracies = [each.accuracy for each in evaluate(self.trained, tests, CompiledEngine(1))]
        spread = f" ± {np.std(accuracies, ddof=1):.3f}" if len(accuracies) > 1 else ""
        return f"{np.mean(accuracies):.3f}{spread}"


def start_runs(config: Config, seeds: int, floating: bool, samples: int | None = None) -> list[Run]:
    dataset = dataset_for(config)
    overrides: dict[str, Any] = {"evaluation.curve_points": 0}
    if samples is not None:
        overrides["learning.epochs"] = samples / len(dataset.train)
    configs = [changed(config, overrides | {"seed": seed}) for seed in range(seeds)]
    return [Run.start(each, dataset, floating=floating) for each in configs]


def ours(name: str, engine: Engine, runs: list[Run], once: bool = False) -> Entry:
    """Whole trainings, the Python training loop included."""

    def training(runs: list[Run]) -> float:
        start = time.process_time()
        train(runs, engine)
        return time.process_time() - start

    floating = runs[0].network.architecture.precision is None
    training(start_runs(runs[0].config, len(runs), floating, samples=2))  # compiles
    return Entry(name, runs, training, once)


def task_of(runs: list[Run]) -> dict[str, Any]:
    """What a peer needs. Its arrays have a first axis of seeds."""
    config, schema, nominal = runs[0].config, runs[0].dataset.schema, nominal_of(runs[0].config)
    shown = [run.dataset.train[rows_at(run, np.arange(run.total))] for run in runs]
    features = [schema.scale(np.asarray(rows.features)) for rows in shown]
    is_label = np.eye(schema.classes)[[rows.labels for rows in shown]]
    last_factor = 0 if config.learning.schedule == "linear" else 1
    return {
        "dt_ms": config.encoding.dt_ms,
        "steps": config.encoding.steps,
        "keep_i": 1 - 1 / nominal.tau_c,
        "keep_v": 1 - 1 / nominal.tau_m,
        "keep_u": 1 - 1 / nominal.tau_u,
        "v_th": nominal.v_th,
        "u_th": nominal.u_th,
        "rates": config.learning.rate * np.linspace(1, last_factor, runs[0].total),
        "input_hz": np.interp(features, (0, 1), config.encoding.input_hz),
        "target_hz": np.interp(is_label, (0, 1), config.encoding.target_hz),
        "weights": np.array([run.network.output.weights for run in runs]),
    }


def peer(
    stack: ExitStack, name: str, python: Path, script: str, runs: list[Run], **options: int
) -> Entry:
    """A process that waits between its turns; see peers/serving.py."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    task, result = folder / "task.npz", folder / "result.npz"
    np.savez(task, **task_of(runs), **options)
    command, pipe = [python.absolute(), PEERS / script, task, result], subprocess.PIPE
    process = stack.enter_context(
        subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, bufsize=0)
    )

    def training(runs: list[Run]) -> float:
        with suppress(BrokenPipeError):
            process.stdin.write(b"\n")
        if not process.stdout.readline():
            raise ToolError(f"{name} stopped: its own message is above")
        with np.load(result) as learned:
            for run, weights in zip(runs, learned["weights"], strict=True):
                run.network.set_real_weights([weights])
            return learned["seconds"].item()

    return Entry(name, runs, training)


def brian2_python() -> Path:
    """Brian2 needs an older NumPy, so it gets an environment of its own in the cache folder."""

    def install(folder: Path) -> None:
        venv.create(folder, with_pip=True)
        command = [str(folder / "bin/python"), "-m", "pip", "install", "-q", *BRIAN2_PACKAGES]
        subprocess.run(command, check=True)

    return cached_build("brian2", [sys.version, *BRIAN2_PACKAGES], install) / "bin/python"


def entries_of(part: str, options: argparse.Namespace, stack: ExitStack) -> Iterator[Entry]:
    config, engine = load_config("yinyang"), CompiledEngine(threads=1)

    def brian2(name: str, seeds: int, clock_every: int) -> Entry:
        python, runs = options.brian2_python or brian2_python(), start_runs(config, seeds, True)
        return peer(stack, name, python, "brian2_training.py", runs, clock_every=clock_every)

    if part == "brian2":
        yield from (brian2(BRIAN2, seeds, BRIAN2_CLOCK_EVERY) for seeds in (1, MANY))
    elif part == "stock":
        yield brian2("Brian2, stock", 1, clock_every=1)
    elif part == "snntorch":
        for seeds in (1, MANY):
            runs = start_runs(config, seeds, True, options.snntorch_samples)
            yield peer(stack, "snnTorch", options.snntorch_python, "snntorch_training.py", runs)
        yield ours("`float`", engine, runs)
    elif part == "rtl":
        yield ours("`rtl`", engine_named("rtl", config), start_runs(config, 1, False), once=True)
    else:
        for seeds in (1, MANY):
            yield ours(f"`{part}`", engine, start_runs(config, seeds, part == "float"))


def other_workloads(mnist: str | None) -> Iterator[Entry]:
    workloads = dict(OTHER_WORKLOADS)
    for name, preset in MNIST_WORKLOADS.items() if mnist else ():
        workloads[name] = preset, 1, {"data.source": mnist}
    for name, (preset, seeds, overrides) in workloads.items():
        runs = start_runs(load_config(preset, overrides), seeds, False)
        yield ours(name, CompiledEngine(threads=1), runs)


def take_turns(entries: list[Entry], repeats: int) -> None:
    for turn in range(repeats):
        for entry in entries:
            if turn == 0 or not entry.once:
                entry.take_turn()


def print_comparison(entries: list[Entry]) -> None:
    """A ratio is against Brian2 with as many seeds."""
    brian2 = {len(each.runs): each for each in entries if each.name == BRIAN2}
    header("Engine", "Seeds", "Samples", "Million steps/s", "Times Brian2", "Test accuracy")
    for entry in sorted(entries, key=lambda each: len(each.runs)):
        seeds, speed = len(entry.runs), entry.million_steps_per_second
        ratio = f"{speed / brian2[seeds].million_steps_per_second:.2g}" if brian2 else ""
        row(entry.name, seeds, f"{entry.runs[0].total:,}", f"{speed:.3g}", ratio, entry.accuracy())


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="parts to run")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of these counts")
    parser.add_argument("--snntorch-samples", type=int, default=300, help="it is too slow for all")
    parser.add_argument("--brian2-python", type=Path, help="a Python that already has Brian2")
    parser.add_argument(
        "--snntorch-python", type=Path, default=sys.executable, help="a Python that has snnTorch"
    )
    parser.add_argument("--mnist", metavar="FOLDER", help="also time the MNIST presets")
    options = parser.parse_args()
    if min(options.repeats, options.snntorch_samples) < 1:
        parser.error("--repeats and --snntorch-samples must be at least 1")
    for python in filter(None, (options.brian2_python, options.snntorch_python)):
        if not python.is_file():
            parser.error(f"{python}: no such file")
    probe = "import importlib.util as u; exit(not u.find_spec('snntorch'))"
    if "snntorch" in options.only and subprocess.call([options.snntorch_python, "-c", probe]):
        parser.error("no snnTorch: run `pip install torch snntorch`, or give --snntorch-python")
    return options


def report(options: argparse.Namespace) -> None:
    with ExitStack() as stack:
        parts = [part for part in PARTS if part in options.only and part != "others"]
        entries = [entry for part in parts for entry in entries_of(part, options, stack)]
        others = list(other_workloads(options.mnist)) if "others" in options.only else []
        take_turns(entries + others, options.repeats)
    if entries:
        print_comparison(entries)
    if others:
        header("Workload", "Seeds", "Million steps/s")
        for entry in others:
            row(entry.name, len(entry.runs), f"{entry.million_steps_per_second:.3g}")


def main() -> None:
    options = parse_options()
    if hasattr(os, "sched_setaffinity"):  # the peers' processes inherit it
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    try:
        report(options)
    except SpikeloopError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
