"""The registers through which a core with a single port takes samples and gives answers.

They answer at once, whatever the core is doing. Their addresses are the same in every design.
"""

from enum import IntFlag

from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import AddressMap, Register


class Status(IntFlag):
    CAN_SEND = 1 << 0  # `sample` and `sample_last` have room for a word
    HAS_ANSWER = 1 << 1  # `answer` holds a word
    BUSY = 1 << 2  # from a packet's first word until its answer's last has been read
    REFUSED = 1 << 3  # an access got an error; some CPUs are never told of one
    PRESENT = 1 << 31  # always set, since those CPUs read a missing register as 0


MAILBOX = {
    each.name: each
    for each in (
        Register("status", 0xC0, "r", 32, "the status flags; never waits"),
        Register("sample", 0xC4, "w", 32, "the next word of a sample packet"),
        Register("sample_last", 0xC8, "w", 32, "likewise, and ends the packet"),
        Register("answer", 0xCC, "r", 32, "takes the next word of the answer"),
        Register("interrupt_enable", 0xD0, "rw", 4, "the status flags that raise irq"),
        Register("clear_refused", 0xD4, "w", 1, "1 clears the status flag refused"),
    )
}


def all_registers(design: Design) -> dict[str, Register]:
    """Those that the design's port reaches, by rising address."""
    held = {**AddressMap(design).registers, **(MAILBOX if design.has_mailbox else {})}
    return dict(sorted(held.items(), key=lambda item: item[1].address))


def spoiling_zeros(design: Design) -> int:
    """So many zeros to `sample`, then one to `sample_last`, end any open packet as a refused one.

    Fewer could pass for the seed and the rates of a packet that has only its header.
    """
    return 1 + (design.architecture.inputs + 1) // 2
