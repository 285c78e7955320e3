import os
from pathlib import Path

import pytest

from spikeloop.fpga import tools
from spikeloop.fpga.asic.static_timing import find_opensta
from spikeloop.fpga.boards.catalog import BOARDS
from spikeloop.fpga.boards.pins import platform_of
from spikeloop.support.errors import ToolError

TINY = """\
data: {source: binary}
encoding: {steps: 20, input_hz: [200, 800], target_hz: [100, 500]}
neuron: {tau_m_ms: 8, tau_c_ms: 4, v_th: 4}
controller: {tau_u_ms: 4, u_th: 2}
weights: {mean: 0.4, sd: 0.2}
learning: {rate: 0.02}
precision: {weight_bits: 7, state_frac_bits: 3, decay_bits: 5}
"""


@pytest.fixture(scope="session")
def fpga_tools():
    try:
        tools.release(tools.YOSYS)
        for board in BOARDS.values():
            platform_of(board)
            for tool in filter(None, (board.family.router, board.family.packer)):
                tools.release(tool)
    except ToolError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def osu018(fpga_tools):
    """The Liberty file. The cell models are beside it."""
    try:
        find_opensta()
    except ToolError as error:
        pytest.skip(str(error))
    folder = Path(os.environ.get("SPIKELOOP_OSU018", "/usr/share/qflow/tech/osu018"))
    if not (folder / "osu018_stdcells.lib").exists():
        pytest.skip("run `apt install qflow-tech-osu018`, or set SPIKELOOP_OSU018 to its folder")
    return folder.absolute() / "osu018_stdcells.lib"


@pytest.fixture
def tiny(tmp_path):
    """A config with narrow numbers that spikes and learns within a few steps."""
    path = tmp_path / "my configs" / "tiny core.yaml"
    path.parent.mkdir()
    path.write_text(TINY)
    return path
