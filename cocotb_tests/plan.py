"""What a regression checks, and how hard."""

from dataclasses import dataclass
from typing import Literal

from spikeloop.golden_model.mismatch import Nominal
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.samples import ONLINE, Mode, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.design import Design
from spikeloop.rtl.timing import longest_step

Simulator = Literal["verilator", "icarus"]
Effort = Literal["short", "quick", "full"]

MISMATCH_LEVELS = (0.0, 0.05, 0.1, 0.2)
WORD_LIMIT = 2048  # a larger matrix is read a few rows at a time, and whole at the end
SMALL_STEP = 300  # clocks; with more, 65,535 steps take minutes
QUICK_BUFFER_STEPS = {"verilator": 1024, "icarus": 64}  # a longer one takes minutes to fill twice
PLAN_VARIABLE = "SPIKELOOP_PLAN"

# In the order they run. Those that pause after every step come first, since their failures name
# the very step at which the core went wrong.
SCENARIOS = (
    "registers",
    "training",
    "random_networks",
    "extreme_inputs",
    "saturation",
    "thresholds",
    "learning_on_and_off",
    "taps",
    "judging",
    "one_row",
    "buffer_edges",
    "full_buffer",
    "stalls",
    "bus_while_running",
    "bad_addresses",
    "malformed_packets",
    "reset_mid_sample",
    "each_phase",
    "mailbox",
    "refusals",
    "interrupt",
    "recovery",
    "wishbone_cycles",
    "longest_sample",
)
REPLAY_SCENARIOS = ("taps", "judging", "buffer_edges", "full_buffer", "each_phase")
MAILBOX_SCENARIOS = ("mailbox", "refusals", "interrupt", "recovery")
WISHBONE_SCENARIOS = ("wishbone_cycles",)
CLOSING_SCENARIO = "final_state"


@dataclass(frozen=True)
class Subject:
    """A core, and the network that it is meant to run. Without samples, they are drawn."""

    design: Design
    network: Network
    settings: Settings
    nominal: Nominal  # what each mismatch level perturbs
    samples: Samples | None = None
    mode: Mode = ONLINE


@dataclass(frozen=True)
class Plan:
    subject: Subject
    scenarios: tuple[str, ...]
    mismatch: tuple[float, ...]
    seed: int
    scale: float  # of each scenario's usual length
    waves_from: int | None = None  # a clock

    @property
    def is_large(self) -> bool:
        return is_large(self.subject.design)


def is_large(design: Design) -> bool:
    blocks = design.weight_blocks + design.feedback_blocks
    return any(block.rows * block.columns > WORD_LIMIT for block in blocks)


def words_in_a_step(design: Design) -> int:
    """About how many words are read after each step."""
    architecture = design.architecture
    weights = sum(min(block.rows * block.columns, WORD_LIMIT) for block in design.weight_blocks)
    return weights + 5 * architecture.neurons + 5 * architecture.outputs


def scale_of(design: Design, simulator: Simulator, effort: Effort) -> float:
    """Larger designs and the slower simulator take fewer steps, so that a run stays short."""
    size = min(1, 200 / (100 + words_in_a_step(design)))
    return size * (0.25 if effort == "quick" else 1) * (0.2 if simulator == "icarus" else 1)


def unfit_scenarios(design: Design) -> dict[str, str]:
    """Those for what this design lacks, each with the setting that it needs."""
    needs = (
        (REPLAY_SCENARIOS, design.architecture.replays, "learning.mode=replay"),
        (MAILBOX_SCENARIOS, design.has_mailbox, "hardware.interface=wishbone or axi-lite"),
        (WISHBONE_SCENARIOS, design.ports == "wishbone", "hardware.interface=wishbone"),
    )
    return {name: setting for names, is_met, setting in needs if not is_met for name in names}


def scenarios_of(design: Design, simulator: Simulator, effort: Effort) -> tuple[str, ...]:
    if effort == "short":
        return ("training",)
    has_time, architecture = effort == "full" and simulator == "verilator", design.architecture
    left_out = set(unfit_scenarios(design))
    if not has_time or longest_step(design) >= SMALL_STEP * (1 + architecture.replays):
        left_out.add("longest_sample")
    if not has_time and architecture.buffer_steps > QUICK_BUFFER_STEPS[simulator]:
        left_out.add("full_buffer")
    return tuple(name for name in SCENARIOS if name not in left_out)
