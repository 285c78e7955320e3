import pytest

from spikeloop.rtl.core.interfaces import TokenKind
from spikeloop.rtl.core.receiver import Receiver
from spikeloop.rtl.interface.packets import Flag, PacketError, Tag, word

RATES, EVENTS, END = word(Tag.RATES), word(Tag.EVENTS), word(Tag.STEP_END)


def spike(channel):
    return word(Tag.SPIKE, channel)


@pytest.fixture
def received(simulate, draw):
    """What a receiver for 3 inputs and 2 classes does with a packet, in order."""

    def receive(packet, steps=4):
        seen = []

        async def watch(bench):
            while True:
                if bench["start_seeding"]:
                    seen.append(("seed", bench["seed"]))
                if bench["odds.valid"]:
                    seen.append(("odds", bench["odds.pair"], bench["odds.odds"]))
                if bench["tokens.valid"]:
                    token = bench["tokens.payload"]
                    has_index = token.kind in (TokenKind.SPIKE, TokenKind.TARGET)
                    seen.append((token.kind.name, token.index) if has_index else token.kind.name)
                seen.extend(name for name in ("clear", "start_encoder") if bench[name])
                if bench["sample_starts"]:
                    seen.append(("start", bench["sample.label"], bench["sample.learn"]))
                if bench["refuse"]:
                    seen.append(PacketError(bench["error"]))
                await bench.tick()

        @simulate(Receiver(draw(3, 2).design), watch)
        async def _(bench):
            bench.set(steps=steps, cleared=1, drained=1, **{"tokens.ready": 1})
            for place, each in enumerate(packet, 1):
                await bench.put("words", {"data": each, "last": place == len(packet)})
            await bench.tick(10)
            assert (bench["busy"], bench["words.ready"]) == (1, 0)
            await bench.pulse("answered")
            assert (bench["busy"], bench["words.ready"]) == (0, 1)

        return seen

    return receive


def test_rates_go_to_the_encoder(received):
    assert received([RATES | Flag.RESET | Flag.LEARN | 1, 77, 0x2222_1111, 0x3333]) == [
        ("seed", 77),
        ("odds", 0, 0x2222_1111),
        ("odds", 1, 0x3333),
        "clear",
        "start_encoder",
        ("start", 1, 1),
    ]


def test_events_become_tokens(received):
    assert received([EVENTS | Flag.GIVEN_TARGETS, 9, spike(2), spike(4), END, spike(0), END]) == [
        ("seed", 9),
        ("start", 0, 0),
        ("SPIKE", 2),
        ("TARGET", 1),
        "STEP_END",
        ("SPIKE", 0),
        "SAMPLE_END",
    ]


@pytest.mark.parametrize(
    "packet, steps, error",
    [
        ([END, 0, 0, 0], 4, PacketError.BAD_HEADER),
        ([RATES | Flag.GIVEN_TARGETS, 0, 0, 0], 4, PacketError.BAD_HEADER),
        ([RATES | 2, 0, 0, 0], 4, PacketError.BAD_LABEL),
        ([RATES, 0, 0], 4, PacketError.TOO_SHORT),
        ([EVENTS, 0, spike(0)], 4, PacketError.TOO_SHORT),
        ([RATES, 0, 0, 0, 0], 4, PacketError.TOO_LONG),
        ([EVENTS, 0, spike(1), spike(1), END], 4, PacketError.BAD_EVENT),
        ([EVENTS, 0, spike(3), END], 4, PacketError.BAD_EVENT),
        ([RATES, 0, 0, 0], 0, PacketError.NO_STEPS),
    ],
)
def test_a_malformed_packet_is_read_to_its_end_and_refused(received, packet, steps, error):
    seen = received(packet, steps)
    assert seen[-1] is error
    assert "start_encoder" not in seen
