"""The driver for bench.v, whose copier moves words some thirty times faster than Python can."""

import numpy as np
from cocotb.triggers import RisingEdge

from spikeloop.cocotb_tests.driver import CoreDriver
from spikeloop.cocotb_tests.failure import CoreFault, UnknownWord

BURST = 64
VIOLATIONS = {
    1: "a ready or valid output is unknown (X)",
    2: "m_axis_tdata or m_axis_tlast is unknown (X) while m_axis_tvalid is high",
    3: "s_axil_bresp or s_axil_rresp is unknown (X) in a response",
    4: "m_axis changed while it waited for m_axis_tready",
    5: "a write response changed while it waited for s_axil_bready",
    6: "a read response changed while it waited for s_axil_rready",
    7: "the bus gave a response that nothing had asked for",
    8: "irq is unknown (X)",
    9: "a register of the mailbox kept the bus waiting",
    10: "the mailbox refused an access that its status allowed",
    11: "the status has a bit that is unknown (X), or wrong among those that never change",
}


class BenchDriver(CoreDriver):
    """A burst must not overlap any other use of the bus."""

    @property
    def word_clocks(self) -> int:
        """What a word of a packet takes. On a single port, the status is read before each."""
        return {"axi": 3, "wishbone": 4, "axi-lite": 10}[self.design.ports]

    async def watch(self) -> None:
        """Raises as soon as the core breaks a handshake rule, and never returns."""
        while not (violation := int(self.dut.violation.value)):
            await self.dut.violation.value_change
        raise CoreFault(VIOLATIONS[violation])

    async def read_words(self, addresses: np.ndarray) -> np.ndarray:
        words = np.empty(len(addresses), dtype=np.uint32)
        for start in range(0, len(addresses), BURST):
            burst = addresses[start : start + BURST]
            await self._copy(burst, is_write=False)
            bits = str(self.dut.copy_result.value)[-32 * len(burst) :]
            if unknown_from := len(bits.rstrip("01")):
                raise UnknownWord(int(burst[(len(bits) - unknown_from) // 32]))
            packed = int(bits, 2).to_bytes(4 * len(burst), "little")
            words[start : start + BURST] = np.frombuffer(packed, dtype="<u4")
        return words

    async def write_words(self, addresses: np.ndarray, words: np.ndarray) -> None:
        for start in range(0, len(addresses), BURST):
            self.dut.copy_data.value = _packed(words[start : start + BURST])
            await self._copy(addresses[start : start + BURST], is_write=True)

    async def _copy(self, addresses: np.ndarray, is_write: bool) -> None:
        dut = self.dut
        dut.copy_addresses.value = _packed(addresses)
        dut.copy_count.value = len(addresses)
        dut.copy_write.value = int(is_write)
        dut.copy_start.value = 1 - int(dut.copy_done.value)
        what = f"a {'write' if is_write else 'read'} from address 0x{addresses[0]:X} on"
        await self.within((len(addresses) + 1) * self.step_clocks, dut.copy_done.value_change, what)
        await RisingEdge(self.clock)  # by which the last word has settled
        if dut.copy_refused.value != 0:
            raise CoreFault(f"{what} got an error response")


def _packed(words: np.ndarray) -> int:
    return int.from_bytes(words.astype("<u4").tobytes(), "little")
