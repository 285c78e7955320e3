"""The number by which a host recognizes a core.

Flashed boards hold theirs for good. So the fields listed here are hashed by position, and the lists
never change. Any other field is hashed by name, and only while it differs from its default.
"""

import zlib
from dataclasses import fields
from typing import Any

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.fields import FIELDS, Nominal, network_fields

_SHAPE = ("inputs", "classes", "hidden", "population", "encoder", "feedback_shift")
_PRECISION = (
    "weight_bits",
    "weight_frac_bits",
    "hidden_weight_frac_bits",
    "state_bits",
    "state_frac_bits",
    "decay_bits",
    "rounding",
)
_NOMINAL = ("tau_m", "tau_c", "v_th", "tau_u", "u_th")


def fingerprint_of(architecture: Architecture, lanes: int, constants: Nominal | None) -> int:
    precision = (*_listed(architecture.fixed, _PRECISION), *_others(architecture.fixed, _PRECISION))
    others = _others(architecture, (*_SHAPE, "precision"))
    shape = (*_listed(architecture, _SHAPE), precision, *others)
    built_in = None
    if constants is not None:
        # A value that only absent parameters are made from is no part of the core.
        unused = {each.nominal for each in FIELDS.values()}
        unused -= {each.nominal for each in network_fields(architecture)}
        built_in = [
            *map(float, _listed(constants, _NOMINAL)),
            *((name, float(value)) for name, value in _others(constants, (*_NOMINAL, *unused))),
        ]
    return zlib.crc32(repr((shape, lanes, built_in)).encode())


def _listed(values: Any, names: tuple[str, ...]) -> list[Any]:
    return [getattr(values, name) for name in names]


def _others(values: Any, names: tuple[str, ...]) -> list[tuple[str, Any]]:
    return sorted(
        (each.name, getattr(values, each.name))
        for each in fields(values)
        if each.name not in names and getattr(values, each.name) != each.default
    )
