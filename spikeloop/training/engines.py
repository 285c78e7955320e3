"""Engines by name. Each imports its heavy tools only when it is asked for."""

from typing import Literal, get_args

from spikeloop.config.hardware import design_of
from spikeloop.config.schema import Config
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.engine import Engine
from spikeloop.support.errors import InputError

EngineName = Literal["float", "fixed", "rtl"]
ENGINES = get_args(EngineName)


def engine_named(name: EngineName, config: Config) -> Engine:
    """`float` and `fixed` are one engine; the network's architecture says which arithmetic."""
    if name == "rtl":
        return _rtl_engine(config)
    if name not in ("float", "fixed"):
        raise InputError(f"unknown engine {name!r}: choose float, fixed or rtl")
    from spikeloop.golden_model.compiled import CompiledEngine

    return CompiledEngine()


def _rtl_engine(config: Config) -> Engine:
    from spikeloop.rtl.interface.device import Device
    from spikeloop.rtl.simulation.core_engine import CoreEngine
    from spikeloop.rtl.simulation.harness import VerilatedCore

    def connect(architecture: Architecture) -> Device:
        design = design_of(config, architecture)
        return Device(design, VerilatedCore(design))

    return CoreEngine(connect)
