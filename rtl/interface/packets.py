"""The words of the sample and answer streams. A word's top four bits say what it is."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag

import numpy as np

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.samples import Events, Mode, Samples
from spikeloop.support.errors import CheckFailed, InputError

TAG_AT = 28
TIE_AT = 16


class Tag(IntEnum):
    SPIKE = 1
    STEP_END = 2
    COUNT = 3
    DECISION = 4
    ERROR = 5
    RATES = 8
    EVENTS = 9


class Flag(IntFlag):
    """Bits of a header word, whose bits 15:0 are the label."""

    CONTROL = 1 << 16
    LEARN = 1 << 17
    RESET = 1 << 18
    REPORT_SPIKES = 1 << 19
    GIVEN_TARGETS = 1 << 20


class PacketError(IntEnum):
    BAD_HEADER = 1
    BAD_LABEL = 2
    TOO_SHORT = 3
    TOO_LONG = 4
    BAD_EVENT = 5
    NO_STEPS = 6
    BUFFER_FULL = 7


def errors_of(architecture: Architecture) -> list[PacketError]:
    """Those that a core can give."""
    return [each for each in PacketError if architecture.replays or each != PacketError.BUFFER_FULL]


def word(tag: Tag, value: int = 0) -> int:
    return tag << TAG_AT | value


def sample_packet(
    samples: Samples, index: int, mode: Mode, steps: int, report_spikes: bool = False
) -> np.ndarray:
    """The uint32 words of sample `index`. For rates, the `steps` register must equal `steps`."""
    if mode.learn and mode.batch:
        raise InputError("the core learns online only: set learning.mode=online")
    flags = (
        Flag.CONTROL * mode.control
        | Flag.LEARN * mode.learn
        | Flag.RESET * mode.reset
        | Flag.REPORT_SPIKES * report_spikes
    )
    if isinstance(samples.inputs, Events):
        tag, flags = Tag.EVENTS, flags | Flag.GIVEN_TARGETS * samples.inputs.has_targets
        spike_steps, channels = samples.inputs.of_sample(index)
        steps = int(samples.lengths(steps)[index])
        payload = np.full(len(channels) + steps, word(Tag.STEP_END), dtype=np.uint32)
        payload[np.arange(len(channels)) + spike_steps] = channels + word(Tag.SPIKE)
    else:
        tag, odds = Tag.RATES, samples.inputs[index].astype(np.uint32)
        payload = odds[0::2].copy()
        payload[: len(odds) // 2] |= odds[1::2] << 16
    header = word(tag, flags | int(samples.labels[index]))
    return np.concatenate([np.array([header, samples.seeds[index]], dtype=np.uint32), payload])


@dataclass(frozen=True)
class Answer:
    """What the core says to one sample.

    Attributes:
        spikes: If asked for, the neurons that spiked in each step, hidden ones numbered first.
        counts: Each class's output spikes.
        decision: The number of the first class with the most spikes; None after an error.
        tie: Whether another class has as many.
        error: Why the core refused the packet, or None.
    """

    spikes: list[list[int]]
    counts: list[int]
    decision: int | None
    tie: bool
    error: PacketError | None

    def check(self) -> None:
        """Raise if the core refused the sample."""
        if self.error == PacketError.BUFFER_FULL:
            raise InputError(
                "the sample has more steps than the core's replay buffer holds, and changed "
                "nothing: shorten it, or build the core with more encoding.steps"
            )
        if self.error is not None:
            raise CheckFailed(f"the core refused a sample: {self.error.name}")


def parse_answer(words: list[int]) -> Answer:
    """Read one whole answer packet. Words out of order mean a faulty core or link."""
    spikes: list[list[int]] = [[]]
    counts: list[int] = []
    for place, each in enumerate(words):
        tag, value = divmod(each, 1 << TAG_AT)
        is_last = place == len(words) - 1
        if tag == Tag.SPIKE and not counts:
            spikes[-1].append(value)
        elif each == word(Tag.STEP_END) and not counts:
            spikes.append([])
        elif tag == Tag.COUNT and not spikes[-1]:
            counts.append(value)
        elif tag == Tag.DECISION and is_last and counts and value < 2 << TIE_AT:
            tie, decision = divmod(value, 1 << TIE_AT)
            return Answer(spikes[:-1], counts, decision, bool(tie), None)
        elif (
            tag == Tag.ERROR and is_last and not (counts or spikes[-1]) and value in [*PacketError]
        ):
            return Answer(spikes[:-1], [], None, False, PacketError(value))
        else:
            raise CheckFailed(f"the core's answer has the unexpected word 0x{each:08X} at {place}")
    raise CheckFailed("the core's answer ends without a decision")
