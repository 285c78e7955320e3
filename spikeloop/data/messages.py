"""Wording shared by the readers."""

from collections.abc import Iterable


def quoted(text: object) -> str:
    """A user's text, on one short line and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Iterable[object], most: int = 8) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")
