"""The core's addresses, from which the bus decoder, the host code, the header and the map derive.

The address space has three regions of equal size: registers, neurons and weights. Every value
takes one 32-bit word, and signed values read back sign-extended. The settings and the neurons'
fields take their places from their declarations in the golden model.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from spikeloop.golden_model.declaring import check_places
from spikeloop.golden_model.fields import SLOT_BITS, network_fields
from spikeloop.golden_model.network import SATURATING
from spikeloop.golden_model.settings import SETTINGS
from spikeloop.rtl.design import Block, Design, bits_to_number

MAGIC = 0x53504B4C  # "SPKL"
INTERFACE_VERSION = 1
WORD_BYTES = 4
REGISTER_REGION, NEURON_REGION, WEIGHT_REGION = range(3)
REGISTER_BITS = 6
FIELD_BITS = SLOT_BITS
COUNTER_FULL = 2**31  # a saturation counter stops once it is here or beyond
GAIN_SHIFT_AT = 8  # a rate register holds a mantissa in bits 7:0 and a shift in bits 12:8


@dataclass(frozen=True)
class Register:
    name: str
    address: int
    access: Literal["r", "rw", "w"]
    bits: int
    description: str
    signed: bool = False


@dataclass(frozen=True)
class Field:
    """An array with a word for each neuron, or for each output neuron's controller pair."""

    name: str
    slot: int
    kind: str  # value, flag, leak or threshold
    bits: int
    signed: bool
    of_controller: bool
    is_parameter: bool
    description: str


def step_count_bits(design: Design) -> int:
    """A replayed sample's steps come twice, with the judging between them."""
    return 17 if design.architecture.replays else 16


def _fixed_registers(step_bits: int = 16) -> list[Register]:
    """Those that every core has, and that are no setting."""
    return [
        Register("id", 0x00, "r", 32, f"0x{MAGIC:08X}"),
        Register("version", 0x04, "r", 32, "version of the registers and packets"),
        Register("fingerprint", 0x08, "r", 32, "identifies the sizes, formats and lanes"),
        Register("inputs", 0x0C, "r", 32, "number of inputs"),
        Register("classes", 0x10, "r", 32, "number of classes"),
        Register("neurons", 0x14, "r", 32, "number of hidden and output neurons"),
        Register("lanes", 0x18, "r", 32, "synapses handled in a clock"),
        Register("busy", 0x20, "r", 1, "1 from a packet's first word to its answer's last"),
        Register("steps_done", 0x24, "r", step_bits, "steps taken of the latest sample"),
        Register("pause", 0x28, "rw", 1, "1 holds the core between steps"),
        Register("single_step", 0x2C, "w", 1, "1 lets a paused core take one step"),
        Register("clear_saturations", 0x30, "w", 1, "1 zeroes the saturation counters"),
        *(
            Register(
                f"{name}_saturations",
                address,
                "r",
                32,
                f"saturations of {name}; stops once bit 31 is set",
            )
            for name, address in zip(SATURATING, range(0x80, 0x98, WORD_BYTES), strict=True)
        ),
    ]


check_places(
    "address",
    [
        *((each.name, each.address) for each in _fixed_registers()),
        *((name, each.address) for name, each in SETTINGS.items()),
    ],
    range(0, WORD_BYTES << REGISTER_BITS, WORD_BYTES),
)


def _setting_registers(design: Design) -> list[Register]:
    bits = {"steps": 16, "odds": 16, "rate": 13, "current": design.precision.state_bits, "flag": 1}
    return [
        Register(
            name, each.address, "rw", bits[each.kind], each.description, each.kind == "current"
        )
        for name, each in SETTINGS.items()
        if each.is_register_of(design.architecture)
    ]


def _fields(design: Design) -> list[Field]:
    return [
        Field(
            each.name,
            each.slot,
            each.kind,
            field_bits(design, each.kind),
            each.kind == "value",
            each.of_controller,
            each.is_parameter,
            each.description,
        )
        for each in network_fields(design.architecture)
        if not each.is_parameter or design.constants is None
    ]


def field_bits(design: Design, kind: str) -> int:
    state_bits, leak_bits = design.precision.state_bits, design.precision.decay_bits + 1
    return {"value": state_bits, "flag": 1, "leak": leak_bits, "threshold": state_bits - 1}[kind]


@dataclass(frozen=True)
class AddressMap:
    """Addresses are in bytes."""

    design: Design

    @cached_property
    def registers(self) -> dict[str, Register]:
        held = _fixed_registers(step_count_bits(self.design)) + _setting_registers(self.design)
        return {each.name: each for each in sorted(held, key=lambda each: each.address)}

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {each.name: each for each in _fields(self.design)}

    @property
    def identity(self) -> dict[str, int]:
        """The registers that never change."""
        architecture = self.design.architecture
        return {
            "id": MAGIC,
            "version": INTERFACE_VERSION,
            "fingerprint": self.design.fingerprint,
            "inputs": architecture.inputs,
            "classes": architecture.classes,
            "neurons": architecture.neurons,
            "lanes": self.design.lanes,
        }

    @cached_property
    def neuron_bits(self) -> int:
        return bits_to_number(self.design.architecture.neurons)

    @property
    def lane_bits(self) -> int:
        return (self.design.lanes - 1).bit_length()

    @cached_property
    def region_bits(self) -> int:
        """Bits that number the words of a region."""
        weight_bits = bits_to_number(self.design.weight_words) + self.lane_bits
        return max(REGISTER_BITS, FIELD_BITS + self.neuron_bits, weight_bits)

    @property
    def address_bits(self) -> int:
        return 2 + self.region_bits + 2

    def region(self, number: int) -> int:
        return (number << self.region_bits) * WORD_BYTES

    def register(self, name: str) -> int:
        return self.registers[name].address

    def field(self, name: str, index: int = 0) -> int:
        """`index` counts all neurons, or only the outputs for a controller's field."""
        word = (self.fields[name].slot << self.neuron_bits) + index
        return self.region(NEURON_REGION) + word * WORD_BYTES

    def fields_of(self, of_controller: bool) -> list[Field]:
        return [each for each in self.fields.values() if each.of_controller == of_controller]

    def field_length(self, name: str) -> int:
        architecture = self.design.architecture
        return architecture.outputs if self.fields[name].of_controller else architecture.neurons

    def weight(self, block: Block, row: Any = 0, column: Any = 0) -> Any:
        """Takes numbers or arrays."""
        group, lane = divmod(column, self.design.lanes)
        word = block.first_word + row * block.groups + group
        return self.region(WEIGHT_REGION) + ((word << self.lane_bits) + lane) * WORD_BYTES
