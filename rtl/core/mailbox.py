"""The core's two streams as registers, for a top level with a single port."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.interfaces import WORD_STREAM, bus_signature
from spikeloop.rtl.core.top import Core
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import WORD_BYTES
from spikeloop.rtl.interface.image import Preload
from spikeloop.rtl.interface.mailbox import MAILBOX, Status


class BusMailbox(wiring.Component):
    """Serves the status, sample and answer registers, and passes other accesses on to the core.

    Latency: its own registers answer in the next clock, whatever the core does. It adds 2 clocks to
    an access of the core.

    A write without room and a read without a word get an error, and never wait: the host that would
    be waiting is the one that has to feed and drain the core.

    A Wishbone host may withdraw a request. One for these registers then changes nothing, since they
    change only as `done` meets `valid`. One that has gone to the core is completed unheard.

    Ports:
        host: The requests. Another may follow `done` at once.
        refused: The port is answering some access with an error.
        irq: High while a status flag is set that `interrupt_enable` selects.
        bus: To the core's registers, neurons and weights.
        samples: Sample packets, to the core. One word waits here.
        answers: Its answer packets. A word waits in the core until it has been read.
        busy: The core's.
    """

    def __init__(self, design: Design) -> None:
        self._host_may_withdraw = design.ports == "wishbone"
        super().__init__(
            {
                "host": In(bus_signature(design)),
                "refused": In(1),
                "irq": Out(1),
                "bus": Out(bus_signature(design)),
                "samples": Out(WORD_STREAM),
                "answers": In(WORD_STREAM),
                "busy": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        host, samples, answers = self.host, self.samples, self.answers
        status = Signal(32)
        was_refused = Signal()
        interrupt_enable = Signal(MAILBOX["interrupt_enable"].bits)
        flags = {
            Status.CAN_SEND: ~samples.valid,
            Status.HAS_ANSWER: answers.valid,
            Status.BUSY: self.busy | samples.valid,
            Status.REFUSED: was_refused,
            Status.PRESENT: 1,
        }
        by_mask = {flag.value: level for flag, level in flags.items()}
        m.d.comb += [
            status.eq(Cat(by_mask.get(1 << bit, 0) for bit in range(len(status)))),
            self.irq.eq((status & interrupt_enable).any()),
        ]

        # For each register: whether it allows this access now, and what it reads.
        rules: dict[str, tuple[Value | int, Value | int]] = {
            "status": (~host.write, status),
            "sample": (host.write & ~samples.valid, 0),
            "sample_last": (host.write & ~samples.valid, 0),
            "answer": (~host.write & answers.valid, answers.payload.data),
            "interrupt_enable": (1, interrupt_enable),
            "clear_refused": (host.write, 0),
        }
        is_own = Signal()
        is_allowed = Signal()
        value = Signal(32)
        asks = host.valid & ~host.done
        granted = {name: Signal(name=f"{name}_granted") for name in MAILBOX if name != "status"}
        m.d.sync += [host.done.eq(0), *(each.eq(0) for each in granted.values())]
        with m.Switch(host.address):
            for name, (allows, reads) in rules.items():
                with m.Case(MAILBOX[name].address // WORD_BYTES):
                    m.d.comb += [is_own.eq(1), is_allowed.eq(allows), value.eq(reads)]
                    if name in granted:
                        m.d.sync += granted[name].eq(asks & allows)
        with m.If(asks & is_own):
            m.d.sync += [
                host.done.eq(1),
                host.error.eq(~is_allowed),
                host.read_data.eq(Mux(is_allowed & ~host.write, value, 0)),
            ]
        self._pass_on(m, asks & ~is_own)

        with m.If(samples.ready):
            m.d.sync += samples.valid.eq(0)
        with m.If(host.valid):
            m.d.comb += answers.ready.eq(granted["answer"])
            with m.If(granted["sample"] | granted["sample_last"]):
                m.d.sync += [
                    samples.valid.eq(1),
                    samples.payload.data.eq(host.write_data),
                    samples.payload.last.eq(granted["sample_last"]),
                ]
            with m.If(granted["interrupt_enable"] & host.write):
                m.d.sync += interrupt_enable.eq(host.write_data)
            with m.If(granted["clear_refused"] & host.write_data[0]):
                m.d.sync += was_refused.eq(0)
        with m.If(self.refused):
            m.d.sync += was_refused.eq(1)
        return m

    def _pass_on(self, m: Module, asks: Value) -> None:
        host, bus = self.host, self.bus
        request = [
            bus.write.eq(host.write),
            bus.address.eq(host.address),
            bus.write_data.eq(host.write_data),
        ]
        is_awaited = Signal()
        with m.If(~host.valid):
            m.d.sync += is_awaited.eq(0)
        with m.If(bus.done):
            m.d.sync += [bus.valid.eq(0), is_awaited.eq(0)]
            with m.If(is_awaited & host.valid):
                m.d.sync += [
                    host.done.eq(1),
                    host.error.eq(bus.error),
                    host.read_data.eq(bus.read_data),
                ]
        with m.Elif(asks & ~bus.valid):
            m.d.sync += [bus.valid.eq(1), is_awaited.eq(1)]
            if self._host_may_withdraw:
                m.d.sync += request
        if not self._host_may_withdraw:
            m.d.comb += request


def add_core_and_mailbox(m: Module, design: Design, preload: Preload | None) -> BusMailbox:
    """Leaves `host`, `refused` and `irq` to the caller."""
    m.submodules.mailbox = mailbox = BusMailbox(design)
    m.submodules.core = core = Core(design, preload)
    wiring.connect(m, mailbox.bus, core.bus)
    wiring.connect(m, mailbox.samples, core.samples)
    wiring.connect(m, core.answers, mailbox.answers)
    m.d.comb += mailbox.busy.eq(core.busy)
    return mailbox
