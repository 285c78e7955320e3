"""Results as JSON and CSV."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spikeloop.config.writing import value_text
from spikeloop.storage.tables import write_csv
from spikeloop.support.files import write_atomically

FORMAT = 1


def write_json(path: Path, content: Mapping[str, Any]) -> Path:
    return write_atomically(path, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> Path:
    """One line for each row. What is listed for each seed is left to the JSON."""
    header = [name for name in rows[0] if name != "per_seed"]
    return write_csv(path, header, ([_cell(name, row[name]) for name in header] for row in rows))


def _cell(name: str, value: Any) -> object:
    if name == "warnings":
        return "; ".join(value)
    return value_text(value) if isinstance(value, list | tuple) else value
