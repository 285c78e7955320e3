"""The work of `spikeloop run`. The models and cocotb share one thread, and the RTL has another."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from spikeloop.cli import output, training
from spikeloop.cocotb_tests import regression, simulators
from spikeloop.cocotb_tests.verdict import Verdict
from spikeloop.commands.generate import CORE_FILES, write_core
from spikeloop.commands.subjects import verify_config
from spikeloop.config.hardware import design_of
from spikeloop.config.loading import changed
from spikeloop.config.schema import Config
from spikeloop.config.writing import RESOLVED_CONFIG
from spikeloop.data.dataset import Dataset
from spikeloop.golden_model.engine import Engine
from spikeloop.report.run_report import Findings, Tested, run_page
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.simulation.core_engine import CoreEngine
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.storage.checkpoint import Checkpoint, save_checkpoint
from spikeloop.support.earlier import superseding
from spikeloop.support.files import write_atomically
from spikeloop.training.cosimulation import Check, Record, compare, record_training, steps_in
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import Query, count_spikes, evaluation_steps
from spikeloop.training.run import Run
from spikeloop.training.scores import score
from spikeloop.training.session import require_online, train_timed

SLOW_RTL = 2e10  # steps times weights; roughly ten minutes of simulation
FILES = (
    "report.html",
    *CORE_FILES,
    RESOLVED_CONFIG,
    *(f"cocotb/{name}" for name in regression.FILES),
)


def run_all(
    name: str,
    config: Config,
    dataset: Dataset,
    weights: Path | None,
    rtl_samples: int | None,
    folder: Path,
) -> dict[str, Any]:
    with superseding(folder, FILES):
        return _run_all(name, config, dataset, weights, rtl_samples, folder)


def _repeat_command(weights: Path | None, rtl_samples: int | None, folder: Path) -> list[str]:
    """The saved config stands for CONFIG, --set, --data and --label."""
    command = ["spikeloop", "run", str(folder / RESOLVED_CONFIG)]
    if weights:
        checkpoint = folder / "checkpoint.npz"
        if weights.resolve() == checkpoint.resolve():  # soon to be replaced
            weights = write_atomically(folder / "initial-weights.npz", checkpoint.read_bytes())
        command += ["--weights", str(weights.absolute())]
    return command + ([] if rtl_samples is None else ["--rtl-samples", str(rtl_samples)])


def _run_all(
    name: str,
    config: Config,
    dataset: Dataset,
    weights: Path | None,
    rtl_samples: int | None,
    folder: Path,
) -> dict[str, Any]:
    require_online(config)
    simulators.require("verilator")
    fixed, floating = (Run.start(config, dataset, floating=each) for each in (False, True))
    design = design_of(config, fixed.network.architecture)
    warnings = training.load_weights([fixed, floating], weights) if weights else []
    warnings = training.announce(fixed, warnings)
    untrained = Run(config, dataset, fixed.network.copy())
    sizes = _rtl_sizes(fixed, rtl_samples)
    engine = engine_named("fixed", config)
    models = _Models(fixed, floating, engine, folder)
    command = _repeat_command(weights, rtl_samples, folder)

    # Yosys, Verilator and the bench's compilers take turns: together they would pass 1 GB.
    with output.progress("Generating Verilog"):
        files = write_core(config, design, folder)
    with ThreadPoolExecutor(1) as worker:
        try:
            modelled = worker.submit(models.train, *sizes)
            with output.progress("Compiling the RTL"):
                device = Device(design, VerilatedCore(design))
            benched = worker.submit(_bench, models, design, folder, command)
            core = _train_rtl(
                untrained, device, sizes, lambda: modelled.done() and modelled.result()
            )
            with output.progress("Checking every step under cocotb"):
                (model, tested), verdict = modelled.result(), benched.result()
        except BaseException:
            models.stop.set()
            raise

    checks = [_bench_check(verdict), *compare(model, core)]
    steps = steps_in(core, fixed) + verdict.steps_compared
    warnings += training.diagnose([fixed], [tested[0].scores])
    files = {"checkpoint": folder / "checkpoint.npz", **files}
    findings = Findings(
        name,
        untrained,
        tested[0],
        tested[1],
        checks,
        steps,
        sizes[0],
        warnings,
        files,
        verdict.steps_compared,
    )
    with output.progress("Writing the report"):
        report = run_page(findings, engine).save(folder / "report.html")
    return {**_result(findings), "cocotb": verdict.to_json(), **files, "report": report}


def _rtl_sizes(run: Run, limit: int | None) -> tuple[int, int]:
    """The training samples and test rows that the RTL is given."""
    samples, rows = run.total, len(run.dataset.test)
    if limit is not None:
        return min(samples, limit), min(rows, limit)
    weights = sum(layer.weights.size for layer in run.network.layers)
    if samples * run.config.encoding.steps * weights > SLOW_RTL:
        output.note("the RTL will take long over this training: --rtl-samples N shortens its part")
    return samples, rows


class _Models:
    """The fixed-point and floating-point trainings, which another thread can stop."""

    def __init__(self, fixed: Run, floating: Run, engine: Engine, folder: Path) -> None:
        self.fixed, self.stop = fixed, threading.Event()
        self._floating, self._engine, self._folder = floating, engine, folder
        self.is_done = False

    def train(self, samples: int, test_rows: int) -> tuple[Record, list[Tested]]:
        runs, engine = [self.fixed, self._floating], self._engine
        try:
            record = record_training(self.fixed, engine, samples, test_rows, self._go_on)
            train_timed([self.fixed], engine, None, self._go_on)
        except CancelledError:
            if self.fixed.presented:
                training.save_unfinished([self.fixed], self._folder)
            raise
        save_checkpoint(Checkpoint.of(self.fixed), self._folder / "checkpoint.npz")
        train_timed([self._floating], engine, None, self._go_on)
        config, test = self.fixed.config, self.fixed.dataset.test
        queries = [Query(config, run.dataset.schema, run.network, test) for run in runs]
        tested = [
            Tested(run, counts, score(config, counts, test.labels, evaluation_steps(config)))
            for run, counts in zip(runs, count_spikes(queries, engine), strict=True)
        ]
        self.is_done = True
        return record, tested

    def _go_on(self, _: object) -> None:
        if self.stop.is_set():
            raise CancelledError


def _train_rtl(
    untrained: Run, device: Device, sizes: tuple[int, int], poll: Callable[[], object]
) -> Record:
    """`poll` raises what the other thread has failed with."""
    config = changed(untrained.config, {"evaluation.curve_points": 0})
    run = replace(untrained, config=config, network=untrained.network.copy(), curve=[])
    with output.progress("Training the RTL", sum(sizes)) as advance:
        engine = CoreEngine(lambda architecture: device)
        return record_training(run, engine, *sizes, lambda done: (advance(done), poll()))


def _bench(models: _Models, design: Design, folder: Path, command: list[str]) -> Verdict:
    """The trained network learns on from its own data, compared after every step."""
    if models.stop.is_set() or not models.is_done:
        raise CancelledError
    run = models.fixed
    return verify_config(
        run.config,
        run.dataset,
        out=folder / "cocotb",
        network=run.network.copy(),
        design=design,
        effort="short",
        command=command,
    )


def _bench_check(verdict: Verdict) -> Check:
    what = f"Steps under cocotb. {verdict.compared}"
    first = None if verdict.passed else f"under cocotb, {verdict.failure}"
    return Check(
        what, verdict.steps_compared, max(verdict.mismatches, int(not verdict.passed)), first
    )


def _result(findings: Findings) -> dict[str, Any]:
    return {
        "test_accuracy": findings.fixed.scores.accuracy,
        "target_error_hz": findings.fixed.scores.target_error_hz,
        "float_test_accuracy": findings.floating.scores.accuracy,
        "steps_compared": findings.steps_compared,
        "steps_compared_in_full": findings.steps_in_full,
        "steps_compared_by_counts": findings.steps_by_counts,
        "rtl_samples": findings.rtl_samples,
        "mismatches": findings.mismatches,
        "first_mismatch": next((check.first for check in findings.checks if check.first), None),
        "checks": [asdict(check) for check in findings.checks],
        "achieved": training.achieved_of(findings.fixed.run),
        "warnings": findings.warnings,
    }
