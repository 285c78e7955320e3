"""Which `data.*` keys each kind of source takes. Any other key is refused for it."""

from collections.abc import Collection, Mapping
from typing import Any, Literal

from spikeloop.data.options import DataOptions
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

Kind = Literal[
    "built-in set",
    "text table",
    "ARFF file",
    "workbook",
    "Parquet file",
    "data frame",
    "rows",
    "images",
    "recordings",
    "sound",
    "series",
    "sensor log",
    # These stand beside the kind of what they hold.
    "NPZ file",
    ".ts file",
    "plain events",
    "array of channels",
]

_ALWAYS = {"strict", "test", "kind", "guessed"}
SPLITTING = {"seed", "validation_fraction", "test_fraction", "split"}
_COLUMNS = SPLITTING | {"ignore", "keep", "missing", "group", "scaling"}
KEYS: dict[Kind, set[str]] = {
    "built-in set": set(),
    "text table": _COLUMNS | {"label", "encoding", "decimal", "header"},
    "ARFF file": _COLUMNS | {"label", "encoding"},
    "workbook": _COLUMNS | {"label", "sheet", "decimal", "header"},
    "Parquet file": _COLUMNS | {"label"},
    "data frame": _COLUMNS | {"label"},
    "rows": _COLUMNS,
    "images": SPLITTING | {"scaling", "image_size"},
    "recordings": SPLITTING | {"scaling", "time_unit", "pool", "windows"},
    "sound": SPLITTING,
    "series": SPLITTING,
    "sensor log": SPLITTING | {"recording", "time"},
    "NPZ file": {"label"},
    ".ts file": {"encoding"},
    "plain events": {"event_columns"},
    "array of channels": {"time_axis"},
}
# What series do not take from the table that they were read from.
_NOT_FOR: dict[Kind, set[str]] = {
    "series": {"scaling", "missing", "keep", "group"},
    "sensor log": {"scaling", "missing"},
}
# These say how a file was saved. The rest are fixed by the training, and refused for new data.
SAVING = {"encoding", "decimal", "header", "sheet"}
LAYOUT = {"kind", "recording", "time", "time_axis", "event_columns"}
READING = SAVING | LAYOUT | {"label", "ignore", "missing"}
# Where nothing is held out, these get a note and no refusal.
HOLDING_OUT = SPLITTING | {"test", "group"}
NOT_FOR_FITTING = HOLDING_OUT | LAYOUT
# Configs from before `data.strict` have no others.
FIRST_KEYS = frozenset(
    {"label", "ignore", "seed", "validation_fraction", "test_fraction", "scaling", "image_size"}
    | {"encoding", "decimal", "header", "time_unit", "pool", "windows"}
)


class UnusableKeys(InputError):
    """The data might be read without these `data` keys."""

    def __init__(self, message: str, keys: Collection[str] = ()) -> None:
        super().__init__(message)
        self.keys = frozenset(keys)


def foreign_keys(kinds: Collection[Kind]) -> dict[str, str]:
    """The keys that a source of these kinds cannot use, each with the reason."""
    taken = _ALWAYS.union(*(KEYS[kind] for kind in kinds))
    taken -= _NOT_FOR.get(next(iter(kinds)), set())
    reason = f"on this kind of source ({', '.join(kinds)})"
    return {name: reason for name in DataOptions.model_fields if name not in taken}


def foreign_to_new_data(kinds: Collection[Kind]) -> dict[str, str]:
    fixed = DataOptions.model_fields.keys() - READING
    return foreign_keys(kinds) | dict.fromkeys(sorted(fixed), "once the network is trained")


def check_keys(
    where: str, options: DataOptions, idle: Mapping[str, str], inherited: Collection[str] = ()
) -> dict[str, Any]:
    """Refuse the `idle` keys that are set. Those `inherited` get a note, and their defaults."""
    default = DataOptions()
    found = {
        name: f"data.{name} has no effect {reason}"
        for name, reason in idle.items()
        if getattr(options, name) != getattr(default, name)
    }
    if refused := {name: text for name, text in found.items() if name not in inherited}:
        remedy = "it never had an effect there, and can be removed"
        if len(refused) > 1:
            remedy = "they never had an effect there, and can be removed"
        raise UnusableKeys(f"{where}: {'; '.join(refused.values())}; {remedy}", refused)
    for text in found.values():
        note(f"{where}: the config's {text}")
    return {name: getattr(default, name) for name in found}
