"""What a host gives a network: samples, and the mode to present them in."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.random_bits import DRAW_BITS
from spikeloop.golden_model.settings import Settings as Settings
from spikeloop.support.errors import InputError


def spike_odds(rate_hz: ArrayLike, dt_ms: float) -> np.ndarray:
    """A rate as spikes per 65,536 steps, the form the encoders take."""
    odds = np.rint(np.asarray(rate_hz, dtype=np.float64) * (dt_ms / 1000 * 2**DRAW_BITS))
    return np.clip(odds, 0, 2**DRAW_BITS - 1).astype(np.uint16)


@dataclass(frozen=True)
class Mode:
    control: bool  # off: the controllers are held at zero
    learn: bool
    reset: bool  # zero the neurons and controllers before each sample; replay always does
    batch: int = 0  # 0 learns online; otherwise weights change after every `batch` samples


TEST = Mode(control=False, learn=False, reset=True)
ONLINE = Mode(control=True, learn=True, reset=False)


@dataclass(frozen=True)
class Events:
    """Given spikes. Sample k's are entries offsets[k]:offsets[k + 1] of `steps` and `channels`.

    Within a sample they are sorted by step, then channel, without repeats. With `has_targets`,
    channel `inputs + c` is class c's target; otherwise targets are drawn from the label.
    A network that replays takes no targets, and takes samples of their own `lengths` in steps.
    """

    offsets: np.ndarray
    steps: np.ndarray
    channels: np.ndarray
    has_targets: bool = False
    lengths: np.ndarray | None = None

    @classmethod
    def from_rasters(cls, rasters: np.ndarray, has_targets: bool = False) -> "Events":
        """From a (samples, steps, channels) array that is non-zero at spikes."""
        samples, steps, channels = np.nonzero(rasters)
        return cls(
            np.searchsorted(samples, np.arange(len(rasters) + 1)), steps, channels, has_targets
        )

    def of_sample(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.offsets[index], self.offsets[index + 1])
        return self.steps[span], self.channels[span]


@dataclass(frozen=True)
class Samples:
    inputs: np.ndarray | Events  # an array holds uint16 spike odds, (samples, inputs)
    labels: np.ndarray  # int64 class numbers
    seeds: np.ndarray  # uint32

    def __len__(self) -> int:
        return len(self.labels)

    def lengths(self, steps: int) -> np.ndarray:
        """Each sample's steps: its own if it has them, or else `steps`."""
        own = self.inputs.lengths if isinstance(self.inputs, Events) else None
        return np.full(len(self), steps) if own is None else np.asarray(own)


def check_fit(architecture: Architecture, samples: Samples, steps: int) -> None:
    """Refuse, before any is presented, samples that only another kind of network takes."""
    events = samples.inputs if isinstance(samples.inputs, Events) else None
    if not architecture.replays:
        if events and events.lengths is not None:
            raise InputError("samples of unequal length need learning.mode=replay")
        return
    if events and events.has_targets:
        raise InputError("with learning.mode=replay, targets follow from the label")
    lengths = samples.lengths(steps)
    if lengths.shape != (len(samples),) or lengths.min(initial=1) < 1:
        raise InputError("each sample needs a length of one step or more")
    if (longest := lengths.max(initial=0)) > architecture.buffer_steps:
        raise InputError(
            f"a sample has {longest:,} steps, and the replay buffer holds "
            f"{architecture.buffer_steps:,}: shorten it, or raise encoding.steps"
        )
