"""Whether a board holds the core that a config describes, and if not, what differs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from itertools import chain
from typing import Any, get_args

from spikeloop.golden_model.architecture import (
    MAX_BUFFER_STEPS,
    MAX_TAPS,
    Architecture,
    EncoderKind,
    Precision,
    Rounding,
)
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import WORD_BYTES, AddressMap
from spikeloop.rtl.interface.device import Link
from spikeloop.support.errors import InputError

_BIT_COUNTS = range(-16, 33)


def check_identity(link: Link, design: Design, port: str) -> None:
    """These registers have the same addresses in every design."""
    address_map = AddressMap(design)
    wanted = address_map.identity
    places = {name: address_map.register(name) // WORD_BYTES for name in wanted}
    words = link.read(0, max(places.values()) + 1)
    found = {name: int(words[place]) for name, place in places.items()}
    if found["id"] != wanted["id"]:
        raise InputError(f"the device on {port} is not a spikeloop core")
    if found["version"] != wanted["version"]:
        raise InputError(
            f"the core on {port} has register version {found['version']} and this spikeloop has "
            f"{wanted['version']}: build and flash it again"
        )
    if found != wanted:
        sizes = [
            _differs(name, found[name], value)
            for name, value in wanted.items()
            if name != "fingerprint" and found[name] != value
        ]
        causes = "; ".join(sizes) or _explain(design, found["fingerprint"])
        raise InputError(f"the core on {port} was built from another config: {causes}")


def _differs(name: str, on_board: object, here: object) -> str:
    return f"{name} is {on_board} on the board and {here} here"


def _explain(design: Design, fingerprint: int) -> str:
    """A fingerprint cannot be read back, but one changed setting can be found by trying."""
    for description, other in _neighbours(design):
        if other.fingerprint == fingerprint:
            return description
    return (
        "the sizes agree, so compare precision, network, encoding.kind, hardware.parameters and "
        "learning.mode, and with replay encoding.steps "
        f"(fingerprint {fingerprint:08X} on the board and {design.fingerprint:08X} here)"
    )


def _neighbours(design: Design) -> Iterator[tuple[str, Design]]:
    architecture, precision = design.architecture, design.precision
    yield _differs("hardware.parameters", "runtime", "constant"), replace(design, constants=None)

    changes: list[tuple[str, dict[str, Any]]] = [
        (_differs("encoding.kind", kind, architecture.encoder), {"encoder": kind})
        for kind in get_args(EncoderKind)
    ]
    changes += [
        (_differs("feedback_shift", shift, architecture.feedback_shift), {"feedback_shift": shift})
        for shift in _BIT_COUNTS
    ]
    for name in (field.name for field in fields(Precision)):
        for value in get_args(Rounding) if name == "rounding" else _BIT_COUNTS:
            description = _differs(f"precision.{name}", value, getattr(precision, name))
            alone: dict[str, Any] = {name: value}
            for other in (replace(precision, **alone), _keeping_ranges(precision, name, value)):
                changes.append((description, {"precision": other}))
    for description, change in chain(changes, _other_replays(architecture)):
        with suppress(InputError):
            yield description, replace(design, architecture=replace(architecture, **change))


def _other_replays(architecture: Architecture) -> Iterator[tuple[str, dict[str, Any]]]:
    if architecture.replays:
        yield _differs("learning.mode", "online", "replay"), {"buffer_steps": 0, "taps": 1}
        for taps in range(1, MAX_TAPS + 1):
            yield _differs("network.taps", taps, architecture.taps), {"taps": taps}
    for steps in range(1, MAX_BUFFER_STEPS + 1):
        description = _differs("encoding.steps", steps, architecture.buffer_steps)
        if not architecture.replays:
            description = "learning.mode is replay on the board and not here"
        yield description, {"buffer_steps": steps}


def _keeping_ranges(precision: Precision, name: str, value: Any) -> Precision:
    """A config gives ranges, so a width and its fraction change together."""
    changes = {name: value}
    if name == "weight_bits":
        more = value - precision.weight_bits
        changes["weight_frac_bits"] = precision.weight_frac_bits + more
        changes["hidden_weight_frac_bits"] = precision.hidden_weight_frac_bits + more
    if name == "state_frac_bits":
        changes["state_bits"] = precision.state_bits + value - precision.state_frac_bits
    return replace(precision, **changes)
