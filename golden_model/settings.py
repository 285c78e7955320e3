"""The run-time settings, each declared once.

A setting's value in a config, its register, its place in the compiled engine, its random stimulus
and its coverage bins all follow from its declaration here.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.declaring import declarations


@dataclass(frozen=True)
class Setting:
    """How a field of `Settings` is held. Its kind decides the rest:

    | Kind    | In the config | Register                   | Drawn from                    |
    |---------|---------------|----------------------------|-------------------------------|
    | steps   | steps         | 16 bits                    | 0, within a sample, or beyond |
    | odds    | Hz            | 16 bits: spikes in 65,536  | the whole range               |
    | rate    | a real number | 13 bits: mantissa, shift   | every mantissa and shift      |
    | current | a real number | signed, the state's format | every magnitude               |
    | flag    | true or false | 1 bit                      | both values                   |
    """

    address: int  # of its register, in bytes
    kind: Literal["steps", "odds", "rate", "current", "flag"]
    key: str  # in the config, where null stands for the field's default
    description: str
    hidden: bool = False  # it concerns hidden layers, so only a core that has some holds it
    unbounded: float | None = None  # for a current that is a bound: the value that lifts it
    needs: str | None = None  # the option of `Architecture` without which it does not exist

    def is_register_of(self, architecture: Architecture) -> bool:
        return architecture.has(self.needs) and bool(architecture.hidden or not self.hidden)


@dataclass(frozen=True)
class Settings:
    """What the core holds in registers, and a host may change between samples."""

    steps: Annotated[
        int, Setting(0x40, "steps", "encoding.steps", "steps for each sample of rates")
    ]
    target_low: Annotated[
        int,
        Setting(
            0x44, "odds", "encoding.target_hz.0", "other classes' target, spikes in 65,536 steps"
        ),
    ]
    target_high: Annotated[
        int, Setting(0x48, "odds", "encoding.target_hz.1", "the labelled class's target, likewise")
    ]
    rate: Annotated[
        float,
        Setting(
            0x4C, "rate", "learning.rate", "output learning rate: bits 7:0 over 2 ** bits 12:8"
        ),
    ] = 0.0
    hidden_rate: Annotated[
        float,
        Setting(
            0x50,
            "rate",
            "learning.hidden_rate",
            "hidden layers' learning rate, likewise",
            hidden=True,
        ),
    ] = 0.0
    gate: Annotated[
        float,
        Setting(
            0x54,
            "current",
            "learning.gate",
            "current above which hidden neurons learn",
            hidden=True,
            unbounded=-math.inf,
        ),
    ] = 0.0
    gate_high: Annotated[
        float,
        Setting(
            0x58,
            "current",
            "learning.gate_high",
            "current below which they learn",
            hidden=True,
            unbounded=math.inf,
        ),
    ] = math.inf
    settle_steps: Annotated[
        int,
        Setting(
            0x5C, "steps", "learning.settle_steps", "steps at a sample's start without learning"
        ),
    ] = 0
    one_sided: Annotated[
        bool,
        Setting(
            0x60,
            "flag",
            "controller.one_sided",
            "1: only raise the labelled class, lower the others",
        ),
    ] = False
    judge_steps: Annotated[
        int,
        Setting(
            0x64,
            "steps",
            "learning.judge_steps",
            "steps in which the outputs fire",
            needs="replays",
        ),
    ] = 32
    tap_steps: Annotated[
        int,
        Setting(
            0x68, "steps", "network.tap_steps", "steps from one tap to the next", needs="replays"
        ),
    ] = 1


SETTINGS = declarations(Settings, Setting)


def settings_of_kind(*kinds: str) -> tuple[str, ...]:
    return tuple(name for name, each in SETTINGS.items() if each.kind in kinds)
