"""A list of operations for the board, cut into as few requests as will hold it."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.rtl.interface.address_map import WORD_BYTES
from spikeloop.rtl.uart.protocol import COUNT_BITS, Command


class Script:
    """An operation is one command applied to one word. The board says how many it has done."""

    def __init__(self) -> None:
        self._runs: deque[tuple[Command, np.ndarray]] = deque()

    def __bool__(self) -> bool:
        return bool(self._runs)

    def write(self, address: int, words: ArrayLike) -> None:
        self._add(Command.ADDRESS, [address])
        self._add(Command.WRITE, words)

    def read(self, address: int, count: int) -> None:
        self._add(Command.ADDRESS, [address])
        self._add(Command.READ, np.zeros(count))

    def send(self, packet: np.ndarray) -> None:
        self._add(Command.SEND, packet[:-1])
        self._add(Command.SEND_LAST, packet[-1:])

    def wait(self) -> None:
        self._add(Command.WAIT, [0])

    def encode(self, room: int) -> bytes:
        """The first operations, as many as fit in `room` bytes."""
        encoded = bytearray()
        for command, words in self._runs:
            has_words = command <= Command.SEND_LAST
            while len(words):
                left = room - len(encoded) - 1
                fitting = left // WORD_BYTES if has_words or left < 0 else len(words)
                count = min(len(words), fitting, 2**COUNT_BITS)
                if count < 1:
                    return bytes(encoded)
                encoded.append(command << COUNT_BITS | count - 1)
                encoded += words[:count].tobytes() if has_words else b""
                words = words[count:]
        return bytes(encoded)

    def drop(self, count: int) -> None:
        """Forget the first `count` operations."""
        while count > 0 and self._runs:
            command, words = self._runs.popleft()
            if count < len(words):
                self._runs.appendleft((command, words[count:]))
            count -= len(words)

    def _add(self, command: Command, words: ArrayLike) -> None:
        if len(array := np.asarray(words).astype("<u4")):
            self._runs.append((command, array))
