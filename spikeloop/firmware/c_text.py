"""Renders the C templates. They are written for the default name, which is replaced."""

import re
from collections.abc import Iterable
from importlib import resources
from typing import Any

import jinja2

from spikeloop.rtl.design import Design
from spikeloop.rtl.emit.c_header import GENERATED, guarded
from spikeloop.rtl.naming import DEFAULT_NAME

LINE = 100
LONGEST_STRING = 4095  # that C99 promises


def string_literal(text: object) -> str:
    """UTF-8 in octal escapes, which end after three digits. `?` could start a trigraph."""
    encoded = str(text).encode(errors="backslashreplace")
    if len(encoded) > LONGEST_STRING:
        characters = [f"'\\{byte:03o}'" for byte in encoded + b"\0"]
        return f"(const char[]){{\n{listed(characters)}\n    }}"
    escaped = re.sub(rb'[^ -~]|["\\?*]', lambda found: b"\\%03o" % found[0][0], encoded)
    return f'"{escaped.decode()}"'


def listed(values: Iterable[object]) -> str:
    """Indented lines of an initializer. A float is written so that it reads back the same."""
    lines = ["   "]
    for value in values:
        item = f" {value},"
        if len(lines[-1]) + len(item) > LINE:
            lines.append("   ")
        lines[-1] += item
    return "\n".join(lines)


_ENVIRONMENT = jinja2.Environment(
    trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
)
_ENVIRONMENT.filters |= {
    "string_literal": string_literal,
    "listed": listed,
    "hex": "0x{:08X}u".format,
}


def c_files(design: Design, stem: str, needs: str, **values: Any) -> dict[str, str]:
    """The text of a header, which includes the header `needs`, and of its source, by name."""

    def rendered(suffix: str) -> str:
        template = resources.files("spikeloop.firmware") / "templates" / f"{stem}.{suffix}.j2"
        text = re.sub(
            f"{DEFAULT_NAME}_|{DEFAULT_NAME.upper()}_",
            lambda found: f"{design.name.upper() if found[0].isupper() else design.name}_",
            template.read_text(encoding="utf-8"),
        )
        return _ENVIRONMENT.from_string(text).render(design=design, **values)

    name, source = f"{design.name}_{stem}", rendered("c")
    return {
        f"{name}.h": guarded(name, rendered("h"), f"{design.name}_{needs}.h", source),
        f"{name}.c": f"{GENERATED}\n{source}",
    }
