"""A config as commented YAML that reads back equal."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel

from spikeloop.config.loading import flattened
from spikeloop.config.schema import Config
from spikeloop.support.files import write_atomically

RESOLVED_CONFIG = "resolved-config.yaml"  # not a name that a user's own config would have
COMMENT_COLUMN = 30


def config_text(config: Config) -> str:
    """Every key, with its meaning beside it."""
    return "\n".join(_lines(config, "")) + "\n"


def save_config(config: Config, path: Path) -> Path:
    return write_atomically(path, config_text(config))


def assignments_of(overrides: Mapping[str, Any]) -> list[str]:
    """As --set takes them."""
    return [f"{name}={value_text(value)}" for name, value in flattened(overrides).items()]


def value_text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    is_word = isinstance(value, str) and value.isascii() and value.isalpha()
    style = '"' if isinstance(value, str) and not is_word else None
    text = yaml.safe_dump(value, default_style=style, width=math.inf, allow_unicode=True)
    return text.removesuffix("...\n").strip()


def _lines(section: BaseModel, indent: str) -> list[str]:
    lines = []
    fields = type(section).model_fields
    for name in sorted(fields, key=lambda name: name != "source"):
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            lines += ["", f"{name}:", *_lines(value, "  ")]
        else:
            setting = f"{indent}{name}: {value_text(value)}"
            meaning = fields[name].description or ""
            lines.append(f"{setting:{COMMENT_COLUMN}}  # {meaning[:1].lower()}{meaning[1:]}")
    return lines
