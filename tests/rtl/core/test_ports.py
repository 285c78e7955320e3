"""The top levels with a single port take the clocks that their docstrings give."""

from spikeloop.rtl.core.ports import top_level
from spikeloop.rtl.interface.address_map import MAGIC
from spikeloop.rtl.interface.mailbox import MAILBOX, Status

STATUS, IDLE = MAILBOX["status"].address, Status.PRESENT | Status.CAN_SEND


def test_wishbone(simulate, draw):
    @simulate(top_level(draw(2, 2, hardware={"ports": "wishbone"}).design))
    async def _(bench):
        async def cycle(reply, address, **pins):
            bench.set(wb_cyc=1, wb_stb=1, wb_adr=address // 4, **{"wb_we": 0, **pins})
            clocks, word = 1 + await bench.until(reply), bench["wb_dat_r"]
            bench["wb_stb"] = 0
            assert not bench[reply]
            bench["wb_stb"] = 1
            await bench.tick()
            return clocks, word

        assert await cycle("wb_ack", STATUS) == (2, IDLE)  # while the state is still being cleared
        bench["wb_cyc"] = 0
        await bench.tick(20)
        assert await cycle("wb_ack", 0) == (10, MAGIC)
        assert (await cycle("wb_err", MAILBOX["sample"].address, wb_we=1, wb_sel=3))[0] == 2
        assert await cycle("wb_ack", STATUS) == (2, IDLE | Status.REFUSED)


def test_axi_lite(simulate, draw):
    @simulate(top_level(draw(2, 2, hardware={"ports": "axi-lite"}).design))
    async def _(bench):
        async def read(address):
            start = bench.clocks
            bench.set(s_axil_araddr=address, s_axil_arvalid=1, s_axil_rready=1)
            await bench.until("s_axil_arready")
            await bench.tick()
            bench["s_axil_arvalid"] = 0
            await bench.until("s_axil_rvalid")
            response = bench["s_axil_rresp"], bench["s_axil_rdata"]
            await bench.tick()
            return bench.clocks - start, *response

        assert await read(STATUS) == (5, 0, IDLE)
        await bench.tick(20)
        assert await read(0) == (13, 0, MAGIC)
        assert await read(MAILBOX["answer"].address) == (5, 2, 0)
        assert await read(STATUS) == (5, 0, IDLE | Status.REFUSED)
