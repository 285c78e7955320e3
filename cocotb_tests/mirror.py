"""The golden model's copy of all that a core holds, and its comparison with the core."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spikeloop.cocotb_tests.driver import CoreDriver
from spikeloop.cocotb_tests.failure import CoreFault, UnknownWord, expect
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.network import SATURATING, Network
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.interface import image
from spikeloop.support.errors import InputError

COUNTERS = [f"{name}_saturations" for name in SATURATING]


class Mirror:
    """With a `word_limit`, a larger matrix is compared a few rows at a time."""

    def __init__(self, driver: CoreDriver, word_limit: int | None) -> None:
        self.driver, self.design, self.word_limit = driver, driver.design, word_limit
        self.model = Network.zeros(self.design.architecture)
        self.values_compared = 0
        self._is_loaded = False
        self._random = np.random.RandomState(0)
        self._reset_values: dict[str, int] = {}
        self.registers: dict[str, int] = {}
        self.note_reset()

    def note_reset(self) -> None:
        """A reset zeroes the registers, counters and state. Parameters and weights survive."""
        self.model.reset_state()
        self.model.saturations = dict.fromkeys(SATURATING, 0)
        declared = self.driver.map.registers.values()
        self.registers = {each.name: 0 for each in declared if each.access == "rw"}
        self.registers |= self._reset_values

    def expect_preloaded(self, settings: Settings) -> None:
        """The core was generated from a checkpoint, and its registers reset to these settings."""
        self._reset_values = image.register_values(self.design, settings)
        self.note_reset()

    def forget(self) -> None:
        """The next `load` writes everything."""
        self._is_loaded = False

    async def load(self, network: Network) -> None:
        """Write the words that the core does not hold yet. The counters stay as they are."""
        if network.architecture != self.design.architecture:
            raise InputError("the network and the core have different sizes or number formats")
        pairs = zip(self._windows(network), self._windows(self.model), strict=True)
        addresses, words = [], []
        for new, old in pairs:
            differs = (new.array != old.array).ravel() | (not self._is_loaded)
            addresses.append(new.addresses.ravel()[differs])
            words.append(new.words()[differs])
        await self.driver.write_words(np.concatenate(addresses), np.concatenate(words))
        self.model.layers[:] = network.copy().layers
        self._is_loaded = True

    async def set_registers(self, values: dict[str, int]) -> None:
        for name, value in values.items():
            await self.driver.write(self.driver.map.register(name), value)
            if name in self.registers:
                declared = self.driver.map.registers[name]
                sign = declared.signed << (declared.bits - 1)
                self.registers[name] = (value + sign) % 2**declared.bits - sign
            elif name == "clear_saturations" and value & 1:
                self.model.saturations = dict.fromkeys(SATURATING, 0)

    async def read_registers(self, names: Sequence[str]) -> list[int]:
        addresses = np.array([self.driver.map.register(name) for name in names])
        return (await self.driver.read_words(addresses)).tolist()

    async def compare_registers(self, **others: int) -> None:
        expected = self.driver.map.identity | self.registers | others
        for name, word in zip(expected, await self.read_registers(list(expected)), strict=True):
            expect(f"register {name}", expected[name] % 2**32, word)
        self.values_compared += len(expected)

    async def compare(
        self,
        parts: tuple[image.Part, ...] = image.EVERYTHING,
        spiked: np.ndarray | None = None,
        *,
        whole: bool = False,
    ) -> None:
        """Read these parts and the counters. `spiked` are the inputs whose rows come first."""
        windows = self._windows(self.model, parts)
        rows = [slice(None) if whole else self._rows(each, spiked) for each in windows]
        chosen = list(zip(windows, rows, strict=True))
        counters = [self.driver.map.register(name) for name in COUNTERS]
        addresses = np.concatenate([*(each.addresses[at].ravel() for each, at in chosen), counters])
        counts = [self.model.saturations[name] for name in SATURATING]
        expected = np.concatenate([*(each.array[at].ravel() for each, at in chosen), counts])
        try:
            words = await self.driver.read_words(addresses)
        except UnknownWord as unknown:
            raise self._unknown_fault(unknown.address) from None
        self.values_compared += len(words)
        wrong = words != expected.astype(np.uint32)
        if wrong.any():
            values = words[wrong].view(np.int32).tolist()
            found = dict(zip(addresses[wrong].tolist(), values, strict=True))
            first = next(differences(self.model, self._model_with(found)))
            raise CoreFault(str(first), first, len(found))

    def _windows(
        self, network: Network, parts: tuple[image.Part, ...] = image.EVERYTHING
    ) -> list[image.Window]:
        return list(image.windows(self.design, network, parts))

    def _rows(self, window: image.Window, spiked: np.ndarray | None) -> slice | np.ndarray:
        array = window.array
        if array.ndim == 1 or self.word_limit is None or array.size <= self.word_limit:
            return slice(None)
        shuffled = self._random.permutation(len(array))
        if spiked is not None and np.shares_memory(array, self.model.layers[0].weights):
            # The first stays where chance put it, so rows that must not change are read too.
            shuffled[1:] = shuffled[1:][np.argsort(~spiked[shuffled[1:]], kind="stable")]
        return np.sort(shuffled[: max(2, self.word_limit // array.shape[1])])

    def _model_with(self, found: dict[int, int]) -> Network:
        """A copy of the model that has these values at these addresses."""
        actual = self.model.copy()
        for window in self._windows(actual):
            for place in map(tuple, np.argwhere(np.isin(window.addresses, list(found)))):
                window.array[place] = found[int(window.addresses[place])]
        for name, counter in zip(SATURATING, COUNTERS, strict=True):
            if (address := self.driver.map.register(counter)) in found:
                actual.saturations[name] = found[address] % 2**32
        return actual

    def _unknown_fault(self, address: int) -> CoreFault:
        marked = next(differences(self.model, self._model_with({address: 2**31 + 1})))
        difference = replace(marked, actual=float("nan"))
        return CoreFault(str(difference).removesuffix("nan") + "unknown (X)", difference)
