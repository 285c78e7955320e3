"""The public names. Import them from `spikeloop`.

Each loads at its first use, which keeps the command line quick.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spikeloop.api.classifier import SpikingClassifier as SpikingClassifier
    from spikeloop.api.component import Core, core
    from spikeloop.api.host import CoreHost
    from spikeloop.api.litex import LitexCore, add_to_litex
    from spikeloop.api.splits import Rows, Splits, load_data
    from spikeloop.api.stepping import Step, Stepper
    from spikeloop.api.variables import Variables
    from spikeloop.cocotb_tests.verdict import Failure
    from spikeloop.commands.board import Connection, HeldWeights, Identity, SelfTestResult, connect
    from spikeloop.commands.build import BuildResult, build
    from spikeloop.commands.export import ExportResult, export
    from spikeloop.commands.generate import CoreFiles, generate
    from spikeloop.commands.init import InitResult, init
    from spikeloop.commands.model import Model, load
    from spikeloop.commands.predict import PredictResult, predict
    from spikeloop.commands.reproduce import ReproduceResult, reproduce
    from spikeloop.commands.run import RunResult, run
    from spikeloop.commands.sources import load_config
    from spikeloop.commands.sweep import SweepResult, sweep
    from spikeloop.commands.trace import TraceResult, trace
    from spikeloop.commands.train import SeedResult, TrainResult, train
    from spikeloop.commands.verify import VerifyResult, verify
    from spikeloop.config.schema import Config
    from spikeloop.rtl.interface.packets import Answer
    from spikeloop.support.errors import CheckFailed, InputError, SpikeloopError, ToolError
    from spikeloop.support.progress import Progress
    from spikeloop.training.run import CurvePoint

__all__ = [
    "Answer",
    "BuildResult",
    "CheckFailed",
    "Config",
    "Connection",
    "Core",
    "CoreFiles",
    "CoreHost",
    "CurvePoint",
    "ExportResult",
    "Failure",
    "HeldWeights",
    "Identity",
    "InitResult",
    "InputError",
    "LitexCore",
    "Model",
    "PredictResult",
    "Progress",
    "ReproduceResult",
    "Rows",
    "RunResult",
    "SeedResult",
    "SelfTestResult",
    "SpikeloopError",
    "Splits",
    "Step",
    "Stepper",
    "SweepResult",
    "ToolError",
    "TraceResult",
    "TrainResult",
    "Variables",
    "VerifyResult",
    "add_to_litex",
    "build",
    "connect",
    "core",
    "export",
    "generate",
    "init",
    "load",
    "load_config",
    "load_data",
    "predict",
    "reproduce",
    "run",
    "sweep",
    "trace",
    "train",
    "verify",
]

_HOMES = {
    # Not in `__all__`, or `from spikeloop import *` would need scikit-learn.
    "api.classifier": "SpikingClassifier",
    "api.component": "Core core",
    "api.host": "CoreHost",
    "api.litex": "LitexCore add_to_litex",
    "api.splits": "Rows Splits load_data",
    "api.stepping": "Step Stepper",
    "api.variables": "Variables",
    "cocotb_tests.verdict": "Failure",
    "commands.board": "Connection HeldWeights Identity SelfTestResult connect",
    "commands.build": "BuildResult build",
    "commands.export": "ExportResult export",
    "commands.generate": "CoreFiles generate",
    "commands.init": "InitResult init",
    "commands.model": "Model load",
    "commands.predict": "PredictResult predict",
    "commands.reproduce": "ReproduceResult reproduce",
    "commands.run": "RunResult run",
    "commands.sources": "load_config",
    "commands.sweep": "SweepResult sweep",
    "commands.trace": "TraceResult trace",
    "commands.train": "SeedResult TrainResult train",
    "commands.verify": "VerifyResult verify",
    "config.schema": "Config",
    "rtl.interface.packets": "Answer",
    "support.errors": "CheckFailed InputError SpikeloopError ToolError",
    "support.progress": "Progress",
    "training.run": "CurvePoint",
}

if not TYPE_CHECKING:  # so that a type checker still finds a misspelled name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"spikeloop.{module}"), name)
        raise AttributeError(f"module 'spikeloop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "SpikingClassifier"] if find_spec("sklearn") else __all__
