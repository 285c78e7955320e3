"""The core behind AXI4-Lite, with or without AXI4-Stream."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.interfaces import bus_signature
from spikeloop.rtl.core.mailbox import add_core_and_mailbox
from spikeloop.rtl.core.top import Core
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.image import Preload

SLVERR = 0b10


def _lite_members(address_bits: int) -> dict[str, wiring.Member]:
    members = {
        "awaddr": In(address_bits),
        "awvalid": In(1),
        "awready": Out(1),
        "wdata": In(32),
        "wstrb": In(4),
        "wvalid": In(1),
        "wready": Out(1),
        "bresp": Out(2),
        "bvalid": Out(1),
        "bready": In(1),
        "araddr": In(address_bits),
        "arvalid": In(1),
        "arready": Out(1),
        "rdata": Out(32),
        "rresp": Out(2),
        "rvalid": Out(1),
        "rready": In(1),
    }
    return {f"s_axil_{name}": member for name, member in members.items()}


class AxiLiteAdapter(wiring.Component):
    """Turns AXI4-Lite into the core's bus: one transaction at a time, reads and writes in turns.

    Latency: 2 clocks from an address to the bus's request, and 1 from `done` to the response.

    No output depends on an input within a clock. A write of less than a word gets SLVERR.

    Ports:
        s_axil_awaddr, s_axil_awvalid, s_axil_awready: A write's address, in bytes.
        s_axil_wdata, s_axil_wstrb, s_axil_wvalid, s_axil_wready: Its word, taken with the address.
        s_axil_bresp, s_axil_bvalid, s_axil_bready: Its response: OKAY or SLVERR.
        s_axil_araddr, s_axil_arvalid, s_axil_arready: A read's address, in bytes.
        s_axil_rdata, s_axil_rresp, s_axil_rvalid, s_axil_rready: Its word and response.
        bus: To the core.
    """

    def __init__(self, design: Design) -> None:
        members = _lite_members(AddressMap(design).address_bits)
        super().__init__({**members, "bus": Out(bus_signature(design))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.bus
        partial = Signal()
        m.d.sync += bus.valid.eq(0)
        with m.FSM():
            with m.State("IDLE"):
                can_write = self.s_axil_awvalid & self.s_axil_wvalid
                with m.If(can_write & ~(bus.write & self.s_axil_arvalid)):
                    m.d.sync += bus.write.eq(1)
                    m.next = "ACCEPT"
                with m.Elif(self.s_axil_arvalid):
                    m.d.sync += bus.write.eq(0)
                    m.next = "ACCEPT"
            with m.State("ACCEPT"):
                is_partial = bus.write & ~self.s_axil_wstrb.all()
                m.d.comb += [
                    self.s_axil_awready.eq(bus.write),
                    self.s_axil_wready.eq(bus.write),
                    self.s_axil_arready.eq(~bus.write),
                ]
                m.d.sync += [
                    bus.address.eq(Mux(bus.write, self.s_axil_awaddr, self.s_axil_araddr)[2:]),
                    bus.write_data.eq(Mux(bus.write, self.s_axil_wdata, 0)),
                    bus.valid.eq(~is_partial),
                    partial.eq(is_partial),
                ]
                m.next = "ACCESS"
            with m.State("ACCESS"):
                with m.If(bus.valid & ~bus.done):
                    m.d.sync += bus.valid.eq(1)
                with m.Else():
                    m.next = "RESPOND"
            with m.State("RESPOND"):
                m.d.comb += [self.s_axil_bvalid.eq(bus.write), self.s_axil_rvalid.eq(~bus.write)]
                with m.If(Mux(bus.write, self.s_axil_bready, self.s_axil_rready)):
                    m.next = "IDLE"
        response = Mux(bus.error | partial, SLVERR, 0)
        m.d.comb += [
            self.s_axil_bresp.eq(response),
            self.s_axil_rresp.eq(response),
            self.s_axil_rdata.eq(bus.read_data),
        ]
        return m


def _connect_lite(
    m: Module, top: wiring.Component, adapter: AxiLiteAdapter, design: Design
) -> None:
    for name, member in _lite_members(AddressMap(design).address_bits).items():
        outer, inner = getattr(top, name), getattr(adapter, name)
        m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)


class AxiCore(wiring.Component):
    """The generated top level: registers on `s_axil`, samples on `s_axis`, answers on `m_axis`.

    Latency: that of `Core`. The streams add none, and AXI4-Lite adds that of `AxiLiteAdapter`.

    Ports:
        s_axil_awaddr, s_axil_awvalid, s_axil_awready: A write's address, in bytes.
        s_axil_wdata, s_axil_wstrb, s_axil_wvalid, s_axil_wready: Its word, which must be whole.
        s_axil_bresp, s_axil_bvalid, s_axil_bready: Its response: OKAY or SLVERR.
        s_axil_araddr, s_axil_arvalid, s_axil_arready: A read's address, in bytes.
        s_axil_rdata, s_axil_rresp, s_axil_rvalid, s_axil_rready: Its word and response.
        s_axis_tdata, s_axis_tlast, s_axis_tvalid, s_axis_tready: Sample packets.
        m_axis_tdata, m_axis_tlast, m_axis_tvalid, m_axis_tready: One answer packet for each.
    """

    def __init__(self, design: Design, preload: Preload | None = None) -> None:
        self._design, self._preload = design, preload
        super().__init__(
            {
                **_lite_members(AddressMap(design).address_bits),
                "s_axis_tdata": In(32),
                "s_axis_tlast": In(1),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "m_axis_tdata": Out(32),
                "m_axis_tlast": Out(1),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.axi = adapter = AxiLiteAdapter(self._design)
        m.submodules.core = core = Core(self._design, self._preload)
        wiring.connect(m, adapter.bus, core.bus)
        _connect_lite(m, self, adapter, self._design)
        m.d.comb += [
            core.samples.payload.data.eq(self.s_axis_tdata),
            core.samples.payload.last.eq(self.s_axis_tlast),
            core.samples.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.samples.ready),
            self.m_axis_tdata.eq(core.answers.payload.data),
            self.m_axis_tlast.eq(core.answers.payload.last),
            self.m_axis_tvalid.eq(core.answers.valid),
            core.answers.ready.eq(self.m_axis_tready),
        ]
        return m


class AxiLiteCore(wiring.Component):
    """The generated top level with one AXI4-Lite port, for registers and packets alike.

    Latency: an access takes 5 clocks for the status, sample, answer and interrupt registers. Any
    other takes 13, after waiting for the step in progress. The port serves one at a time.

    Ports:
        s_axil_awaddr, s_axil_awvalid, s_axil_awready: A write's address, in bytes.
        s_axil_wdata, s_axil_wstrb, s_axil_wvalid, s_axil_wready: Its word, which must be whole.
        s_axil_bresp, s_axil_bvalid, s_axil_bready: Its response: OKAY or SLVERR.
        s_axil_araddr, s_axil_arvalid, s_axil_arready: A read's address, in bytes.
        s_axil_rdata, s_axil_rresp, s_axil_rvalid, s_axil_rready: Its word and response.
        irq: High while a status flag is set that `interrupt_enable` selects.
    """

    def __init__(self, design: Design, preload: Preload | None = None) -> None:
        self._design, self._preload = design, preload
        super().__init__({**_lite_members(AddressMap(design).address_bits), "irq": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.axi = adapter = AxiLiteAdapter(self._design)
        mailbox = add_core_and_mailbox(m, self._design, self._preload)
        wiring.connect(m, adapter.bus, mailbox.host)
        _connect_lite(m, self, adapter, self._design)
        m.d.comb += [
            mailbox.refused.eq(
                adapter.s_axil_bvalid & (adapter.s_axil_bresp == SLVERR)
                | adapter.s_axil_rvalid & (adapter.s_axil_rresp == SLVERR)
            ),
            self.irq.eq(mailbox.irq),
        ]
        return m
