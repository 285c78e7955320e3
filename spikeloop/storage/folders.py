"""The checkpoints in a training's folder. None is ever replaced by another training's."""

from collections.abc import Sequence
from pathlib import Path

from spikeloop.storage.checkpoint import (
    FINISHED,
    INTERRUPTED,
    Checkpoint,
    checkpoints_in,
    load_checkpoint,
    save_checkpoint,
)
from spikeloop.support.earlier import keeping
from spikeloop.support.errors import InputError
from spikeloop.support.stopping import uninterrupted


def save_finished(
    checkpoints: Sequence[Checkpoint], folder: Path, resumed_from: Sequence[Path] = ()
) -> list[Path]:
    """Other trainings' checkpoints move aside, so that none is taken for this one's."""
    paths = _paths(checkpoints, folder, FINISHED)
    stale = [
        path
        for path in checkpoints_in(folder)
        if path not in paths and not _is_another_seed(path, checkpoints[0])
    ]
    return _save(checkpoints, paths, stale, resumed_from)


def save_interrupted(
    checkpoints: Sequence[Checkpoint], folder: Path, resumed_from: Sequence[Path] = ()
) -> list[Path]:
    """Half a training does not take the place of a whole one."""
    paths, present = _paths(checkpoints, folder, FINISHED), checkpoints_in(folder)
    if _others(present, resumed_from) or not set(present) <= set(paths):
        paths = _paths(checkpoints, folder, INTERRUPTED)
    return _save(checkpoints, paths, [], resumed_from)


def _save(
    checkpoints: Sequence[Checkpoint],
    paths: list[Path],
    stale: list[Path],
    resumed_from: Sequence[Path],
) -> list[Path]:
    replaced = _others([path for path in paths if path.is_file()], resumed_from)
    with uninterrupted(), keeping(paths[0].parent, [*replaced, *stale]):
        return list(map(save_checkpoint, checkpoints, paths))


def _others(paths: Sequence[Path], resumed_from: Sequence[Path]) -> list[Path]:
    own = {path.resolve() for path in resumed_from}
    return [path for path in paths if path.resolve() not in own]


def _paths(checkpoints: Sequence[Checkpoint], folder: Path, stem: str) -> list[Path]:
    if len(checkpoints) == 1:
        return [folder / f"{stem}.npz"]
    return [folder / f"{stem}-seed{each.config.seed}.npz" for each in checkpoints]


def _is_another_seed(path: Path, new: Checkpoint) -> bool:
    """Seeds of one training may be gathered in a folder by several commands."""
    if path.stem == FINISHED:
        return False
    try:
        return _but_for_seed(load_checkpoint(path)) == _but_for_seed(new)
    except InputError:
        return False


def _but_for_seed(checkpoint: Checkpoint) -> tuple[object, ...]:
    config = checkpoint.config.model_dump(exclude={"seed"})
    return config, checkpoint.data_fingerprint, checkpoint.is_floating, checkpoint.presented
