"""A core's name. The command line's help imports this, so it needs nothing heavy."""

import re

from spikeloop.support.errors import InputError

DEFAULT_NAME = "spikeloop"
# What follows the name in the top module of each interface.
TOPS = {"axi": "core", "axi-lite": "axi_lite", "wishbone": "wishbone", "uart": "uart"}


def checked_name(name: str) -> str:
    """A name for Verilog, C and files alike. C++ reserves double underscores."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name) or len(name) > 32:
        raise InputError(
            "must be at most 32 ASCII letters, digits and single underscores, "
            "starting with a letter, such as left_ear"
        )
    return name
