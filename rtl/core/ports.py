"""The top level that a design's ports call for."""

from amaranth.lib import wiring

from spikeloop.rtl.core.axi import AxiCore, AxiLiteCore
from spikeloop.rtl.core.wishbone import WishboneCore
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import Preload


def top_level(design: Design, preload: Preload | None = None) -> wiring.Component:
    tops = {"axi": AxiCore, "axi-lite": AxiLiteCore, "wishbone": WishboneCore}
    return tops[design.ports](design, preload)
