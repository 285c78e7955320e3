"""A network's arrays in the order in which the driver walks the core's addresses."""

from dataclasses import dataclass

from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.register_map import matrices
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.address_map import WORD_BYTES, AddressMap


@dataclass(frozen=True)
class Block:
    """A matrix, or with no `row_bytes` one layer's entries of a neuron field."""

    name: str
    offset: int
    rows: int
    columns: int
    row_bytes: int
    values: list[int]


def blocks_of(design: Design, network: Network) -> dict[image.Part, list[Block]]:
    address_map = AddressMap(design)
    by_offset = {address_map.weight(each): (name, each) for name, each in matrices(design).items()}

    def block(window: image.Window) -> Block:
        offset, values = int(window.addresses.flat[0]), window.array.ravel().tolist()
        if window.array.ndim == 2:
            name, matrix = by_offset[offset]
            row_bytes = address_map.weight(matrix, 1) - offset
            return Block(name, offset, matrix.rows, matrix.columns, row_bytes, values)
        before = (name for name in address_map.fields if address_map.field(name) <= offset)
        name = max(before, key=address_map.field)
        first = (offset - address_map.field(name)) // WORD_BYTES
        return Block(f"{name} from {first}" if first else name, offset, 1, len(values), 0, values)

    return {
        part: [block(window) for window in image.windows(design, network, (part,))]
        for part in image.EVERYTHING
    }
