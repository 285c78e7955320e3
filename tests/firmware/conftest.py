import ctypes
import re
import subprocess
import sys
from ctypes import POINTER, byref, c_bool, c_double, c_int64, c_size_t, c_uint32, c_void_p
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.rtl.simulation.verilator import find_compiler

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
PUT = ctypes.CFUNCTYPE(c_bool, c_uint32, c_bool)
GET = ctypes.CFUNCTYPE(c_bool, POINTER(c_uint32))
EVENT = np.dtype([("time_ms", "f8"), ("input", "u4")], align=True)


def run_compiler(*arguments, folder, strict=True):
    command = [find_compiler(), *(STRICT if strict else [])]
    for each in map(str, arguments):  # g++ takes -x for one file only
        command += ["-x", "c", each] if each.endswith(".c") else [each]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


class Wires(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("core", "write", "read")),
        *(("put", PUT), ("get", GET), ("life", c_int64)),
        *((name, c_uint32) for name in ("dead_word", "drops_writes", "blanked_tag")),
    )


class Device(ctypes.Structure):
    _fields_ = tuple((name, c_uint32) for name in ("patience", "samples", "packet_error"))


class Firmware:
    """The generated C, compiled for this machine. A call gives the name of its result."""

    PUT, GET = PUT, GET

    def __init__(self, files):
        self.files, folder = files, files.driver.parent
        sources = [files.driver, files.network, Path(__file__).with_name("rig.c")]
        sources += [files.rows] if files.rows else []
        # Fused multiply-adds, where this machine has them, must not change a rate.
        flags = ["-O2", "-ffp-contract=fast", "-march=native"][: 2 + (sys.platform == "linux")]
        library = folder / "firmware.so"
        built = run_compiler(
            *flags, "-shared", "-fPIC", "-I.", *sources, "-o", library, folder=folder
        )
        assert built.returncode == 0, built.stderr
        self.c = ctypes.CDLL(str(library))
        self.c.spikeloop_text_value.restype = c_double
        self.c.rig_class_name.restype = self.c.rig_column_name.restype = ctypes.c_char_p
        self.header = files.driver_header.read_text()
        self.results = ["OK", *re.findall(r"^    SPIKELOOP_ERR_(\w+)", self.header, re.M)]
        self.device, self.network = Device.in_dll(self.c, "device"), self.data("network")

    def data(self, name):
        return byref(c_uint32.in_dll(self.c, f"spikeloop_{name}"))

    def size(self, name):
        return int(re.search(rf"#define SPIKELOOP_{name} (\d+)", self.header)[1])

    def __call__(self, function, *arguments):
        given = [each.ctypes if isinstance(each, np.ndarray) else each for each in arguments]
        return self.results[getattr(self.c, f"spikeloop_{function}")(byref(self.device), *given)]

    def open(self, core, **wires):
        self.core, bus = core, core.c_bus
        self.wires = Wires(bus.context, bus.write, bus.read, **{"life": -1, **wires})
        return self.results[self.c.rig_open(byref(self.wires))]

    def start(self, core, **wires):
        assert self.open(core, **wires) == "OK"
        assert self("load", self.network) == "OK"

    def train(self, until=2**32 - 1):
        rows = c_uint32.in_dll(self.c, "spikeloop_training_rows").value
        order = np.empty(rows + 624, np.uint32)
        return self("train_on", self.data("training_rows"), order, c_uint32(until))

    def answers(self):
        """The counts, decision and tie of each test row."""
        count = c_uint32.in_dll(self.c, "spikeloop_test_rows").value
        answers = np.zeros((count, self.size("CLASSES") + 2), np.uint32)
        for row, answer in enumerate(answers):
            assert self("classify_row", self.data("test_rows"), row, answer) == "OK"
        return answers[:, :-2], answers[:, -2], answers[:, -1].astype(bool)

    def weights(self):
        weights = np.full(self.size("WEIGHT_COUNT"), 2**30, np.int32)
        self.c.rig_weights(weights.ctypes)
        return weights.tolist()

    def saved(self):
        saved = np.zeros(c_size_t.in_dll(self.c, "saved_bytes").value, np.uint8)
        assert self("save", saved, c_size_t(len(saved))) == "OK"
        return saved

    def restore(self, saved):
        return self("restore", saved, c_size_t(len(saved)))

    def rates(self, columns):
        rates, columns = np.zeros(self.size("INPUTS"), np.uint16), np.array(columns, np.float64)
        result = self.results[self.c.spikeloop_rates(self.network, columns.ctypes, rates.ctypes)]
        return rates.tolist() if result == "OK" else result

    @staticmethod
    def events(*pairs):
        return np.array(list(pairs), EVENT), len(pairs)


@pytest.fixture(scope="session")
def c_only(tmp_path_factory):
    """`generate` without the Verilog, which takes most of its time."""

    def generate(*arguments, **options):
        options.setdefault("out", tmp_path_factory.mktemp("core"))
        with pytest.MonkeyPatch.context() as patch:
            for name in ("core_verilog", "uart_verilog"):
                patch.setattr(
                    f"spikeloop.commands.generate.{name}",
                    lambda *_, **__: "// Generated by spikeloop",
                )
            return spikeloop.generate(*arguments, **options, progress=False)

    return generate


@pytest.fixture(scope="session")
def firmware(c_only):
    return lambda *arguments, **options: Firmware(c_only(*arguments, **options))


@pytest.fixture(scope="session")
def compile_c():
    return run_compiler
