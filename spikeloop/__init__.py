"""Spiking networks that learn on chip: one config, a golden model and bit-exact Verilog."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spikeloop.support.errors import CheckFailed, InputError, SpikeloopError, ToolError

if TYPE_CHECKING:
    from spikeloop.api import Config, Model, generate, load, load_config, train

__all__ = [
    "CheckFailed",
    "Config",
    "InputError",
    "Model",
    "SpikeloopError",
    "ToolError",
    "generate",
    "load",
    "load_config",
    "train",
]

if not TYPE_CHECKING:  # so that a type checker still finds a misspelled name

    def __getattr__(name: str) -> Any:
        """NumPy and the rest load on first use, which keeps the command line quick."""
        if name in __all__:
            return getattr(import_module("spikeloop.api"), name)
        raise AttributeError(f"module 'spikeloop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
