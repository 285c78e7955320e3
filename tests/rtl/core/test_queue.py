from spikeloop.rtl.core.queue import Queue


def test_entries_come_out_in_order_under_any_stalls(simulate, draw):
    dice = draw()

    @simulate(Queue(8, 6))
    async def _(bench):
        given, taken, most = [], [], 0
        for offering, taking in ((0.9, 0.1), (0.5, 0.5), (1, 0), (1, 1), (0, 1)):
            for _ in range(60):
                bench["i.payload"] = dice.number(0, 255)
                bench["i.valid"], bench["o.ready"] = dice.chance(offering), dice.chance(taking)
                for side, seen in (("i", given), ("o", taken)):
                    if bench[f"{side}.valid"] and bench[f"{side}.ready"]:
                        seen.append(bench[f"{side}.payload"])
                most = max(most, len(given) - len(taken))
                await bench.tick()
        assert taken == given
        assert most >= 6


def test_latency_and_flush(simulate):
    @simulate(Queue(8, 6))
    async def _(bench):
        for entry in range(4):
            await bench.put("i", entry)
        await bench.pulse("flush")
        await bench.put("i", 99)
        assert 1 + await bench.until("o.valid") == 3
        assert await bench.take("o") == 99
        assert not bench["o.valid"]
