"""A training at any point, as one .npz file: a JSON description and the network's raw arrays."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError

from spikeloop.config.derive import architecture_of
from spikeloop.config.loading import load_config, validated
from spikeloop.config.schema import Config
from spikeloop.config.writing import RESOLVED_CONFIG
from spikeloop.data.dataset import Schema
from spikeloop.data.npz import read_npz
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.network import FLAGS, LEAKS, SATURATING, Network
from spikeloop.storage.arrays import write_npz
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note
from spikeloop.training.run import CurvePoint, Run
from spikeloop.training.scores import Scores

FORMAT = 1
DESCRIPTION = "spikeloop_checkpoint"  # the array that holds the JSON, as UTF-8 bytes
FINISHED, INTERRUPTED = "checkpoint", "interrupted"  # how the files' names start


@dataclass(frozen=True, eq=False)
class Checkpoint:
    config: Config
    schema: Schema
    network: Network
    data_fingerprint: str
    presented: int
    total: int
    curve: list[CurvePoint] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run) -> "Checkpoint":
        dataset = run.dataset
        return cls(
            run.config,
            dataset.schema,
            run.network.copy(),
            dataset.fingerprint(),
            run.presented,
            run.total,
            list(run.curve),
        )

    @property
    def is_floating(self) -> bool:
        return self.network.architecture.precision is None

    def fixed_network(self) -> Network:
        """The network as a core holds it. One trained in floating point is quantized."""
        if not self.is_floating:
            return self.network.copy()
        schema = self.schema
        return self.network.converted(architecture_of(self.config, schema.inputs, schema.classes))


class _Point(BaseModel):
    """Scores of the latest training samples depend on where a run was stopped, and are not kept."""

    samples: NonNegativeInt
    validation: Scores


class _Description(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1]
    arithmetic: Literal["fixed", "float"]
    config: dict[str, Any]
    data: dict[str, Any]
    data_fingerprint: str
    presented: NonNegativeInt
    total: NonNegativeInt
    saturations: dict[str, NonNegativeInt]
    curve: list[_Point]


def save_checkpoint(checkpoint: Checkpoint, path: str | Path) -> Path:
    description = {
        "format": FORMAT,
        "arithmetic": "float" if checkpoint.is_floating else "fixed",
        "config": checkpoint.config.model_dump(mode="json"),
        "data": checkpoint.schema.to_json(),
        "data_fingerprint": checkpoint.data_fingerprint,
        "presented": checkpoint.presented,
        "total": checkpoint.total,
        "saturations": {name: int(n) for name, n in checkpoint.network.saturations.items()},
        "curve": [
            {"samples": point.samples, "validation": asdict(point.validation)}
            for point in checkpoint.curve
        ],
    }
    stored = "<f8" if checkpoint.is_floating else "<i4"
    arrays = {name: array.astype(stored) for name, array in _arrays(checkpoint.network)}
    text = np.frombuffer(json.dumps(description).encode(), np.uint8)
    return write_npz(Path(path), {DESCRIPTION: text, **arrays})


def checkpoints_in(folder: Path, stem: str = FINISHED) -> list[Path]:
    """The one without a seed in its name comes first, and then the seeds in order."""
    named = (
        path
        for path in folder.glob(f"{stem}*.npz")
        if re.fullmatch(rf"{stem}(-seed[0-9]+)?", path.stem) and path.is_file()
    )
    return sorted(named, key=lambda path: (len(path.name), path.name))


def checkpoint_file(path: str | Path) -> Path:
    """A folder stands for its checkpoint.npz, unless that is not its last training's."""
    folder = Path(path)
    found, unfinished = checkpoints_in(folder), checkpoints_in(folder, INTERRUPTED)
    if not (found or unfinished):
        return folder
    if not found:
        raise InputError(f"{folder} holds only an interrupted training: give {unfinished[0]}")
    first = found[0]
    if first.stem != FINISHED:
        raise InputError(f"{folder} holds a checkpoint for each seed: give one, such as {first}")
    if found[1:] and _is_outdated(first):
        raise InputError(
            f"{folder} holds the checkpoints of several trainings: give one, such as {found[1]}, "
            f"or {first} for the earlier training"
        )
    if later := [each for each in unfinished if each.stat().st_mtime > first.stat().st_mtime]:
        note(f"using {first}; a later training was interrupted, and is in {later[0]}")
    return first


def _is_outdated(path: Path) -> bool:
    """Release 0.1.0 left checkpoint.npz in place when it trained several seeds."""
    last = path.with_name(RESOLVED_CONFIG)
    if not last.is_file():
        return False
    return load_config(last).model_dump() != load_checkpoint(path).config.model_dump()


def load_checkpoint(path: str | Path) -> Checkpoint:
    if Path(path).is_dir():
        path = checkpoint_file(path)
    try:
        arrays = read_npz(path)
    except InputError as error:
        raise InputError(str(error).replace("an .npz file", "a spikeloop checkpoint")) from None
    if DESCRIPTION not in arrays:
        raise InputError(f"{path}: not a spikeloop checkpoint")
    description = _description(path, arrays.pop(DESCRIPTION))
    try:
        config = validated(description.config)
        schema = Schema.from_json(description.data)
        floating = description.arithmetic == "float"
        network = Network.zeros(
            architecture_of(config, schema.inputs, schema.classes, floating=floating)
        )
        _fill(network, arrays, description.saturations)
    except InputError as error:
        raise InputError(f"{path}: damaged, or from a newer spikeloop: {error}") from None
    return Checkpoint(
        config,
        schema,
        network,
        description.data_fingerprint,
        description.presented,
        description.total,
        [CurvePoint(point.samples, point.validation, None) for point in description.curve],
    )


def _description(path: str | Path, text: np.ndarray) -> _Description:
    try:
        stored = json.loads(text.tobytes())
        version = stored.get("format") if isinstance(stored, dict) else None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a damaged checkpoint: its description is not JSON") from None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path}: checkpoint format {version} is from a newer spikeloop; upgrade to read it"
        )
    try:
        return _Description.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "description"
        raise InputError(f"{path}: a damaged checkpoint: {key}: {first['msg']}") from None


def _arrays(network: Network) -> Iterator[tuple[str, np.ndarray]]:
    for index, layer in enumerate(network.layers):
        arrays = {"weights": layer.weights, **layer.parameters, **layer.state}
        if layer.feedback is not None:
            arrays["feedback"] = layer.feedback
        yield from ((f"layer{index}.{name}", array) for name, array in arrays.items())


def _fill(network: Network, stored: dict[str, np.ndarray], saturations: dict[str, int]) -> None:
    wanted = dict(_arrays(network))
    if odd := sorted(wanted.keys() ^ stored.keys()) or sorted(saturations.keys() ^ set(SATURATING)):
        raise InputError(f"{odd[0]!r} is missing or not expected")
    for name, array in wanted.items():
        if (stored[name].shape, stored[name].dtype.kind) != (array.shape, array.dtype.kind):
            raise InputError(f"{name} has the wrong shape or type")
        array[...] = stored[name]
        if not _fits(network, name.partition(".")[2], array):
            raise InputError(f"{name} holds a value outside its format")
    network.saturations.update(saturations)


def _fits(network: Network, name: str, raw: np.ndarray) -> bool:
    arithmetic = arithmetic_of(network.architecture)
    if name in FLAGS:
        legal = raw != 0
    elif name in LEAKS:
        legal = arithmetic.raw_leak(np.clip(raw * arithmetic.leak_unit, 0, 1))
    elif name in network.output.parameters:
        legal = arithmetic.raw_threshold(np.abs(raw) * arithmetic.state_unit)
    else:
        legal = arithmetic.limit(raw, "weight" if name in ("weights", "feedback") else name)
    return bool(np.isfinite(raw).all()) and np.array_equal(legal, raw)
