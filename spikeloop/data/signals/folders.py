"""Finds the files of a folder: sounds by class and part, or one data file for each part."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spikeloop.data.cells import tidy
from spikeloop.data.messages import listed
from spikeloop.data.samples import Samples
from spikeloop.data.schema import Schema
from spikeloop.data.signals.raw import Sounds
from spikeloop.data.signals.wav import UNREAD_SUFFIXES, is_sound
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note, warn

_PARTS = {
    "train": "train(?:ing)?",
    "validation": "val|valid|validation|dev",
    "test": "test(?:ing)?",
}
# The first is what macOS adds to a zip file; Speech Commands has the second beside its words.
_NOT_CLASSES = ("__MACOSX", "_background_noise_")
# In order of preference, since archives ship a set in several formats.
_OWN_SUFFIXES = (r"\.ts", r"\.(?:h5|hdf5)(?:\.gz)?", r"\.npz")
_TEXT_SUFFIXES = (r"\.tsv", r"\.txt", r"\.csv", "")

Route = tuple[str, ...]


def part_files(folder: Path, is_series: bool) -> dict[str, Path]:
    """Files named like X_TRAIN.tsv, shd_test.h5 or train.npz.

    Text is taken for series only under the UCR archive's capitals, or if `is_series`.
    """
    files = [file for file in _visible(folder) if file.is_file()]
    for suffix in (*_OWN_SUFFIXES, *_TEXT_SUFFIXES):
        sets: dict[str, dict[str, Path]] = {}
        for part, word in _PARTS.items():
            pattern = rf"(?i:(?:(.*)[-_.])?({word}){suffix})"
            for file in files:
                if match := re.fullmatch(pattern, file.name):
                    is_archive = match[1] and match[2].isupper()
                    if is_series or is_archive or suffix in _OWN_SUFFIXES:
                        sets.setdefault(match[1] or "", {}).setdefault(part, file)
        if len(sets) > 1 and folder.name not in sets:
            raise InputError(
                f"{folder}: it holds several data sets ({listed(sets)}); "
                "give one's training file as the data, and its test file as data.test"
            )
        if sets:
            return sets.get(folder.name) or next(iter(sets.values()))
    return {}


def read_sound_folder(folder: Path, like: Schema | None) -> dict[str, Samples]:
    """The samples of each part; nothing if there is no sound. With `like`, labels are optional."""
    files = [file.relative_to(folder) for file in _files(folder, ())]
    routes = [file.parts for file in files if is_sound(file)]
    _check_unread(folder, files, routes)
    if not routes:
        return {}
    classes = {tidy(str(name)) for name in like.class_names} if like else set()
    depth = 0
    # An unpacked archive often wraps everything in one more folder.
    while _is_wrapper(routes, depth) and tidy(routes[0][depth]) not in classes:
        depth += 1
    # A folder named "train" can be a class too, so a part is told by the classes within it.
    if not any(_part(route[depth]) and len(route) > depth + 2 for route in routes):
        return {"train": _samples(folder, routes, depth, classes)}
    parts: dict[str, list[Route]] = {}
    for route in routes:
        parts.setdefault(_part(route[depth]), []).append(route)
    if like is None:
        for part in [part for part in parts if all(len(r) <= depth + 2 for r in parts[part])]:
            parts.setdefault("", []).extend(parts.pop(part) if part else ())
    _note_left_out(folder, parts.pop("", []), "that are in no class's folder within a part")
    return {part: _samples(folder, found, depth + 1, classes) for part, found in parts.items()}


def _samples(folder: Path, routes: list[Route], depth: int, classes: set[str]) -> Samples:
    """`depth` is the place of the class in each route."""
    where = folder.joinpath(*routes[0][:depth])
    loose = [route for route in routes if len(route) == depth + 1]
    if not classes:
        if len(loose) == len(routes):
            raise InputError(
                f"{where}: training needs a folder for each class, as in yes/1.wav and no/1.wav, "
                "and these sound files are in none"
            )
        _note_left_out(folder, loose, "that are in no class's folder")
        routes, loose = [route for route in routes if len(route) > depth + 1], []
    labels = [tidy(route[depth]) for route in routes]
    is_labelled = not loose and (not classes or not classes.isdisjoint(labels))
    if not is_labelled and len(loose) < len(routes):
        note(f"{where}: not every file is in a folder named after a class, so none has a label")
    files = [folder.joinpath(*route) for route in routes]
    sounds = Sounds(files, [_printable("/".join(route)) for route in routes], may_skip=True)
    names = np.array([_printable(label) for label in labels], object)
    return Samples(str(where), sounds, names if is_labelled else None, kinds=("sound",))


def _check_unread(folder: Path, files: list[Path], routes: list[Route]) -> None:
    """No class may vanish because its files are of another format."""
    if unread := [file.as_posix() for file in files if file.suffix.lower() in UNREAD_SUFFIXES]:
        warn(
            f"{folder}: {len(unread):,} sound files cannot be read until they are saved as WAV, "
            f"and are left out: {listed(unread)}"
        )
    heard = {route[:depth] for route in routes for depth in range(len(route))}
    beside = {route[:-2] for route in routes if len(route) > 1}
    filled = {file.parts[:depth] for file in files for depth in range(1, len(file.parts))}
    if soundless := sorted("/".join(route) for route in filled - heard if route[:-1] in beside):
        note(f"{folder}: these folders hold no sound that can be read: {listed(soundless)}")


def _is_wrapper(routes: list[Route], depth: int) -> bool:
    name = routes[0][depth]
    inside = all(len(route) > depth + 2 and route[depth] == name for route in routes)
    return inside and not _part(name)


def _part(name: str) -> str:
    return next((part for part, word in _PARTS.items() if re.fullmatch(word, name.lower())), "")


def _note_left_out(folder: Path, routes: list[Route], reason: str) -> None:
    if routes:
        names = listed("/".join(route) for route in routes)
        note(f"{folder}: {len(routes):,} sound files {reason} are left out: {names}")


def _printable(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return name.encode(errors="backslashreplace").decode()


def _files(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link to a folder above
        return
    for path in _visible(folder):
        if path.is_dir():
            yield from _files(path, (*above, real))
        else:
            yield path


def _visible(folder: Path) -> list[Path]:
    names = sorted(path.name for path in folder.iterdir())
    return [folder / name for name in names if name[0] != "." and name not in _NOT_CLASSES]
