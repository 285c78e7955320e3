"""The functional coverage plan, as cocotb-coverage points."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count, product
from typing import get_args

import numpy as np
from cocotb_coverage.coverage import CoverPoint, coverage_db

from spikeloop.golden_model.architecture import MAX_STEPS, Architecture
from spikeloop.golden_model.arithmetic import FixedArithmetic
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.fields import network_fields
from spikeloop.golden_model.fixed_point import signed_range
from spikeloop.golden_model.network import SATURATING
from spikeloop.golden_model.replay import Phase
from spikeloop.golden_model.samples import Events, Mode
from spikeloop.golden_model.settings import SETTINGS
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.image import constant_parameters
from spikeloop.rtl.interface.mailbox import Status
from spikeloop.rtl.interface.packets import errors_of

Hits = dict[str, dict[str, int]]  # by point, then by bin

STALLS = ("no", "short", "long")
RESET_MOMENTS = ("receiving", "stepping", "answering", "bus access")
FLAGS = {str(each.name).lower(): each.value for each in Status if each != Status.PRESENT}
WAITS = ("in a step", "with a spike report", "with an answer", "in a pause")
CUTS = ("idle", "after a header", "before the last rate", "in a step", "in an answer", "in a pause")
PHASES: tuple[Phase, ...] = get_args(Phase)
MODES = [Mode(*flags) for flags in product((False, True), repeat=3)]
_groups = count()  # cocotb-coverage keeps one database for the whole process


class CoverGroup:
    def __init__(self, plan: Mapping[str, Sequence[str]]) -> None:
        self._name = f"spikeloop_{next(_groups)}"
        self._samplers = {
            point: CoverPoint(f"{self._name}.{point}", bins=list(bins))(lambda value: None)
            for point, bins in plan.items()
            if bins
        }

    def hit(self, point: str, value: str) -> None:
        if point in self._samplers:
            self._samplers[point](value)

    @property
    def hits(self) -> Hits:
        return {
            point: dict(coverage_db[f"{self._name}.{point}"].detailed_coverage)
            for point in self._samplers
        }


class Coverage(CoverGroup):
    """Bins are sampled from steps that the core is compared on, never from intentions."""

    def __init__(self, design: Design) -> None:
        super().__init__(plan_of(design))
        self.activity = Counter(spikes=0, controller_spikes=0, weight_changes=0)
        self._was_learning: bool | None = None
        self._last_length = 0
        self._optional_settings = _optional_settings(design.architecture)
        self._optional_state = _optional_state(design.architecture)

    def sample(self, job: Job, report_spikes: bool) -> None:
        kind, learn = _kind(job), job.mode.learn
        self.hit("packet", f"{kind}, spikes {'reported' if report_spikes else 'not reported'}")
        self.hit("mode", _mode_name(job.mode))
        if self._was_learning == (not learn):
            self.hit("learning", "switched on" if learn else "switched off")
        self._was_learning = learn

    def step(
        self,
        job: Job,
        inputs: np.ndarray,
        step: int,
        phase: Phase | None,
        weights_before: list[np.ndarray],
        back_to_back: bool,
    ) -> None:
        spiking = inputs[step]
        self.hit("phase", f"{phase}, {'at full speed' if back_to_back else 'paused'}")
        if phase != "judge":
            self.hit("inputs spiking", _share(spiking))
        for layer, before in zip(job.network.layers, weights_before, strict=True):
            kind = "output" if layer.shape.is_output else "hidden"
            self.hit(f"{kind} neurons spiking", _share(layer.state["s"]))
            self.activity["spikes"] += int(layer.state["s"].sum())
            for name, moved in (
                ("rises", layer.weights > before),
                ("falls", layer.weights < before),
            ):
                if changes := int(moved.sum()):
                    self.activity["weight_changes"] += changes
                    self.hit("learning", f"{kind} weight {name}")
            if "active" in layer.state and phase != "judge":
                self._gates(job, layer.state)
        self._controllers(job)
        self._options(job)
        if job.mode.learn and spiking.any() and phase in (None, "replay"):
            if step < job.settings.settle_steps:
                self.hit("learning", _settling(job.network.architecture))
            elif back_to_back and step and (spiking & inputs[step - 1]).any():
                self.hit("learning", "one row in consecutive steps")

    def saturations(self, clipped: Mapping[str, list[set[str]]], phase: Phase | None) -> None:
        """For each variable: the ends at which each layer's sum was clipped in one step."""
        for name, sums in clipped.items():
            for end in set().union(*sums):
                self.hit("saturation", f"{name} {end}")
        if phase in ("listen", "judge"):
            name = "i_ff" if phase == "listen" else "i_fb"
            *hidden, output = clipped[name]
            for kind, ends in (("output", output), ("hidden", set().union(*hidden))):
                for end in ends:
                    self.hit("held current saturating", f"{kind} {name} {end}")

    def phases_ended(self, job: Job, length: int, steps: int) -> None:
        """A sample of `length` has taken so many steps, in a network that replays."""
        judge_steps, tap_steps = job.settings.judge_steps, job.settings.tap_steps
        *hidden, output = (np.count_nonzero(each.state["i_fb"]) for each in job.network.layers)
        is_replayed, learn = steps > length + judge_steps, job.mode.learn
        for point, name, happened in (
            ("replay", "taken", is_replayed),
            ("replay", "taken for one neuron's feedback", is_replayed and output == 1),
            ("replay", "skipped without learning", not learn and output),
            ("replay", "skipped without feedback", learn and not is_replayed),
            ("replay", "skipped with hidden feedback", learn and not is_replayed and any(hidden)),
            ("sample length", "one step", length == 1),
            ("sample length", "shorter than the last", length < self._last_length),
            ("tap_steps", "0", tap_steps == 0),
            ("tap_steps", "within the sample", 0 < tap_steps < length),
            ("tap_steps", "the sample's length", tap_steps == length),
            ("tap_steps", "beyond the sample", tap_steps > length),
            ("tap_steps", "65,535", tap_steps == MAX_STEPS),
            ("judge_steps", ("0", "1", "more")[min(judge_steps, 2)], True),
        ):
            if happened:
                self.hit(point, name)
        if length == job.network.architecture.buffer_steps:
            self.hit("sample length", f"the whole buffer, as {_kind(job)}")
        self._last_length = length

    def _controllers(self, job: Job) -> None:
        state = job.network.output.state
        self.activity["controller_spikes"] += int(state["s_p"].sum() + state["s_n"].sum())
        sides = "one-sided" if job.settings.one_sided else "two-sided"
        for code in set((state["s_p"] + 2 * state["s_n"]).tolist()) - {0}:
            self.hit("controller spikes", f"{('positive', 'negative', 'both')[code - 1]}, {sides}")

    def _options(self, job: Job) -> None:
        for name in self._optional_settings:
            self.hit("options", _level(name, getattr(job.settings, name)))
        for name, layer in product(self._optional_state, job.network.layers):
            if name in layer.state:
                for value in np.unique(layer.state[name] != 0):
                    self.hit("options", _level(name, value))

    def _gates(self, job: Job, state: dict[str, np.ndarray]) -> None:
        arithmetic = FixedArithmetic(job.network.architecture)
        low, high = arithmetic.raw_state([job.settings.gate, job.settings.gate_high])
        current = state["i_ff"] + state["i_fb"] * (not job.network.architecture.replays)
        is_charged = state["v"] > 0
        for name, found in (
            ("open", state["active"]),
            ("v at zero", ~is_charged),
            ("at the low gate", is_charged & (current == low)),
            ("at the high gate", is_charged & (current == high)),
        ):
            if found.any():
                self.hit("hidden gate", name)


def plan_of(design: Design) -> dict[str, list[str]]:
    """The bins that this design can reach."""
    architecture = design.architecture
    has_hidden = bool(architecture.hidden)
    layers = ["output", "hidden"] if has_hidden else ["output"]
    packets = product(packet_kinds(architecture), ("reported", "not reported"))
    controllers = product(("positive", "negative", "both"), ("one-sided", "two-sided"))
    optional = _optional_settings(architecture) + _optional_state(architecture)
    plan = {
        "inputs spiking": _shares(architecture.layers[0].inputs),
        "output neurons spiking": _shares(architecture.outputs),
        "hidden neurons spiking": _shares(max(architecture.hidden)) if has_hidden else [],
        "controller spikes": [", ".join(each) for each in controllers],
        "saturation": _reachable_saturations(design),
        "hidden gate": ["open", "v at zero", "at the low gate", "at the high gate"] * has_hidden,
        "learning": [
            *(f"{kind} weight {way}" for kind in layers for way in ("rises", "falls")),
            "switched on",
            "switched off",
            _settling(architecture),
            "one row in consecutive steps",
        ],
        "options": [_level(name, value) for name in optional for value in (0, 1)],
        "mode": [_mode_name(mode) for mode in MODES],
        "packet": [f"{kind}, spikes {report}" for kind, report in packets],
        "decision": ["first class", "later class", "tie"][: 1 if architecture.classes == 1 else 3],
        "stalls": [stalls_name(*each) for each in product(STALLS, STALLS)],
        "reset": [*RESET_MOMENTS, *["a word waits each way"] * design.has_mailbox],
        "bus while running": ["read", "write", "read and write together", "pause"],
        "refused access": _refusals(design),
        "malformed packet": [error.name.lower() for error in errors_of(architecture)],
    }
    plan |= _replay_plan(architecture) if architecture.replays else {}
    plan |= _mailbox_plan() if design.has_mailbox else {}
    return plan | (_wishbone_plan() if design.ports == "wishbone" else {})


def _mailbox_plan() -> dict[str, list[str]]:
    refusals = ["no room", "no word", "wrong direction", "part of a word", "by the core"]
    return {
        "status": [" ".join(each) for each in product(FLAGS, ("set", "clear"))],
        "bus while the core waits": list(WAITS),
        "mailbox refusal": refusals,
        "interrupt": [" ".join(each) for each in product(FLAGS, ("raises it", "masked"))],
        "packet given up": list(CUTS),
    }


def _wishbone_plan() -> dict[str, list[str]]:
    kinds = ["a sample word", "an answer word", "a refused access"]
    kinds += ["a read of the core", "a write to the core"]
    return {
        "Wishbone block": ["with gaps", "without gaps"],
        "Wishbone cycle given up": [
            ", by ".join(each) for each in product(kinds, ("wb_cyc", "wb_stb"))
        ],
    }


def _replay_plan(architecture: Architecture) -> dict[str, list[str]]:
    has_hidden, has_room = bool(architecture.hidden), architecture.buffer_steps > 1
    held = ["output i_ff", "output i_fb", *["hidden i_fb"] * has_hidden]
    sizes = product(("the whole buffer", "one step too many"), packet_kinds(architecture))
    delays = ["0", *["within the sample"] * has_room, "the sample's length", "beyond the sample"]
    return {
        "phase": [", ".join(each) for each in product(PHASES, ("paused", "at full speed"))],
        "replay": [
            "taken",
            "taken for one neuron's feedback",
            "skipped without learning",
            "skipped without feedback",
            *["skipped with hidden feedback"] * has_hidden,
        ],
        "sample length": [
            "one step",
            *["shorter than the last"] * has_room,
            *(f"{size}, as {kind}" for size, kind in sizes),
        ],
        "tap_steps": [*delays, "65,535"] * (architecture.taps > 1),
        "judge_steps": ["0", "1", "more"],
        "held current saturating": [" ".join(each) for each in product(held, ("low", "high"))],
        **{f"{name} in a phase": list(PHASES) for name in ("reset", "bus access", "back-pressure")},
    }


def packet_kinds(architecture: Architecture) -> tuple[str, ...]:
    return ("rates", "events", *["events and targets"] * (not architecture.replays))


def stalls_name(gaps: str, back_pressure: str) -> str:
    return f"{gaps} gaps, {back_pressure} back-pressure"


def merged(all_hits: Sequence[Hits]) -> Hits:
    total: dict[str, Counter[str]] = {}
    for hits in all_hits:
        for point, bins in hits.items():
            total.setdefault(point, Counter()).update(bins)
    return {point: dict(bins) for point, bins in total.items()}


def _optional_settings(architecture: Architecture) -> list[str]:
    """Those that an option adds. What every core has is covered by points of its own."""
    return [
        name for name, each in SETTINGS.items() if each.needs and each.is_register_of(architecture)
    ]


def _optional_state(architecture: Architecture) -> list[str]:
    fields = network_fields(architecture)
    return [each.name for each in fields if each.needs and not each.is_parameter]


def _kind(job: Job) -> str:
    inputs = job.samples.inputs
    if not isinstance(inputs, Events):
        return "rates"
    return "events and targets" if inputs.has_targets else "events"


def _settling(architecture: Architecture) -> str:
    return "settle_steps ignored" if architecture.replays else "held while settling"


def _level(name: str, value: object) -> str:
    return f"{name} {'not zero' if value else 'zero'}"


def _mode_name(mode: Mode) -> str:
    names = [name for name in ("control", "learn", "reset") if getattr(mode, name)]
    return " + ".join(names) or "plain"


def _share(spikes: np.ndarray) -> str:
    return "all" if spikes.all() else "some" if spikes.any() else "none"


def _shares(size: int) -> list[str]:
    return ["none", "all"] if size == 1 else ["none", "some", "all"]


def _refusals(design: Design) -> list[str]:
    address_map = AddressMap(design)
    regions = ["register", "neuron", "unmapped"]
    if design.weight_words * design.lanes < 1 << address_map.region_bits:
        regions.append("weight")
    accesses = [f"{region} {way}" for region in regions for way in ("read", "write")]
    return [*accesses, "read-only", "write-only", "part of a word"]


def _reachable_saturations(design: Design) -> list[str]:
    """A variable cannot saturate if its slowest decay takes more than its largest input gives."""
    architecture, precision = design.architecture, design.precision
    arithmetic, first = FixedArithmetic(architecture), architecture.layers[0]
    constants = constant_parameters(design)
    spikes = np.array(architecture.population * arithmetic.spike_share)
    bins = []
    for end, sign, limit, weight in zip(
        ("low", "high"),
        (-1, 1),
        signed_range(precision.state_bits),
        signed_range(precision.weight_bits),
        strict=True,
    ):

        def after(leak: str, gain: np.ndarray, limit: int = limit) -> np.ndarray:
            return arithmetic.decay(np.array(limit), np.array(constants.get(leak, 1))) + gain

        forward = arithmetic.to_current(np.array(weight * first.inputs), first.is_output)
        reached = {"i_ff": after("leak_i", forward), "i_fb": after("leak_i", sign * spikes)}
        if architecture.replays:  # it does not leak
            reached["i_fb"] = limit + sign * spikes
        reached["j"] = after("leak_j_p", sign * spikes)
        reached["v"] = after("leak_v", reached["i_ff"] + reached["i_fb"])
        reached["u"] = after("leak_u_p", reached["j"])
        bins += [
            f"{name} {end}"
            for name in SATURATING
            if name == "weight" or sign * reached[name] > sign * limit
        ]
    return sorted(bins)
