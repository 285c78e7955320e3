"""Spiking networks that learn on chip: one config, a golden model and bit-exact Verilog."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spikeloop.api import *  # noqa: F403
    from spikeloop.api import SpikingClassifier as SpikingClassifier
else:
    from spikeloop.api import __all__, __dir__, __getattr__  # noqa: F401
