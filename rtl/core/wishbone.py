"""The core behind one Wishbone port."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.mailbox import add_core_and_mailbox
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.image import Preload


class WishboneCore(wiring.Component):
    """The generated top level with one Wishbone B4 classic port, for registers and packets alike.

    Latency: a cycle takes 2 clocks for the status, sample, answer and interrupt registers. Any
    other takes 10, after waiting for the step in progress.

    A master may give up a cycle by dropping `wb_cyc` or `wb_stb`. No word of a packet is then sent
    or taken. A write to any other register or memory may still happen, but never in part.

    Ports:
        wb_cyc, wb_stb: Both are high for an access, until `wb_ack` or `wb_err`.
        wb_we: It is a write.
        wb_adr: Counts 32-bit words.
        wb_sel: A write must select all four bytes. A read ignores this.
        wb_dat_w: The word to write.
        wb_dat_r: The word read, with `wb_ack`. A refused read gives 0.
        wb_ack: The access is done. It falls with `wb_cyc` or `wb_stb`, within the clock.
        wb_err: Likewise, but the access was refused.
        irq: High while a status flag is set that `interrupt_enable` selects.
    """

    def __init__(self, design: Design, preload: Preload | None = None) -> None:
        self._design, self._preload = design, preload
        super().__init__(
            {
                "wb_cyc": In(1),
                "wb_stb": In(1),
                "wb_we": In(1),
                "wb_adr": In(AddressMap(design).address_bits - 2),
                "wb_sel": In(4),
                "wb_dat_w": In(32),
                "wb_dat_r": Out(32),
                "wb_ack": Out(1),
                "wb_err": Out(1),
                "irq": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        mailbox = add_core_and_mailbox(m, self._design, self._preload)
        bus = mailbox.host
        requested = Signal()
        is_partial = Signal()
        refuses_partial = Signal()
        m.d.sync += refuses_partial.eq(requested & is_partial & ~refuses_partial)
        m.d.comb += [
            requested.eq(self.wb_cyc & self.wb_stb),
            is_partial.eq(self.wb_we & ~self.wb_sel.all()),
            bus.valid.eq(requested & ~is_partial),
            bus.write.eq(self.wb_we),
            bus.address.eq(self.wb_adr),
            bus.write_data.eq(self.wb_dat_w),
            self.wb_dat_r.eq(bus.read_data),
            self.wb_ack.eq(requested & bus.done & ~bus.error),
            self.wb_err.eq(requested & (bus.done & bus.error | refuses_partial)),
            mailbox.refused.eq(self.wb_err),
            self.irq.eq(mailbox.irq),
        ]
        return m
