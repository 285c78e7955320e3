"""What is fixed when a core is generated: its sizes and its number formats."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Annotated, Any, Literal

from spikeloop.golden_model.declaring import declarations
from spikeloop.support.errors import InputError

Rounding = Literal["floor", "nearest", "stochastic"]
EncoderKind = Literal["poisson", "regular"]

# The core numbers inputs and targets with 16 bits, and counts steps with 16 bits.
MAX_INPUTS = 32_768
MAX_CLASSES = 4_096
MAX_STEPS = 65_535
MAX_NEURONS = 65_536
MAX_WEIGHTS = 2**26
MAX_BUFFER_STEPS = 16_384
MAX_BUFFER_BITS = 2**26
MAX_TAPS = 64


@dataclass(frozen=True)
class Precision:
    """Signed fixed-point formats. A raw value x with f fractional bits means x / 2**f."""

    weight_bits: int = 12
    weight_frac_bits: int = 10
    hidden_weight_frac_bits: int = 10
    state_bits: int = 18
    state_frac_bits: int = 8
    decay_bits: int = 14
    rounding: Rounding = "stochastic"


@dataclass(frozen=True)
class LayerShape:
    inputs: int  # of the first layer: tap k of channel c is input k * channels + c
    neurons: int
    first_neuron: int  # among all the network's neurons, counted from the first hidden layer
    is_output: bool
    has_own_feedback: bool  # the last hidden layer uses the output weights instead


@dataclass(frozen=True)
class Option:
    """Marks a field of `Architecture` that a config key gives as it stands."""

    key: str
    drawn: tuple[Any, ...] = ()  # the values that random designs choose among


@dataclass(frozen=True)
class Architecture:
    """A network's shape. `precision=None` is the floating-point network."""

    inputs: int
    classes: int
    hidden: Annotated[tuple[int, ...], Option("network.hidden")] = ()
    population: Annotated[int, Option("network.population")] = 1
    encoder: Annotated[EncoderKind, Option("encoding.kind")] = "poisson"
    feedback_shift: int = 3  # hidden neurons receive the controllers' feedback times 2**-shift
    precision: Precision | None = Precision()
    buffer_steps: int = 0  # the longest sample of a network that replays; 0 if it does not
    taps: Annotated[int, Option("network.taps")] = 1  # delayed views of each input

    def __post_init__(self) -> None:
        if min(self.inputs, self.classes, self.population, *self.hidden) < 1:
            raise InputError("every layer needs at least one input and one neuron")
        if self.taps < 1 or (self.taps > 1 and not self.replays):
            raise InputError("a network has one tap, or more if it has a replay buffer")
        weights = sum(layer.inputs * layer.neurons for layer in self.layers)
        for name, size, limit in (
            ("inputs", self.inputs, MAX_INPUTS),
            ("taps", self.taps, MAX_TAPS),
            ("inputs with their taps", self.inputs * self.taps, MAX_INPUTS),
            ("steps in its buffer", self.buffer_steps, MAX_BUFFER_STEPS),
            ("bits in its buffer", self.buffer_steps * self.inputs, MAX_BUFFER_BITS),
            ("classes", self.classes, MAX_CLASSES),
            ("neurons", self.neurons, MAX_NEURONS),
            ("weights", weights + sum(self.hidden[:-1]) * self.outputs, MAX_WEIGHTS),
        ):
            if size > limit:
                raise InputError(f"the network has {size:,} {name}; the limit is {limit:,}")

    def has(self, option: str | None) -> bool:
        """Whether what needs this option exists: it must not be false, zero or empty."""
        return option is None or bool(getattr(self, option))

    @property
    def replays(self) -> bool:
        """Whether it takes each sample in the three phases of `replay`."""
        return self.buffer_steps > 0

    @property
    def outputs(self) -> int:
        """Output neurons. Class c owns neurons c * population up to (c + 1) * population."""
        return self.classes * self.population

    @property
    def neurons(self) -> int:
        return sum(self.hidden) + self.outputs

    @property
    def sizes(self) -> tuple[int, ...]:
        """Inputs, then each layer's neurons."""
        return self.inputs, *self.hidden, self.outputs

    @property
    def layers(self) -> tuple[LayerShape, ...]:
        sizes = (*self.hidden, self.outputs)
        firsts = (0, *accumulate(sizes))
        fan_ins = (self.inputs * self.taps, *self.hidden)
        last = len(self.hidden)
        return tuple(
            LayerShape(fan_ins[index], size, firsts[index], index == last, index < last - 1)
            for index, size in enumerate(sizes)
        )

    @property
    def fixed(self) -> Precision:
        """The number formats, for code that only exists in fixed point."""
        if self.precision is None:
            raise InputError("a floating-point network has no hardware: use the fixed engine")
        return self.precision


OPTIONS = declarations(Architecture, Option)
