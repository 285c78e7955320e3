"""What both kinds of automatic settings use."""

import math
from collections.abc import Mapping
from typing import Any

from spikeloop.config.loading import validated

Values = dict[str, Any]

PROBE_ROWS = 500


def checked_timing(encoding: Any) -> tuple[float, int]:
    """The step's length and count, checked before there are rates that suit them."""
    if isinstance(encoding, Mapping):
        encoding = {**encoding, "input_hz": (0, 1e-9), "target_hz": (0, 1e-9)}
    slow = {"tau_m_ms": 1e9, "tau_c_ms": 1e9}
    config = validated({"encoding": encoding, "neuron": slow, "controller": {"tau_u_ms": 1e9}})
    return config.encoding.dt_ms, config.encoding.steps


def weight_range(largest: float) -> float:
    return 2.0 ** min(max(round(math.log2(largest)), -8), 12)


def rounded(value: float, digits: int = 2) -> float:
    """Two digits read well in a saved config, and hide last-bit differences between machines."""
    return float(f"{value:.{digits}g}")
