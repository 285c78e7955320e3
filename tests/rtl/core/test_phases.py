import pytest

from spikeloop.rtl.core.interfaces import TokenKind
from spikeloop.rtl.core.phases import Phases

PLAYED = [TokenKind.SPIKE, TokenKind.SAMPLE_END]
JUDGED = [TokenKind.STEP_END, TokenKind.STEP_END, TokenKind.SAMPLE_END]


async def phases_of_a_sample(bench):
    """Stands in for the raster and the sequencer. Returns each phase's bits and tokens."""
    seen, to_play, kinds = [], [], []
    while not bench["sample_done"]:
        to_play += PLAYED * bench["play"]
        bench["rows.valid"], bench["tokens.ready"] = bool(to_play), bench.clocks % 2
        bench["rows.payload.kind"] = to_play[0] if to_play else TokenKind.SPIKE
        if to_play and bench["rows.ready"]:
            to_play.pop(0)
        if bench["tokens.valid"] and bench["tokens.ready"]:
            kinds.append(bench["tokens.payload.kind"])
        await bench.tick()
        if TokenKind.SAMPLE_END in kinds:
            bench["rows.valid"], phase = 0, bench["phase"]
            await bench.pulse("phase_done")
            assert bench["phase"] == phase  # the controllers are still writing
            seen.append((phase.judging, phase.replaying, kinds))
            kinds = []
    return seen


@pytest.mark.parametrize(
    "learn, has_feedback, judge_steps, after_listening",
    [
        (1, 1, 3, [(1, 0, JUDGED), (0, 1, PLAYED)]),
        (0, 1, 3, [(1, 0, JUDGED)]),
        (1, 0, 3, [(1, 0, JUDGED)]),
        (1, 0, 0, []),
    ],
)
def test_a_recorded_sample_goes_through_its_phases(
    simulate, draw, learn, has_feedback, judge_steps, after_listening
):
    @simulate(Phases(draw(buffer_steps=4).design))
    async def _(bench):
        bench.set(learn=learn, has_feedback=has_feedback, judge_steps=judge_steps)
        for _ in range(2):
            await bench.tick(3)
            assert not bench["clear"]
            await bench.pulse("recorded")
            await bench.tick(3)
            assert bench["clear"] and not bench["tokens.valid"]
            await bench.pulse("cleared")
            assert bench["sample_starts"]
            assert await phases_of_a_sample(bench) == [(0, 0, PLAYED), *after_listening]
