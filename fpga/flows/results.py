"""What a flow gives back."""

from dataclasses import dataclass, field

from spikeloop.rtl.design import Design


@dataclass(frozen=True)
class Usage:
    used: float
    available: int | None = None


@dataclass(frozen=True)
class Timing:
    fmax_mhz: float
    start: str  # the ends of the critical path
    end: str


@dataclass(frozen=True)
class Built:
    design: Design  # with the options that the target chose
    chip: str
    clock_mhz: float
    timing: Timing | None  # None where only the vendor's tools can tell
    utilization: dict[str, Usage]
    files: dict[str, bytes]  # by the name to give each
    product: str  # the file that was the point of the build
    figures: dict[str, float] = field(default_factory=dict)  # those that only this target has
