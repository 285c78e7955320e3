"""A config's core on a target: the flow, its simulated speed, and a check of its netlist."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spikeloop.cocotb_tests import simulators
from spikeloop.cocotb_tests.plan import Subject
from spikeloop.cocotb_tests.verdict import Verdict
from spikeloop.cocotb_tests.verilator import find_compiler, find_verilator
from spikeloop.config.derive import nominal_of, settings_of, training_mode_of
from spikeloop.config.hardware import design_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset
from spikeloop.fpga import asic, netlist_check, throughput
from spikeloop.fpga.board_flow import build_for_board, file_names
from spikeloop.fpga.boards import ASIC, BOARDS
from spikeloop.fpga.results import Built, Stage, quietly
from spikeloop.fpga.throughput import Throughput
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.errors import InputError
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.samples import TEST, Samples, spike_odds
from spikeloop.rtl.design import Design
from spikeloop.rtl.image import Preload
from spikeloop.rtl.uart.top import UART_TOP, uart_verilog
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.presenting import samples_of

TARGETS = (*BOARDS, ASIC)
TIMED_SAMPLES = 32


@dataclass(frozen=True)
class Request:
    """What the config does not say about a build."""

    target: str
    preload: bool = False  # put the network in the bitstream
    placement_seed: int = 1
    liberty: Path | None = None
    simulate: bool = False
    cell_models: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        if self.target not in TARGETS:
            raise InputError(f"unknown target {self.target!r}: choose {', '.join(TARGETS)}")
        if self.target == ASIC:
            self._check_for_asic()
        elif self.liberty or self.cell_models:
            raise InputError("--liberty and --cell-models are for --target asic")
        elif self.simulate:
            netlist_check.require_cell_models(BOARDS[self.target])

    def _check_for_asic(self) -> None:
        if self.liberty is None:
            raise InputError("--target asic needs a cell library: give --liberty FILE")
        if self.preload:
            raise InputError(
                "an ASIC's memories are empty at power-up, so it cannot start from a checkpoint: "
                "build from the config, and load the weights that `spikeloop export` writes"
            )
        if self.simulate != bool(self.cell_models):
            raise InputError("a gate-level run needs both --simulate and --cell-models FILE")
        for path in self.cell_models:
            if not path.is_file():
                raise InputError(f"{path}: no such file of cell models")


@dataclass(frozen=True)
class Build:
    request: Request
    built: Built
    learning: Throughput
    inference: Throughput
    timed_on: str  # which samples
    baud: int | None  # None without a UART
    verdict: Verdict | None


def files_of(target: str) -> list[str]:
    """The names in `Built.files`."""
    return list(asic.FILES) if target == ASIC else file_names(BOARDS[target])


def build_config(
    config: Config,
    network: Network,
    dataset: Dataset | None,
    request: Request,
    out: Path,
    stage: Stage = quietly,
) -> Build:
    """Only a simulation writes to `out`. A misfit or missed timing raises CheckFailed."""
    # Say now if a tool is missing, not after minutes of routing.
    find_verilator()
    find_compiler()
    if request.simulate:
        simulators.require("icarus")
    built = _run_flow(config, network, request, stage)

    learning, inference = _jobs(config, network, dataset)
    with stage("Counting clocks in simulation"):
        speeds = [throughput.measure(built.design, job) for job in (learning, inference)]
    verdict = None
    if request.simulate:
        with stage("Simulating the netlist"):
            verdict = _simulate(config, built, learning, request, out)
    has_uart = request.target != ASIC or config.hardware.interface == "uart"
    timed_on = f"{len(learning.samples)} {'training' if dataset else 'random'} samples"
    baud = config.hardware.baud if has_uart else None
    return Build(request, built, speeds[0], speeds[1], timed_on, baud, verdict)


def _run_flow(config: Config, network: Network, request: Request, stage: Stage) -> Built:
    design, hardware = design_of(config, network.architecture), config.hardware
    if request.liberty:
        return _run_asic_flow(config, design, asic.Liberty.read(request.liberty), request, stage)
    return build_for_board(
        design,
        BOARDS[request.target],
        preload=Preload(network, settings_of(config)) if request.preload else None,
        clock_mhz=hardware.clock_mhz,
        baud=hardware.baud,
        seed=request.placement_seed,
        stage=stage,
    )


def _run_asic_flow(
    config: Config, design: Design, liberty: asic.Liberty, request: Request, stage: Stage
) -> Built:
    clock_mhz = config.hardware.clock_mhz or asic.DEFAULT_CLOCK_MHZ
    if config.hardware.interface == "axi":
        return asic.build_asic(design, liberty, clock_mhz=clock_mhz, stage=stage)
    if request.simulate:
        raise InputError("the gate-level run drives the AXI ports: set hardware.interface=axi")
    verilog = uart_verilog(design, None, clock_mhz * 1e6, config.hardware.baud)
    return asic.build_asic(
        design, liberty, verilog=verilog, top=UART_TOP, clock_mhz=clock_mhz, stage=stage
    )


def _jobs(config: Config, network: Network, dataset: Dataset | None) -> tuple[Job, Job]:
    """A few samples to learn from, and the same to classify."""
    settings = settings_of(config)
    learning = replace(training_mode_of(config), batch=0)
    steps = evaluation_steps(config)
    return (
        Job(network, settings, learning, _samples(config, network, dataset, settings.steps)),
        Job(
            network, replace(settings, steps=steps), TEST, _samples(config, network, dataset, steps)
        ),
    )


def _samples(config: Config, network: Network, dataset: Dataset | None, steps: int) -> Samples:
    random = np.random.RandomState(config.seed)
    seeds = random.randint(2**32, size=TIMED_SAMPLES, dtype=np.uint32)
    if dataset:
        rows = dataset.train[random.permutation(len(dataset.train))[:TIMED_SAMPLES]]
        return samples_of(config, dataset.schema, rows, seeds[: len(rows)], steps)
    architecture, encoding = network.architecture, config.encoding
    rates = random.uniform(*encoding.input_hz, size=(TIMED_SAMPLES, architecture.inputs))
    labels = random.randint(architecture.classes, size=TIMED_SAMPLES)
    return Samples(spike_odds(rates, encoding.dt_ms), labels, seeds)


def _simulate(config: Config, built: Built, job: Job, request: Request, out: Path) -> Verdict:
    subject = Subject(
        built.design, job.network, job.settings, nominal_of(config), job.samples, job.mode
    )
    if request.target == ASIC:
        return netlist_check.check_asic_netlist(subject, built, request.cell_models, out)
    return netlist_check.check_fpga_netlist(subject, BOARDS[request.target], out)
