"""One HTML page with nothing outside it. Everything given to it is shown as text."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from spikeloop.support.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


@dataclass(frozen=True)
class Badge:
    """A cell or headline figure shown as passed or failed."""

    text: str
    passed: bool


@dataclass
class Section:
    title: str
    blocks: list[dict[str, Any]] = field(default_factory=list)

    def text(self, text: str) -> None:
        self.blocks.append({"kind": "text", "text": text})

    def warning(self, text: str) -> None:
        self.blocks.append({"kind": "warning", "text": text})

    def verdict(self, text: str, passed: bool) -> None:
        self.blocks.append({"kind": "verdict", "text": text, "passed": passed})

    def code(self, text: str, folded_as: str | None = None) -> None:
        self.blocks.append({"kind": "code", "text": text, "summary": folded_as})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        cells = [[_cell(value) for value in row] for row in rows]
        self.blocks.append({"kind": "table", "header": list(header), "rows": cells})

    def figure(self, figure: "Figure", caption: str) -> None:
        image = base64.b64encode(png(figure)).decode()
        width = round(figure.get_figwidth() * 96)
        shown = {"image": image, "width": width, "key": getattr(figure, "key", {})}
        self.blocks.append({"kind": "figure", "text": caption, **shown})


@dataclass
class Page:
    title: str
    subtitle: str = ""
    headlines: Mapping[str, object] = field(default_factory=dict)  # large figures at the top
    sections: list[Section] = field(default_factory=list)

    def section(self, title: str) -> Section:
        self.sections.append(Section(title))
        return self.sections[-1]

    def html(self) -> str:
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        template = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
        headlines = {name: _cell(value) for name, value in self.headlines.items()}
        return environment.from_string(template).render(
            page=self, headlines=headlines, format=FORMAT
        )

    def save(self, path: Path) -> Path:
        return write_atomically(path, self.html().encode(errors="replace"))


def png(figure: "Figure") -> bytes:
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        if "\\mathdefault" not in text.get_text():  # matplotlib's own tick labels
            text.set_parse_math(False)  # a class may be called "$5-$10"
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=144, metadata={"Software": None})
    return content.getvalue()


def _cell(value: object) -> dict[str, str]:
    if isinstance(value, Badge):
        return {"text": value.text, "style": "pass" if value.passed else "fail"}
    if isinstance(value, float):
        text = f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    elif isinstance(value, int) and not isinstance(value, bool):
        text = f"{value:,}"
    else:
        text = "" if value is None else str(value)
    return {"text": text, "style": ""}
