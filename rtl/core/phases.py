"""Takes a recorded sample through listening, judging and replay."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.core.interfaces import PHASE, TokenKind, row_token_layout
from spikeloop.rtl.design import Design


class Phases(wiring.Component):
    """Gives the sequencer each phase as if it were a sample, and the next when that is done.

    Latency: at most 2 clocks from `phase_done` to the next phase, or to `sample_done`.

    Nothing happens before `recorded`, so a packet that is refused leaves the network alone.

    Ports:
        recorded: High for one clock, once the raster holds a whole sample.
        learn: The header's flag.
        judge_steps: The setting, taken as judging starts.
        clear: Asks for the state to be zeroed.
        cleared: That has been done.
        sample_starts: High for one clock, before the sample's first token.
        play: High for one clock, to have the raster play the sample.
        rows: What it plays.
        tokens: To the sequencer: the raster's rows, or for judging steps without any.
        phase: It changes only once the pipelines are empty.
        phase_done: High for one clock, after a phase's last step.
        has_feedback: Some output neuron's feedback current is not zero.
        sample_done: High for one clock, after the last phase.
    """

    def __init__(self, design: Design) -> None:
        tokens = stream.Signature(row_token_layout(design))
        super().__init__(
            {
                "recorded": In(1),
                "learn": In(1),
                "judge_steps": In(16),
                "clear": Out(1),
                "cleared": In(1),
                "sample_starts": Out(1),
                "play": Out(1),
                "rows": In(tokens),
                "tokens": Out(tokens),
                "phase": Out(PHASE),
                "phase_done": In(1),
                "has_feedback": In(1),
                "sample_done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tokens, rows = self.tokens, self.rows
        steps_left = Signal(16, reset_less=True)  # of judging, not yet given to the sequencer
        has_silence = Signal()
        is_last = steps_left == 1
        silence = Mux(is_last, TokenKind.SAMPLE_END, TokenKind.STEP_END)
        m.d.comb += [
            tokens.valid.eq(rows.valid | has_silence),
            tokens.payload.kind.eq(Mux(has_silence, silence, rows.payload.kind)),
            tokens.payload.index.eq(rows.payload.index),
            rows.ready.eq(tokens.ready),
        ]
        with m.If(has_silence & tokens.ready):
            m.d.sync += [steps_left.eq(steps_left - 1), has_silence.eq(~is_last)]

        m.d.sync += [self.sample_starts.eq(0), self.play.eq(0), self.sample_done.eq(0)]
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(self.recorded):
                m.next = "CLEAR"
            with m.State("CLEAR"), m.If(self.cleared):
                m.d.sync += [self.sample_starts.eq(1), self.play.eq(1)]
                m.next = "LISTEN"
            with m.State("LISTEN"), m.If(self.phase_done):
                m.d.sync += [
                    steps_left.eq(self.judge_steps),
                    has_silence.eq(self.judge_steps.any()),
                ]
                m.next = "DECIDE"
                with m.If(self.judge_steps.any()):
                    m.next = "JUDGE"
            with m.State("JUDGE"), m.If(self.phase_done):
                m.next = "DECIDE"
            with m.State("DECIDE"):
                with m.If(self.learn & self.has_feedback):
                    m.d.sync += self.play.eq(1)
                    m.next = "REPLAY"
                with m.Else():
                    m.d.sync += self.sample_done.eq(1)
                    m.next = "IDLE"
            with m.State("REPLAY"), m.If(self.phase_done):
                m.d.sync += self.sample_done.eq(1)
                m.next = "IDLE"
        m.d.comb += self.clear.eq(fsm.ongoing("CLEAR"))
        # A clock late, since the controllers' last stages outlast a step.
        m.d.sync += [
            self.phase.judging.eq(fsm.ongoing("JUDGE")),
            self.phase.replaying.eq(fsm.ongoing("REPLAY")),
        ]
        return m
