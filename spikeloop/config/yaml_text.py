"""Reads YAML as people type and save it, and refuses what PyYAML would silently misread."""

import re
from pathlib import Path
from typing import Any

import yaml

from spikeloop.data.text import UNKNOWN, decode, decode_western, read_bytes, unicode_encoding
from spikeloop.support.errors import InputError

MAX_BYTES = 2**18
MAX_VALUES = 100_000
MAX_DEPTH = 32

_TAG = "tag:yaml.org,2002:"
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?(?:0x[0-9a-fA-F]+|0b[01]+|{_DIGITS})$")
_FLOAT = re.compile(
    rf"[-+]?(?:(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.(?:inf|Inf|INF))$"
)


class _Loader(yaml.SafeLoader):
    """Numbers as in YAML 1.2: 1e-4 is a number, 010 is ten, and 1:30 and dates are text."""

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value, 0 if re.match("[-+]?0[xb]", node.value) else 10)


_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0].endswith(("bool", "null", "merge"))]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(f"{_TAG}int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver(f"{_TAG}float", _FLOAT, list("-+.0123456789"))
_Loader.add_constructor(f"{_TAG}int", _Loader.construct_integer)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML file. An empty file gives an empty mapping."""
    content = read_bytes(Path(path), MAX_BYTES)
    encoding = unicode_encoding(content)
    text = decode(content, encoding, path) if encoding else decode_western(content, path)
    # Text copied from a web page has no-break spaces, which YAML would take as part of a key.
    text = re.sub("(?m)(?:^|(?<=:))[ \xa0]+", lambda gap: " " * len(gap[0]), text)
    settings = _parse(text, str(path))
    if settings is None:
        return {}
    if not isinstance(settings, dict):
        raise InputError(f"{path}: expected lines of the form `key: value`")
    return settings


def parse_value(text: str) -> Any:
    """The value of `--set key=value`, read as in a file, except that text needs no quotes."""
    if not re.fullmatch(r"""\s*([-+.]*\w[-+.\w]*|~?|[\[{"'].*)\s*""", text, re.DOTALL):
        return text
    return _parse(text, f"value {text[:60]!r}")


def _parse(text: str, where: str) -> Any:
    try:
        _check_depth(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_nodes(root)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        if "'\\t'" in cause:
            cause = "a tab, where YAML allows only spaces"
        raise InputError(f"{where}{place}: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{where}, line {line}: a control character") from None
    except (ValueError, LookupError, AttributeError):  # PyYAML's answers to `!!int x` and the like.
        raise InputError(f"{where}: a value is too long or does not fit its !! tag") from None


def _refuse(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


def _check_depth(text: str) -> None:
    """Checked on the event stream, since composing nodes recurses."""
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _refuse(f"nested deeper than the limit of {MAX_DEPTH}", event.start_mark)


def _check_nodes(root: yaml.Node) -> None:
    """Visit the document with its aliases expanded, which bounds alias bombs and cycles too."""
    pending, visited = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        visited += 1
        if visited + len(pending) > MAX_VALUES or depth > MAX_DEPTH:
            raise _refuse(
                f"expands to more than the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels",
                node.start_mark,
            )
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
            pending += [(child, depth + 1) for pair in node.value for child in pair]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(child, depth + 1) for child in node.value]
        elif UNKNOWN in node.value:
            raise _refuse("text in an unknown code page; save the file as UTF-8", node.start_mark)


def _check_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refuse("a key must be a name", key.start_mark)
        if key.value in lines:
            problem = f"duplicate key {key.value!r}, first given on line {lines[key.value]}"
            raise _refuse(problem, key.start_mark)
        lines[key.value] = key.start_mark.line + 1
        if key.tag != f"{_TAG}merge":
            key.tag = f"{_TAG}str"
