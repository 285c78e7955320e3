"""Verilog with the ports of the UART top, under Verilator, seen only through those ports."""

import ctypes
import weakref
from pathlib import Path

from spikeloop.rtl.simulation.verilator import build_library
from spikeloop.rtl.uart.top import LEDS

_HANDLE, _COUNT, _BYTES = ctypes.c_void_p, ctypes.c_uint64, ctypes.c_char_p
_FUNCTIONS = {
    "pins_open": (_HANDLE, [ctypes.c_double]),
    "pins_close": (None, [_HANDLE]),
    "pins_reset": (None, [_HANDLE]),
    "pins_send": (None, [_HANDLE, _BYTES, _COUNT]),
    "pins_unsent": (_COUNT, [_HANDLE]),
    "pins_leds": (_COUNT, [_HANDLE]),
    "pins_run": (_COUNT, [_HANDLE, _COUNT, _BYTES]),
}


class Pins:
    """`clocks_per_bit` is the host's bit time, which need not be whole."""

    def __init__(self, verilog: str, top: str, clocks_per_bit: float) -> None:
        harness = Path(__file__).with_suffix(".cpp").read_text()
        self._library = ctypes.CDLL(str(build_library(verilog, top, harness)))
        for name, (result, arguments) in _FUNCTIONS.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, arguments
        self._handle = self._library.pins_open(clocks_per_bit)
        weakref.finalize(self, self._library.pins_close, self._handle).atexit = False
        self.clocks = 0

    @property
    def unsent(self) -> int:
        return self._library.pins_unsent(self._handle)

    @property
    def leds(self) -> set[str]:
        """The names of those that are lit."""
        levels = self._library.pins_leds(self._handle)
        return {name for bit, name in enumerate(LEDS) if levels >> bit & 1}

    def reset(self) -> None:
        self._library.pins_reset(self._handle)

    def send(self, content: bytes) -> None:
        """Queue bytes for rx."""
        self._library.pins_send(self._handle, content, len(content))

    def run(self, clocks: int) -> bytes:
        """Returns the bytes that appeared on tx."""
        heard = ctypes.create_string_buffer(clocks)
        count = self._library.pins_run(self._handle, clocks, heard)
        self.clocks += clocks
        return heard.raw[:count]
