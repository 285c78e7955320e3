import pytest

from spikeloop.rtl.core.interfaces import TokenKind
from spikeloop.rtl.core.transmitter import Transmitter
from spikeloop.rtl.interface.packets import Answer, PacketError, parse_answer


async def answer(bench, stall=0):
    words = [await bench.take("words")]
    while not words[-1].last:
        await bench.tick(stall)
        words.append(await bench.take("words"))
    return parse_answer([each.data for each in words])


@pytest.mark.parametrize(
    "counts, decision, tie",
    [([0, 0, 0], 0, True), ([1, 7, 7], 1, True), ([4, 4, 65_535], 2, False), ([9, 2, 2], 0, False)],
)
def test_spikes_then_counts_then_the_first_largest(simulate, draw, counts, decision, tie):
    async def count_memory(bench):
        late = [0]
        while True:
            late.append(counts[bench["count_index"] % 3])
            await bench.tick()
            bench["count"] = late.pop(0)

    async def sequencer(bench):
        await bench.pulse("sample_done")
        await bench.tick(8)
        for kind in (TokenKind.SPIKE, TokenKind.STEP_END, TokenKind.STEP_END):
            await bench.put("spikes", {"kind": kind, "index": 2})
        bench["drained"] = 1

    @simulate(Transmitter(draw().design), count_memory, sequencer)
    async def _(bench):
        assert await answer(bench, stall=decision * 3) == Answer(
            [[2], []], counts, decision, tie, None
        )


def test_a_refusal_is_one_word(simulate, draw):
    @simulate(Transmitter(draw().design))
    async def _(bench):
        bench["error"] = PacketError.BAD_EVENT
        await bench.pulse("refuse")
        await bench.until("words.valid")
        assert not bench["answered"]
        bench["words.ready"] = 1
        assert bench["answered"]
        assert await answer(bench) == Answer([], [], None, False, PacketError.BAD_EVENT)
