"""Checks of the commands' plain arguments. Messages spell an option as the command line does."""

import numbers
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from spikeloop.support.errors import InputError
from spikeloop.support.numbers import as_whole


def whole(option: str, value: Any, least: int, most: int | None = None) -> int:
    number = as_whole(value)
    if type(number) is not int:
        raise InputError(f"{option} is {value!r:.60}; it must be a whole number")
    if number < least or (most is not None and number > most):
        limits = f"at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{option} is {value}; it must be {limits}")
    return number


def whole_or_none(option: str, value: Any, least: int, most: int | None = None) -> int | None:
    """None stands for the option's default."""
    return None if value is None else whole(option, value, least, most)


def check_real(option: str, value: object) -> None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise InputError(f"{option} is {value!r:.60}; it must be a number")


def check_choice(what: str, value: object, choices: Sequence[str]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InputError(f"unknown {what} {value!r:.60}: choose {', '.join(choices)}")


def as_list(given: Any) -> list[Any]:
    """A repeatable option, which may be given one value."""
    if given is None:
        return []
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]


def as_path(option: str, given: object) -> Path:
    if not isinstance(given, str | Path):
        raise InputError(f"{option} must be a file's path, not {type(given).__name__}")
    return Path(given)
