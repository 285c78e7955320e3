import pytest

from spikeloop.config.yaml_text import MAX_BYTES, parse_value, read_yaml
from spikeloop.support.errors import InputError

TEXT = "# \u201cfast\u201d… seed: 1\ndata:\n  label: Größe\nlearning: {rate: 1e-4}\n"
SETTINGS = {"data": {"label": "Größe"}, "learning": {"rate": 0.0001}}
BOMB = "a0: &a0 [1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(9)
)


def read(tmp_path, content):
    path = tmp_path / "net.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_yaml(path)


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace(" ", "\xa0").replace("{rate:\xa0", "{rate: "),
        "# настройки\n".encode("cp1251") + TEXT.encode("cp1252"),
    ],
)
def test_however_it_is_saved_the_settings_are_the_same(tmp_path, content):
    assert read(tmp_path, content) == SETTINGS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-4", 0.0001),
        ("-2E3", -2000.0),
        (".5", 0.5),
        ("010", 10),
        ("0x10", 16),
        ("10_000", 10000),
        ("1:30", "1:30"),
        ("2024-01-02", "2024-01-02"),
        ("[128, 64]", [128, 64]),
        ("false", False),
        (",", ","),
        ("run #2: a.csv", "run #2: a.csv"),
        (".", "."),
        ("", None),
    ],
)
def test_values(text, value):
    assert parse_value(text) == value
    assert type(parse_value(text)) is type(value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a:\n  b: 1\n  b: 2\n", "line 3, column 3: duplicate key 'b', first given on line 2"),
        ("a:\n\tb: 1\n", "line 2, column 1: a tab"),
        ("a: [1\n", "line 2"),
        ("- 1\n", "key: value"),
        ("a: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("a: !!int x", "does not fit"),
        ("a: &a [*a]", "expands to more than"),
        pytest.param(BOMB, "expands to more than", id="aliases"),
        pytest.param("a: " + "[" * 5000, "nested deeper", id="depth"),
        pytest.param("#" * (MAX_BYTES + 1), "above the limit", id="size"),
        ("a: класс".encode("cp1251"), "line 1, column 4: text in an unknown code page"),
    ],
)
def test_refusals_are_one_line_and_name_the_file(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(tmp_path, content)
    assert "net.yaml" in str(error.value)
    assert "\n" not in str(error.value)


def test_merged_keys_may_be_overridden(tmp_path):
    assert read(tmp_path, "a: &a {x: 1, y: 2}\nb: {<<: *a, x: 3}")["b"] == {"x": 3, "y": 2}
