import re

import pytest

from spikeloop import load_config
from spikeloop.commands.subjects import subject_of
from spikeloop.rtl.emit.verilog import core_verilog


@pytest.fixture(scope="session")
def yinyang():
    return subject_of(load_config("yinyang"))


@pytest.fixture
def tampered(tmp_path):
    """Writes a core in which one output port is `expression`, made from its true value `good`."""

    def write(design, port, expression, extra=""):
        text = core_verilog(design)
        header = re.search(r"^module spikeloop_core \(\n.*?^\);\n", text, re.M | re.S)[0]
        ports = re.findall(r"(?:in|out)put \w+ (\[\d+:0\] )?(\w+)", header)
        width = next(width for width, name in ports if name == port)
        wiring = ", ".join(f".{name}({'good' if name == port else name})" for _, name in ports)
        path = tmp_path / "my core.v"
        path.write_text(
            text.replace("module spikeloop_core (", "module inner (")
            + f"{header}  wire {width}good;\n  inner inner ({wiring});\n  {extra}\n"
            + f"  assign {port} = {expression};\nendmodule\n"
        )
        return path

    return write
