"""What each neuron and controller holds, each value declared once.

A network's arrays, their mismatch, their addresses and memories, their rows in the compiled
engine, their random stimulus and their coverage bins all follow from `FIELDS`.
"""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from spikeloop.golden_model.architecture import Architecture, LayerShape
from spikeloop.golden_model.declaring import check_places, declarations

SLOT_BITS = 5


@dataclass(frozen=True)
class Nominal:
    """The parameters before mismatch, each with its config key. Time constants are in steps."""

    tau_m: Annotated[float, "neuron.tau_m_ms"]
    tau_c: Annotated[float, "neuron.tau_c_ms"]
    v_th: Annotated[float, "neuron.v_th"]
    tau_u: Annotated[float, "controller.tau_u_ms"]
    u_th: Annotated[float, "controller.u_th"]

    def behind(self, parameter: str) -> float:
        """The time constant or threshold that a per-neuron parameter is made from."""
        return getattr(self, FIELDS[parameter].nominal)


NOMINAL_KEYS = declarations(Nominal, str)


@dataclass(frozen=True)
class NeuronField:
    """An array with an entry for each neuron. Its kind decides the rest:

    | Kind      | Is        | Format                                                 |
    |-----------|-----------|--------------------------------------------------------|
    | value     | state     | signed, in the state's format                          |
    | flag      | state     | 0 or 1                                                 |
    | leak      | parameter | dt / tau, at most 1, with `decay_bits` after the point |
    | threshold | parameter | positive, in the state's format                        |
    """

    name: str
    slot: int  # its place among the core's addresses, which never changes
    kind: Literal["value", "flag", "leak", "threshold"]
    description: str
    nominal: str = ""  # for a parameter: the field of `Nominal` that it is made from
    owner: Literal["neuron", "hidden neuron", "controller"] = "neuron"
    needs: str | None = None  # the option of `Architecture` without which it does not exist

    def __post_init__(self) -> None:
        if self.is_parameter != (self.nominal in NOMINAL_KEYS):
            raise ValueError(f"{self.name}: parameters, and only they, name a field of Nominal")
        if self.is_parameter and self.owner == "hidden neuron":
            raise ValueError(f"{self.name}: a neuron's parameter belongs to every layer")

    @property
    def is_parameter(self) -> bool:
        return self.kind in ("leak", "threshold")

    @property
    def of_controller(self) -> bool:
        return self.owner == "controller"


_of_hidden = partial(NeuronField, owner="hidden neuron")
_of_controller = partial(NeuronField, owner="controller")

# State comes in the order that a step computes it. _p and _n are the two controllers of an output.
_DECLARED = (
    NeuronField("i_ff", 0, "value", "feed-forward current"),
    NeuronField("i_fb", 1, "value", "feedback current"),
    NeuronField("v", 2, "value", "membrane potential"),
    NeuronField("s", 3, "flag", "spiked in the latest step"),
    _of_hidden("active", 4, "flag", "may learn in the next step; for hidden neurons"),
    NeuronField("leak_i", 5, "leak", "dt / tau_c", "tau_c"),
    NeuronField("leak_v", 6, "leak", "dt / tau_m", "tau_m"),
    NeuronField("v_th", 7, "threshold", "spike threshold", "v_th"),
    _of_controller("j_p", 8, "value", "positive controller's current"),
    _of_controller("u_p", 9, "value", "positive controller's potential"),
    _of_controller("s_p", 10, "flag", "positive controller spiked in the latest step"),
    _of_controller("leak_j_p", 11, "leak", "positive controller's dt / tau_c", "tau_c"),
    _of_controller("leak_u_p", 12, "leak", "positive controller's dt / tau_u", "tau_u"),
    _of_controller("u_th_p", 13, "threshold", "positive controller's threshold", "u_th"),
    _of_controller("j_n", 14, "value", "negative controller's current"),
    _of_controller("u_n", 15, "value", "negative controller's potential"),
    _of_controller("s_n", 16, "flag", "negative controller spiked in the latest step"),
    _of_controller("leak_j_n", 17, "leak", "negative controller's dt / tau_c", "tau_c"),
    _of_controller("leak_u_n", 18, "leak", "negative controller's dt / tau_u", "tau_u"),
    _of_controller("u_th_n", 19, "threshold", "negative controller's threshold", "u_th"),
)
check_places("slot", [(each.name, each.slot) for each in _DECLARED], range(1 << SLOT_BITS))
FIELDS = {each.name: each for each in _DECLARED}


def fields_of_kind(*kinds: str) -> tuple[str, ...]:
    return tuple(name for name, each in FIELDS.items() if each.kind in kinds)


def layer_fields(architecture: Architecture, shape: LayerShape) -> list[NeuronField]:
    owners = ("neuron", "controller" if shape.is_output else "hidden neuron")
    return [
        each for each in FIELDS.values() if each.owner in owners and architecture.has(each.needs)
    ]


def network_fields(architecture: Architecture) -> list[NeuronField]:
    """Those that any layer has, by slot."""
    held = {each for shape in architecture.layers for each in layer_fields(architecture, shape)}
    return sorted(held, key=lambda each: each.slot)
