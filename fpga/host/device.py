"""A board as a `Device`, which `CoreEngine` and so the training loop can drive."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from spikeloop.fpga.host.identity import check_identity
from spikeloop.fpga.host.link import SerialLink
from spikeloop.fpga.host.port import Port
from spikeloop.fpga.host.session import Session, Timeouts
from spikeloop.golden_model.comparison import Difference, differences
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.simulation.core_engine import CoreEngine
from spikeloop.rtl.uart.protocol import DEFAULT_BAUD


class SerialCore(Device):
    """Gathers bursts into few requests: a matrix with padded rows has a burst for each row."""

    link: SerialLink

    def configure(self, settings: Settings) -> None:
        with self.link.postponing_writes():
            super().configure(settings)

    def load(self, network: Network, parts: tuple[image.Part, ...] = image.EVERYTHING) -> None:
        try:
            with self.link.postponing_writes():
                super().load(network, parts)
        except BaseException:
            self._holds.clear()  # it lists writes that may never have been sent
            raise

    def fetch(self, network: Network, parts: tuple[image.Part, ...] = image.CHANGING) -> None:
        bursts = [
            (address, span.stop - span.start)
            for window in image.windows(self.design, network, parts)
            for address, span in window.bursts()
        ]
        with self.link.prefetching(bursts):
            super().fetch(network, parts)

    def load_and_compare(self, network: Network) -> list[Difference]:
        """Returns whatever reads back differently."""
        found = network.copy()
        self.load(network)
        self.fetch(found, image.EVERYTHING)
        return list(differences(network, found))

    def engine(self) -> CoreEngine:
        return CoreEngine(lambda architecture: self)

    def open(self) -> None:
        """Start afresh, assuming nothing. A board with another core is refused unchanged."""
        self._holds.clear()
        session = self.link.session
        session.open()
        check_identity(self.link, self.design, session.port.name)
        self.link.recover()


@contextmanager
def open_core(
    port: str, design: Design, baud: int = DEFAULT_BAUD, timeouts: Timeouts | None = None
) -> Iterator[SerialCore]:
    timeouts = timeouts or Timeouts()
    with closing(Port(port, baud, timeouts.give_up)) as opened:
        board = SerialCore(design, SerialLink(Session(opened, timeouts), design))
        board.open()
        yield board
