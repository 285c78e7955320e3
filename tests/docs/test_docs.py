import functools
import inspect
import re
from pathlib import Path

import pytest

import spikeloop
from spikeloop.cli import COMMANDS
from spikeloop.config.loading import all_keys
from spikeloop.config.resolving import design_for
from spikeloop.config.writing import value_text
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.packets import Flag, PacketError, Tag

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def table(name, *header):
    """The first cells of each row of the table whose header starts so."""
    lines = page(name).split(f"\n| {' | '.join(header)} |")[1].split("\n\n")[0].splitlines()[2:]
    return [
        tuple(cell.strip(" `") for cell in line.split("|")[1 : len(header) + 1]) for line in lines
    ]


def test_every_config_key_is_listed_with_its_default():
    defaults = {
        key: value_text(functools.reduce(getattr, key.split("."), spikeloop.Config()))
        for key in all_keys()
    }
    assert dict(table("config.md", "Key", "Default")) == defaults


def test_the_register_page_follows_the_declarations(small):
    address_map = AddressMap(design_for(spikeloop.load_config(small)))
    replaying = design_for(
        spikeloop.load_config(small, {"learning.mode": "replay", "learning.settle_steps": 0})
    )
    registers = AddressMap(replaying).registers | address_map.registers
    assert table("registers.md", "Address", "Name", "Access", "Bits") == [
        (f"0x{each.address:02X}", name, each.access, "state" if each.signed else str(each.bits))
        for name, each in registers.items()
    ]
    assert table("registers.md", "Slot", "Name", "Kind") == [
        (str(each.slot), name, "parameter" if each.is_parameter else "state")
        for name, each in address_map.fields.items()
    ]
    assert table("registers.md", "Tag", "Name") == [(str(each.value), each.name) for each in Tag]
    assert table("registers.md", "Code", "Name") == [
        (str(each.value), each.name) for each in PacketError
    ]
    assert table("registers.md", "Bit", "Flag") == [
        (str(each.bit_length() - 1), each.name) for each in Flag
    ]


def test_every_command_is_listed():
    listed = [re.search("`(.*)`", cell)[1] for (cell,) in table("commands.md", "Command")]
    assert sorted(listed) == sorted(COMMANDS)


@pytest.mark.parametrize(
    "command", ["run", "init", "train", "predict", "trace", "generate", "export"]
)
def test_every_option_is_described(cli, command):
    text = page("commands.md")
    shared, own = (
        text.split(f"## {title}\n")[1].split("\n## ")[0]
        for title in ("What all commands share", command)
    )
    options = set(re.findall(r"(?m)^  (--[\w-]+)", cli(command, "--help").stdout))
    assert options >= {"--set", "--out", "--json"}
    assert [each for each in options - {"--help", "--learn"} if each not in shared + own] == []


def test_the_api_page_describes_everything_public():
    listed = re.findall(r"(?m)^::: spikeloop\.(\w+)$", page("api.md"))
    assert sorted(listed) == dir(spikeloop)
    for name in listed:
        public = getattr(spikeloop, name)
        assert public.__doc__, name
        members = vars(public).items() if inspect.isclass(public) else ()
        for member, value in members:
            if inspect.isfunction(value) and not member.startswith("_"):
                assert value.__doc__, f"{name}.{member}"


def test_every_argument_of_a_command_is_described():
    shared = {cell for (cell,) in table("api.md", "Argument")}
    for name in COMMANDS:
        function = getattr(spikeloop, "connect" if name == "board" else name)
        for argument in inspect.signature(function).parameters.keys() - shared:
            assert re.search(rf"`{argument}\b|\b{argument}:", function.__doc__), (name, argument)


def test_the_api_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search("```python\n(.*?)```", page("api.md"), re.DOTALL)[1], names)
    assert names["model"].score(names["rows"], names["labels"]) > 0.85
    assert "initial words[0]" in names["files"]["verilog"].read_text()
