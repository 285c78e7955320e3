"""The core behind its native bus and streams."""

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.datapath import Datapath
from spikeloop.rtl.core.encoder import Encoder
from spikeloop.rtl.core.generators import Seeder
from spikeloop.rtl.core.host_port import HostPort
from spikeloop.rtl.core.interfaces import WORD_STREAM, bus_signature
from spikeloop.rtl.core.phases import Phases
from spikeloop.rtl.core.raster import Raster
from spikeloop.rtl.core.receiver import Receiver
from spikeloop.rtl.core.sequencer import Sequencer
from spikeloop.rtl.core.transmitter import Transmitter
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import Preload


class Core(wiring.Component):
    """The whole network: it answers each packet on `samples` with one packet on `answers`.

    Latency: the sample's steps, each at its longest when every input and neuron spikes. A bus
    access waits for the step in progress.

    Ports:
        bus: Registers, neuron fields and weights.
        samples: Sample packets.
        answers: Answer packets.
        busy: High from a packet's first word to its answer's last.
    """

    def __init__(self, design: Design, preload: Preload | None = None) -> None:
        self._design, self._preload = design, preload
        super().__init__(
            {
                "bus": In(bus_signature(design)),
                "samples": In(WORD_STREAM),
                "answers": Out(WORD_STREAM),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        m.submodules.host_port = host = HostPort(design, self._preload)
        m.submodules.receiver = receiver = Receiver(design)
        m.submodules.seeder = seeder = Seeder(design)
        m.submodules.encoder = encoder = Encoder(design)
        m.submodules.sequencer = sequencer = Sequencer(design)
        m.submodules.datapath = datapath = Datapath(design, self._preload)
        m.submodules.transmitter = transmitter = Transmitter(design)

        wiring.connect(m, wiring.flipped(self.bus), host.bus)
        wiring.connect(m, wiring.flipped(self.samples), receiver.words)
        wiring.connect(m, transmitter.words, wiring.flipped(self.answers))
        wiring.connect(m, host.memories, datapath.host)
        wiring.connect(m, sequencer.orders, datapath.orders)
        wiring.connect(m, sequencer.spikes, transmitter.spikes)

        # What starts and ends a sample, and where its tokens go.
        starter: Receiver | Phases = receiver
        finisher: Sequencer | Phases = sequencer
        tokens = sequencer.tokens
        if design.architecture.replays:
            m.submodules.raster = raster = Raster(design)
            m.submodules.phases = phases = Phases(design)
            starter, finisher, tokens = phases, phases, raster.tokens
            wiring.connect(m, raster.rows, phases.rows)
            wiring.connect(m, phases.tokens, sequencer.tokens)
            m.d.comb += [
                raster.record.eq(receiver.sample_starts),
                raster.play.eq(phases.play),
                raster.tap_steps.eq(host.settings.tap_steps),
                phases.recorded.eq(raster.recorded),
                phases.learn.eq(receiver.sample.learn),
                phases.judge_steps.eq(host.settings.judge_steps),
                phases.phase_done.eq(sequencer.sample_done),
                phases.has_feedback.eq(datapath.has_feedback),
                sequencer.phase.eq(phases.phase),
                datapath.phase.eq(phases.phase),
            ]

        # A sample's tokens all come from one of the two.
        given, encoded = receiver.tokens, encoder.tokens
        m.d.comb += [
            tokens.valid.eq(given.valid | encoded.valid),
            tokens.payload.eq(Mux(encoded.valid, encoded.payload, given.payload)),
            given.ready.eq(tokens.ready),
            encoded.ready.eq(tokens.ready),
        ]
        m.d.comb += [
            self.busy.eq(receiver.busy),
            host.has.eq(sequencer.host_has),
            host.clear.eq(starter.clear),
            host.busy.eq(receiver.busy),
            host.steps_done.eq(sequencer.steps_done),
            receiver.steps.eq(host.settings.steps),
            receiver.seeding_busy.eq(seeder.busy),
            starter.cleared.eq(host.cleared),
            receiver.drained.eq(sequencer.drained),
            receiver.answered.eq(transmitter.answered),
            seeder.start.eq(receiver.start_seeding),
            seeder.seed.eq(receiver.seed),
            encoder.load.eq(receiver.odds),
            encoder.seeding.eq(seeder.seeding),
            encoder.start.eq(receiver.start_encoder),
            encoder.steps.eq(host.settings.steps),
            sequencer.flush.eq(receiver.refuse),
            sequencer.sample.eq(receiver.sample),
            sequencer.settings.eq(host.settings),
            sequencer.sample_starts.eq(starter.sample_starts),
            sequencer.host_wants.eq(host.wants),
            datapath.sample.eq(receiver.sample),
            datapath.settings.eq(host.settings),
            datapath.seeding.eq(seeder.seeding),
            datapath.count_index.eq(transmitter.count_index),
            transmitter.sample_done.eq(finisher.sample_done),
            transmitter.drained.eq(sequencer.drained),
            transmitter.refuse.eq(receiver.refuse),
            transmitter.error.eq(receiver.error),
            transmitter.count.eq(datapath.count),
        ]
        return m
