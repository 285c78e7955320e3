"""The top level that a design's ports call for."""

from amaranth.lib import wiring

from spikeloop.rtl.core.axi import AxiCore
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import Preload


def top_level(design: Design, preload: Preload | None = None) -> wiring.Component:
    return AxiCore(design, preload)
