"""Reading the declarations that annotate a dataclass's fields."""

from collections.abc import Iterable
from typing import TypeVar, get_type_hints

Declaration = TypeVar("Declaration")


def declarations(owner: type, kind: type[Declaration]) -> dict[str, Declaration]:
    """By field name and in field order: the `kind` in each `Annotated[..., kind(...)]`."""
    return {
        name: note
        for name, hint in get_type_hints(owner, include_extras=True).items()
        for note in getattr(hint, "__metadata__", ())
        if isinstance(note, kind)
    }


def check_places(what: str, places: Iterable[tuple[str, int]], allowed: range) -> None:
    """Each name must have an allowed slot or address to itself."""
    holders: dict[int, str] = {}
    for name, place in places:
        if name in holders.values():
            raise ValueError(f"{name} is declared twice")
        if place not in allowed:
            raise ValueError(f"{name} has {what} {place}, which is not in {allowed}")
        if place in holders:
            raise ValueError(f"{holders[place]} and {name} both have {what} {place}")
        holders[place] = name
