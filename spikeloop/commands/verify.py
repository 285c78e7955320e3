"""`verify`."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from spikeloop.cocotb_tests import regression, simulators
from spikeloop.cocotb_tests.bins import Hits, merged
from spikeloop.cocotb_tests.plan import MISMATCH_LEVELS, Effort, Simulator, is_large
from spikeloop.cocotb_tests.random_designs import describe, design_coverage, random_subject
from spikeloop.cocotb_tests.verdict import Failure, Verdict
from spikeloop.commands.arguments import as_list, as_path, check_real, whole_or_none
from spikeloop.commands.results import Checked, results_folder
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides
from spikeloop.commands.subjects import subject_of
from spikeloop.config.loading import merged as merged_keys
from spikeloop.config.resolving import MNIST
from spikeloop.config.schema import Config
from spikeloop.config.writing import RESOLVED_CONFIG, assignments_of, save_config
from spikeloop.data.dataset import Dataset
from spikeloop.report.verify_report import bin_totals, config_page, designs_page
from spikeloop.support.earlier import keeping_inputs, superseding
from spikeloop.support.errors import InputError
from spikeloop.support.files import write_atomically
from spikeloop.support.messages import inform, note, warn
from spikeloop.support.plain import plain
from spikeloop.support.progress import Progress, progress_from

FILES = ("report.html", *regression.FILES, *(f"seed-[0-9]*/{name}" for name in regression.FILES))
UART_NOTE = "The core is checked behind its AXI ports. The UART bridge is not part of this check."
MAX_DESIGNS = 100_000
_DRAWN_MODES = ("online", "replay")
_TOTALS = ("steps_compared", "steps_run_freely", "values_compared", "mismatches")


@dataclass(frozen=True, kw_only=True, eq=False)
class VerifyResult(Checked):
    """A regression.

    Attributes:
        failure: The first, with its `message`, `difference`, `waveform` and repeat `command`.
        failures: With `designs`, each design's failure and `seed`.
        steps_compared: Steps with the core paused and compared after each.
        steps_run_freely: Steps at full speed, compared by their answers and final state.
        compared: What was compared after each step, in words.
        seed: Of the stimulus, or of the first design.
        line_coverage: The share of lines, if it was measured.
    """

    passed: bool
    failure: Failure | None
    simulator: str
    seed: int
    steps_compared: int
    steps_run_freely: int
    values_compared: int
    mismatches: int
    bins_hit: int
    bins: int
    junit: Path
    report: Path
    scenarios: tuple[str, ...] | None = None
    compared: str | None = None
    activity: dict[str, int] | None = None
    line_coverage: float | None = None
    notes: list[str] = field(default_factory=list)
    designs: int | None = None
    failures: list[dict[str, Any]] | None = None

    @property
    def problem(self) -> str | None:
        return None if self.passed else str(self.failure)


@keeping_inputs
def verify(
    config: ConfigSource | None = None,
    *,
    sim: Simulator = "verilator",
    effort: Effort | None = None,
    verilog: str | Path | None = None,
    sources: Sequence[str | Path] = (),
    defines: Sequence[str] = (),
    scenarios: Sequence[str] = (),
    scale: float = 1.0,
    seed: int | None = None,
    designs: int | None = None,
    data: Any = None,
    labels: Any = None,
    label: str | int | None = None,
    overrides: Overrides = None,
    out: str | Path | None = None,
    progress: bool | Progress = True,
) -> VerifyResult:
    """Check the Verilog against the golden model under cocotb, after every step.

    Args:
        sim: `"verilator"` or `"icarus"`.
        effort: `"short"`, `"quick"` or `"full"`, which is the default except with `designs`.
        verilog: An edited or synthesized core, in place of the generated one.
        sources: More Verilog files, such as cell models.
        defines: Verilog macros, as `"NAME"` or `"NAME=VALUE"`.
        scenarios: Run only these.
        scale: Multiplies the scenarios' lengths.
        seed: Of the stimulus, or of the first design; by default the config's.
        designs: In place of a config, draw so many designs. Every third replays, unless
            `overrides` has `learning.mode`, which is the only key that they take.
    """
    seed = whole_or_none("--seed", seed, 0)
    check_real("--scale", scale)
    designs = whole_or_none("--designs", designs, 1, MAX_DESIGNS)
    inputs, show = Inputs(config, overrides, data, labels, label), progress_from(progress)
    has_core, keys = config is not None or bool(inputs.keys), merged_keys({}, inputs.keys)
    mode = next((each for each in _DRAWN_MODES if keys == {"learning": {"mode": each}}), None)
    if designs and (config is not None or (keys and not mode) or verilog or sources):
        raise InputError(
            "--designs draws its own cores: leave out CONFIG, --verilog, and any --set but "
            "learning.mode=online or replay"
        )
    if not (designs or has_core):
        raise InputError("give a CONFIG, such as yinyang, or --designs N")
    options = _Options(
        sim,
        effort or ("quick" if designs else "full"),
        None if verilog is None else as_path("--verilog", verilog),
        [as_path("--source", each) for each in as_list(sources)],
        as_list(defines),
        as_list(scenarios),
        scale,
    )
    place = results_folder(out, "verify", "designs") if designs else inputs.folder(out, "verify")
    with place as folder:
        simulators.require(sim)
        if designs:
            return _check_designs(options, seed or 0, designs, mode, folder, show)
        return _check_config(options, inputs, seed, folder, show)


@dataclass(frozen=True)
class _Options:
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


def _flags(name: str, values: Iterable[object]) -> list[str]:
    return [word for value in values if value is not None for word in (name, str(value))]


def _core_arguments(inputs: Inputs, config: Config, folder: Path) -> list[str]:
    if isinstance(inputs.source, Config):
        return [str(save_config(config, folder / RESOLVED_CONFIG))]
    named = [] if inputs.source is None else [str(inputs.source)]
    named += _flags("--data", [inputs.data]) + _flags("--label", [inputs.label])
    return named + _flags("--set", assignments_of(inputs.overrides))


def _config_and_dataset(inputs: Inputs) -> tuple[Config, Dataset | None]:
    """A config that gives the sizes without the data is checked on drawn samples."""
    config = inputs.config()
    if config is None or inputs.data is not None:
        return inputs.with_dataset(config)
    if config.data.source == MNIST or config.network.inputs or config.network.classes:
        return config, None
    return inputs.with_dataset(config)


def _check_config(
    options: _Options, inputs: Inputs, seed: int | None, folder: Path, progress: Progress
) -> VerifyResult:
    config, dataset = _config_and_dataset(inputs)
    subject, seed = subject_of(config, dataset), config.seed if seed is None else int(seed)
    notes = [UART_NOTE] if config.hardware.interface == "uart" else []
    for each in notes:
        note(each)
    if options.sim == "icarus" and is_large(subject.design):
        warn("Icarus is slow to load this many weights; --sim verilator is much faster")
    is_whole = options.effort != "short" and not options.scenarios
    levels = {*MISMATCH_LEVELS, config.mismatch.of_neurons, config.mismatch.of_controllers}
    with superseding(folder, FILES):
        command = []  # none can repeat a run on samples that are only in memory
        if not inputs.in_memory:
            command = options.command(_core_arguments(inputs, config, folder), seed)
        with progress(f"Checking {describe(subject.design)} on {options.sim}"):
            verdict = regression.verify(
                subject,
                out=folder,
                seed=seed,
                mismatch=sorted(levels),
                line_coverage=is_whole and options.sim == "verilator" and options.verilog is None,
                command=command,
                **asdict(options),
            )
        page = config_page(verdict, describe(subject.design), command, notes, is_whole)
        return VerifyResult(
            **_totals([verdict], verdict.bins),
            junit=verdict.junit,
            report=page.save(folder / "report.html"),
            scenarios=verdict.scenarios,
            compared=verdict.compared,
            activity=verdict.activity,
            line_coverage=verdict.lines.share if verdict.lines else None,
            notes=notes,
        )


def _check_designs(
    options: _Options, first: int, count: int, mode: str | None, folder: Path, progress: Progress
) -> VerifyResult:
    """Goes on after a failure, since each design stands alone."""
    if first + count > 2**32:
        raise InputError(f"the seeds must stay below {2**32}: lower --seed")
    designs, verdicts = [], []
    drawing = ["--designs", "1", *_flags("--set", [mode and f"learning.mode={mode}"])]
    with superseding(folder, FILES):
        with progress(f"Checking {count} designs on {options.sim}", count) as advance:
            for seed in range(first, first + count):
                subject, levels = random_subject(seed, mode == "replay" if mode else None)
                command, out = options.command(drawing, seed), folder / f"seed-{seed}"
                verdict = regression.verify(
                    subject, out=out, seed=seed, mismatch=levels, command=command, **asdict(options)
                )
                ending = "passed" if verdict.passed else f"FAILED: {verdict.failure}"
                inform(f"seed {seed} ({describe(subject.design)}): {ending}")
                designs.append(subject.design)
                verdicts.append(verdict)
                advance(1)
        bins = merged([design_coverage(designs).hits, *(each.bins for each in verdicts)])
        page = designs_page(verdicts, list(map(describe, designs)), bins)
        return VerifyResult(
            **_totals(verdicts, bins),
            junit=write_atomically(folder / "results.xml", _joined_junit(verdicts)),
            report=page.save(folder / "report.html"),
            designs=count,
            failures=[
                {"seed": each.seed, **plain(each.failure)} for each in verdicts if each.failure
            ],
        )


def _totals(verdicts: list[Verdict], bins: Hits) -> dict[str, Any]:
    failure = next((each.failure for each in verdicts if each.failure), None)
    return {
        "passed": failure is None,
        "failure": failure,
        "simulator": verdicts[0].simulator,
        "seed": verdicts[0].seed,
        **{name: sum(getattr(each, name) for each in verdicts) for name in _TOTALS},
        **dict(zip(("bins_hit", "bins"), bin_totals(bins), strict=True)),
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
