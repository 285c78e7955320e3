"""The generated Verilog under Verilator, driven through its ports by a compiled harness."""

import ctypes
import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.verilog import TOP, core_verilog
from spikeloop.rtl.simulation.verilator import build_library
from spikeloop.rtl.timing import longest_step
from spikeloop.support.errors import CheckFailed

_WORDS = np.ctypeslib.ndpointer(np.uint32, flags="C_CONTIGUOUS")
_HANDLE, _COUNT = ctypes.c_void_p, ctypes.c_uint64
_ACCESS = (ctypes.c_bool, [_HANDLE, ctypes.c_uint32, _WORDS, _COUNT, _COUNT])
_FUNCTIONS = {
    "harness_open": (_HANDLE, []),
    "harness_close": (None, [_HANDLE]),
    "harness_clocks": (_COUNT, [_HANDLE]),
    "harness_write": _ACCESS,
    "harness_read": _ACCESS,
    "harness_exchange": (_COUNT, [_HANDLE, _WORDS, _COUNT, _WORDS, _COUNT, _COUNT]),
}


class VerilatedCore:
    """A `Link` to one simulated core. The first use of a design compiles it."""

    def __init__(self, design: Design, verilog: str | None = None) -> None:
        self._design = design
        harness = Path(__file__).with_suffix(".cpp").read_text()
        path = build_library(verilog or core_verilog(design), TOP, harness)
        self._library = ctypes.CDLL(str(path))
        for name, (result, arguments) in _FUNCTIONS.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, arguments
        self._handle = self._library.harness_open()
        weakref.finalize(self, self._library.harness_close, self._handle)
        self._patience = longest_step(design)

    @property
    def clocks(self) -> int:
        """Clock cycles simulated so far."""
        return self._library.harness_clocks(self._handle)

    def write(self, address: int, words: np.ndarray) -> None:
        words = np.ascontiguousarray(words, dtype=np.uint32)
        if not self._library.harness_write(
            self._handle, address, words, len(words), self._patience
        ):
            raise CheckFailed(f"the core did not accept a write at 0x{address:X}")

    def read(self, address: int, count: int) -> np.ndarray:
        words = np.empty(count, dtype=np.uint32)
        if not self._library.harness_read(self._handle, address, words, count, self._patience):
            raise CheckFailed(f"the core did not answer a read at 0x{address:X}")
        return words

    def exchange(self, packets: Sequence[np.ndarray], steps: int) -> list[list[int]]:
        architecture = self._design.architecture
        room = steps * (architecture.neurons + 1) + architecture.classes + 1
        answer = np.empty(room, dtype=np.uint32)  # untouched pages cost no memory
        answers = []
        for packet in packets:
            patience = (steps + 1) * self._patience + 4 * len(packet)
            length = self._library.harness_exchange(
                self._handle, packet, len(packet), answer, room, patience
            )
            if not length:
                raise CheckFailed("the core did not finish its answer to a sample")
            answers.append(answer[:length].tolist())
        return answers
