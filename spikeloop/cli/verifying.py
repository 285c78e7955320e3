"""The work of `spikeloop verify`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from spikeloop.cli import inputs, output
from spikeloop.cocotb_tests import regression, simulators
from spikeloop.cocotb_tests.bins import Hits, merged
from spikeloop.cocotb_tests.plan import MISMATCH_LEVELS, is_large
from spikeloop.cocotb_tests.random_designs import describe, design_coverage, random_subject
from spikeloop.cocotb_tests.verdict import Verdict
from spikeloop.commands.subjects import subject_of
from spikeloop.config.loading import load_config
from spikeloop.config.resolving import MNIST, dataset_for
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset
from spikeloop.report.verify_report import bin_totals, config_page, designs_page
from spikeloop.support.earlier import superseding
from spikeloop.support.errors import InputError
from spikeloop.support.files import write_atomically

FILES = ("report.html", *regression.FILES, *(f"seed-[0-9]*/{name}" for name in regression.FILES))
UART_NOTE = "The core is checked behind its AXI ports. The UART bridge is not part of this check."


@dataclass(frozen=True)
class Request:
    """Named as `regression.verify` names them."""

    sim: str
    effort: str
    verilog: Path | None
    extra_sources: list[Path]
    defines: list[str]
    scenarios: list[str]
    scale: float

    def command(self, core: list[str], seed: int) -> list[str]:
        return [
            *("spikeloop", "verify", *core, "--seed", str(seed)),
            *("--sim", self.sim, "--effort", self.effort),
            *_flags("--scale", [self.scale] if self.scale != 1 else []),
            *_flags("--scenario", self.scenarios),
            *_flags("--verilog", [self.verilog]),
            *_flags("--source", self.extra_sources),
            *_flags("--define", self.defines),
        ]


@dataclass(frozen=True)
class CoreChoice:
    source: str | None
    assignments: list[str]
    data: str | None
    label: str | None

    @property
    def arguments(self) -> list[str]:
        named = [self.source] if self.source else []
        named += _flags("--data", [self.data]) + _flags("--label", [self.label])
        return named + _flags("--set", self.assignments)

    def load(self) -> tuple[Config, Dataset | None]:
        """A config that gives the sizes without the data is checked on drawn samples."""
        if self.source is None or self.data is not None:
            return inputs.config_and_dataset(self.source, self.assignments, self.data, self.label)
        config = load_config(self.source, inputs.overrides_of(self.assignments, None, self.label))
        if config.data.source == MNIST or config.network.inputs or config.network.classes:
            return config, None
        return config, dataset_for(config)


def _flags(name: str, values: Iterable[object]) -> list[str]:
    return [word for value in values if value is not None for word in (name, str(value))]


def check_config(
    request: Request, core: CoreChoice, seed: int | None, folder: Path, as_json: bool
) -> None:
    simulators.require(request.sim)
    config, dataset = core.load()
    subject, seed = subject_of(config, dataset), config.seed if seed is None else seed
    notes = [UART_NOTE] if config.hardware.interface == "uart" else []
    for note in notes:
        output.note(note)
    if request.sim == "icarus" and is_large(subject.design):
        output.warn("Icarus is slow to load this many weights; --sim verilator is much faster")
    is_whole = request.effort != "short" and not request.scenarios
    levels = {*MISMATCH_LEVELS, config.mismatch.of_neurons, config.mismatch.of_controllers}
    command = request.command(core.arguments, seed)
    with superseding(folder, FILES):
        with output.progress(f"Checking {describe(subject.design)} on {request.sim}"):
            verdict = regression.verify(
                subject,
                out=folder,
                seed=seed,
                mismatch=sorted(levels),
                line_coverage=is_whole and request.sim == "verilator" and request.verilog is None,
                command=command,
                **asdict(request),
            )
        page = config_page(verdict, describe(subject.design), command, notes, is_whole)
        result = verdict.to_json() | _bin_figures(verdict.bins) | {"notes": notes}
        result["line_coverage"] = verdict.lines and verdict.lines.share
        result["report"] = page.save(folder / "report.html")
    summary = _summary(result) | {"compared": verdict.compared}
    if verdict.lines:
        summary["line coverage"] = f"{verdict.lines.share:.1%}"
    output.finish(result, as_json, summary | {"junit": verdict.junit, "report": result["report"]})
    verdict.require()


def check_designs(request: Request, first: int, count: int, folder: Path, as_json: bool) -> None:
    """Goes on after a failure, since each design stands alone."""
    simulators.require(request.sim)
    if first + count > 2**32:
        raise InputError(f"the seeds must stay below {2**32}: lower --seed")
    with superseding(folder, FILES):
        result, failed = _check_designs(request, first, count, folder)
    files = {name: result[name] for name in ("junit", "report")}
    output.finish(result, as_json, {"designs": count, **_summary(result), **files})
    for each in failed:
        each.require()


def _check_designs(
    request: Request, first: int, count: int, folder: Path
) -> tuple[dict[str, Any], list[Verdict]]:
    designs, verdicts = [], []
    with output.progress(f"Checking {count} designs on {request.sim}", count) as advance:
        for seed in range(first, first + count):
            subject, levels = random_subject(seed)
            command = request.command(["--designs", "1"], seed)
            out = folder / f"seed-{seed}"
            verdict = regression.verify(
                subject, out=out, seed=seed, mismatch=levels, command=command, **asdict(request)
            )
            ending = "passed" if verdict.passed else f"FAILED: {verdict.failure}"
            output.note(f"seed {seed} ({describe(subject.design)}): {ending}")
            designs.append(subject.design)
            verdicts.append(verdict)
            advance(1)

    bins = merged([design_coverage(designs).hits, *(each.bins for each in verdicts)])
    page = designs_page(verdicts, list(map(describe, designs)), bins)
    failed = [each for each in verdicts if not each.passed]
    result: dict[str, Any] = {"passed": not failed, "designs": count, **_bin_figures(bins)}
    for name in ("steps_compared", "steps_run_freely", "values_compared", "mismatches"):
        result[name] = sum(getattr(each, name) for each in verdicts)
    result["failures"] = [{"seed": each.seed, **each.to_json()["failure"]} for each in failed]
    files = {
        "junit": write_atomically(folder / "results.xml", _joined_junit(verdicts)),
        "report": page.save(folder / "report.html"),
    }
    return result | files, failed


def _bin_figures(bins: Hits) -> dict[str, int]:
    return dict(zip(("bins_hit", "bins"), bin_totals(bins), strict=True))


def _summary(result: dict[str, Any]) -> dict[str, object]:
    return {
        "result": "passed" if result["passed"] else "FAILED",
        "steps compared": f"{result['steps_compared']:,} single steps",
        "steps at full speed": f"{result['steps_run_freely']:,}, by their answers and final state",
        "mismatches": result["mismatches"],
        "coverage bins hit": f"{result['bins_hit']} of {result['bins']}",
    }


def _joined_junit(verdicts: list[Verdict]) -> str:
    root = ElementTree.Element("testsuites", name="spikeloop random designs")
    for verdict in verdicts:
        for suite in ElementTree.parse(verdict.junit).iter("testsuite"):
            suite.set("name", f"seed {verdict.seed}")
            for case in suite.iter("testcase"):
                case.set("classname", f"seed_{verdict.seed}")
            root.append(suite)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True)
