"""The look that all figures share. No pyplot, so nothing global changes and no window opens."""

import unicodedata
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C6D31", "#555555")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


class KeyedFigure(Figure):
    """Users' names that a picture cannot show get a number, which the page explains as text."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.key: dict[str, str] = {}  # each name, by what stands for it

    def named(self, name: object, limit: int = 18) -> str:
        """What to draw for a name, in about `limit` letters."""
        text = unicodedata.normalize("NFC", str(name))
        if (is_drawable := _is_drawable(text)) and len(text) <= limit:
            return text
        marks = {each: mark for mark, each in self.key.items()}
        mark = marks.get(str(name), f"[{len(self.key) + 1}]")
        self.key[mark] = str(name)
        return f"{mark} {text[: limit - 5]}…" if is_drawable else mark


def _is_drawable(text: str) -> bool:
    """Matplotlib has one font, and only its newest releases join letters or write leftward."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    is_special = text.startswith("_") or "\\mathdefault" in text  # hidden in a legend, or parsed
    return not is_special and all(
        letter.isprintable()
        and font.get_char_index(ord(letter))
        and unicodedata.bidirectional(letter) not in ("R", "AL", "NSM")
        for letter in text
    )


def subplots(
    rows: int = 1, columns: int = 1, *, width: float = 9.5, height: float = 3.4, **options: Any
) -> tuple[KeyedFigure, Any]:
    """As `pyplot.subplots`. Sizes are in inches, and a page is 9.5 wide."""
    figure = KeyedFigure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for each in figure.axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9)
        each.grid(alpha=0.25, linewidth=0.6)
        each.set_axisbelow(True)
    return figure, axes
