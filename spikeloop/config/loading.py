"""From a preset's name or a YAML file, and `key=value` overrides, to a checked config."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from spikeloop.config.schema import FORMAT, Config
from spikeloop.config.yaml_text import parse_value, read_yaml
from spikeloop.data.builtin import BUILT_IN
from spikeloop.support.errors import InputError
from spikeloop.support.numbers import as_whole

PRESETS = Path(__file__).parent.parent / "presets"


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def read_values(source: str | Path) -> dict[str, Any]:
    """The keys that a preset or file sets. A file's data paths are relative to that file."""
    if str(source) in preset_names():
        return read_yaml(PRESETS / f"{source}.yaml")
    path = Path(source)
    if not path.exists():
        raise InputError(f"{source}: no such file or preset ({', '.join(preset_names())})")
    values = read_yaml(path)
    data = values.get("data")
    for key in ("source", "test"):
        name = data.get(key) if isinstance(data, dict) else None
        if isinstance(name, str) and name not in BUILT_IN and (path.parent / name).exists():
            values = merged(values, {f"data.{key}": str(path.parent / name)})
    return values


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    overrides = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {assignment}: expected key=value, such as seed=1")
        overrides[name.strip()] = parse_value(text)
    return overrides


def builtin(value: Any) -> Any:
    """NumPy's numbers and paths, as a config holds them."""
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {name: builtin(each) for name, each in value.items()}
    return type(value)(map(builtin, value)) if type(value) in (list, tuple) else value


def overrides_from(given: Any) -> dict[str, Any]:
    """A caller's overrides, which may be None."""
    try:
        return builtin(dict(given or {}))
    except (TypeError, ValueError):
        raise InputError(
            "overrides must map keys to values, as in {'learning.epochs': 1}"
        ) from None


def merged(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with `overrides` on top. Overrides may be nested or have dotted keys."""
    result = dict(values)
    for dotted, value in overrides.items():
        name, dot, rest = str(dotted).partition(".")
        if dot:
            value = {rest: value}
        if isinstance(value, Mapping):
            below = result.get(name)
            value = merged(below if isinstance(below, Mapping) else {}, value)
        result[name] = value
    return result


def flattened(values: Mapping[str, Any]) -> dict[str, Any]:
    """With dotted keys in place of nested ones."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{inner}": each for inner, each in flattened(value).items()}
        else:
            flat[str(name)] = value
    return flat


def validated(values: Mapping[str, Any], origin: str = "config") -> Config:
    version = values.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{origin}: format {version} is from a newer spikeloop; upgrade to read it"
        )
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{origin}: {_describe(error.errors()[0])}") from None


def load_config(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Config:
    return validated(merged(read_values(source), overrides or {}), str(source))


def changed(config: Config, overrides: Mapping[str, Any]) -> Config:
    return validated(merged(config.model_dump(), overrides))


def all_keys() -> list[str]:
    keys = []
    for name, field in Config.model_fields.items():
        if isinstance(field.default, BaseModel):
            keys += [f"{name}.{inner}" for inner in type(field.default).model_fields]
        else:
            keys.append(name)
    return keys


def as_key_holds(key: str, value: Any) -> Any:
    """`1e2` becomes 100 for a key that takes whole numbers, or a list of them."""
    if isinstance(value, list):
        return [as_key_holds(key, each) for each in value]
    holder: Any = Config
    for name in key.split("."):
        holder = holder.model_fields[name].annotation
    return as_whole(value) if _takes_whole(holder) else value


def _takes_whole(annotation: Any) -> bool:
    return annotation is int or any(map(_takes_whole, get_args(annotation)))


def _describe(problem: Any) -> str:
    name = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, [*all_keys(), *Config.model_fields], n=1)
        return f"unknown key {name}" + (f"; did you mean {close[0]}?" if close else "")
    if problem["type"] == "model_type":
        return f"{name} must hold keys, but is {problem['input']!r:.60}"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = cause.replace("a valid tuple", "a list").replace("Tuple", "the list")
    if problem["type"] == "missing":
        cause = "should be [low, high]"
    if isinstance(problem["input"], Mapping) and problem["type"] == "value_error":
        return f"{name}.{cause}" if name else cause
    return f"{name} is {problem['input']!r:.60}: {cause}"
