"""Finished trials on disk: one JSON file for each batch, written whole or not at all."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from spikeloop.config.loading import validated
from spikeloop.studies.arithmetic import Mark
from spikeloop.studies.trials import Method, Outcome, Trial
from spikeloop.support.digests import digest_of
from spikeloop.support.errors import InputError
from spikeloop.support.files import write_atomically

FORMAT = 1


class _Record(BaseModel):
    # The whole config, and not its hash, so that keys added in later releases orphan nothing.
    config: dict[str, Any]
    method: Method
    data: str
    detailed: bool
    outcome: Outcome
    arithmetic: dict[str, str] = {}


class _Batch(BaseModel):
    format: int
    trials: list[_Record]


def save_batch(
    folder: Path, trials: Sequence[Trial], outcomes: Sequence[Outcome], marks: Sequence[Mark]
) -> Path:
    records = [
        _Record(
            config=trial.config.model_dump(exclude={"data", "hardware"}),
            method=trial.method,
            data=trial.data,
            detailed=trial.detailed,
            outcome=outcome,
            arithmetic=dict(mark),
        )
        for trial, outcome, mark in zip(trials, outcomes, marks, strict=True)
    ]
    # With the marks in its name, a batch never replaces that of another arithmetic.
    name = digest_of([*(trial.key for trial in trials), *(str(dict(each)) for each in marks)])[:24]
    text = _Batch(format=FORMAT, trials=records).model_dump_json()
    return write_atomically(folder / f"batch-{name}.json", text)


def stored_trials(folder: Path) -> Iterator[tuple[Trial, Outcome]]:
    """Of any arithmetic."""
    return ((trial, outcome) for trial, outcome, _ in marked_trials(folder))


def marked_trials(folder: Path) -> Iterator[tuple[Trial, Outcome, Mark]]:
    for path in sorted(folder.glob("batch-*.json")):
        for record in _read(path).trials:
            config = validated(record.config, str(path))
            trial = Trial(config, record.method, record.data, record.detailed)
            yield trial, record.outcome, record.arithmetic


def _read(path: Path) -> _Batch:
    damaged = InputError(f"{path} is damaged: delete it, and its trainings will be run again")
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise damaged from None
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path}: format {version} is from a newer spikeloop; upgrade, or choose another --out"
        )
    try:
        return _Batch.model_validate(content)
    except ValidationError:
        raise damaged from None
