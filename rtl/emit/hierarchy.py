"""What Amaranth knows of each module and leaves out of its Verilog: purpose, ports and states.

Amaranth gives a submodule a port for each run of wires that crosses its border, under the name of
any signal on them, or a number. Here each is traced back to the port that its component declares.
"""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from amaranth.hdl import Module, Signal, Value, _ir, _nir, _xfrm
from amaranth.lib import wiring

_FIRST = ("clk", "rst")
_WRAPPERS = (Module, _xfrm.TransformedElaboratable)


@dataclass(frozen=True)
class Port:
    name: str
    heading: str = ""  # shared by the ports of one interface
    remark: str = ""  # on its bits


@dataclass(frozen=True)
class Description:
    """Keys are the names in Amaranth's Verilog."""

    purpose: tuple[str, ...]  # paragraphs
    ports: dict[str, Port]  # in the order of declaration
    states: dict[str, dict[int, str]]  # for each state machine's register


@dataclass(frozen=True)
class _Member:
    """One signal of a declared port."""

    port: str
    path: tuple[str, ...]
    is_input: bool
    nets: tuple[Any, ...]
    fields: dict[tuple[str, ...], tuple[Any, ...]]

    @property
    def name(self) -> str:
        return "__".join(self.path)


def describe(design: _ir.Design) -> dict[str, Description]:
    netlist = _ir.build_netlist(design)
    origins = {info.name: fragment.origins or () for fragment, info in design.fragments.items()}
    descriptions = {}
    for module in netlist.modules:
        written = [each for each in origins[module.name] if not isinstance(each, _WRAPPERS)]
        kinds: list[type] = [type(each) for each in written]
        purpose, headings = _documentation(kinds[0]) if kinds else ((), {})
        members = [member for each in written[:1] for member in _members(each, netlist)]
        descriptions[".".join(module.name)] = Description(
            purpose, _ports(module, members, headings), _states(module)
        )
    return descriptions


@cache
def _documentation(kind: type) -> tuple[tuple[str, ...], dict[str, str]]:
    """The paragraphs before `Ports:`, or else the first, and the text for each port."""
    # From the source, since `python -OO` drops docstrings and the Verilog must not change.
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    if not isinstance(definition, ast.ClassDef) or not (text := ast.get_docstring(definition)):
        return (), {}
    constants = vars(sys.modules[kind.__module__])

    def with_value(found: re.Match[str]) -> str:
        value = constants.get(found[1])
        if not isinstance(value, int):
            return found[0]
        return f"stage {value}" if found[1].endswith("_STAGE") else str(value)

    text = re.sub(r"`([A-Z_]+)`", with_value, text)
    prose, _, ports = text.partition("\nPorts:\n")
    entries = re.findall(r"(?m)^    (\w+(?:, \w+)*): (.*(?:\n     .*)*)", ports)
    paragraphs = tuple(f"{kind.__name__}: {prose}".split("\n\n"))
    return (
        paragraphs if ports else paragraphs[:1],
        {name: entry for names, entry in entries for name in names.split(", ")},
    )


def _members(component: Any, netlist: _nir.Netlist) -> Iterator[_Member]:
    signature = getattr(component, "signature", wiring.Signature({}))
    for path, member, value in signature.flatten(component):
        signal = Value.cast(value)
        if isinstance(signal, Signal) and signal in netlist.signals:
            fields = {
                tuple(map(str, at)): tuple(field.value)
                for at, field in netlist.signal_fields[signal].items()
                if at
            }
            nets, is_input = tuple(netlist.signals[signal]), member.flow == wiring.In
            yield _Member(path[0], tuple(map(str, path)), is_input, nets, fields)


def _ports(
    module: _nir.Module, members: list[_Member], headings: dict[str, str]
) -> dict[str, Port]:
    placed: list[tuple[int, str, Port]] = []
    for name, (value, flow) in module.ports.items():
        nets, is_input = tuple(value), flow == _nir.ModuleNetFlow.Input
        if module.parent is None:
            carried = [each for each in members if each.name == name]
        else:
            carried = [
                each for each in members if each.is_input == is_input and {*each.nets} & {*nets}
            ]
        if name in _FIRST and not carried:
            placed.append((_FIRST.index(name) - len(_FIRST), name, Port(name)))
        elif not carried:
            placed.append((len(members), name, Port(name)))
        else:
            # The best is the same wires, and the next best a member that has them all.
            member = max(carried, key=lambda each: (each.nets == nets, {*nets} <= {*each.nets}))
            new_name, remark = _name_and_remark(nets, member, carried)
            port = Port(new_name, headings.get(member.port, ""), remark)
            placed.append((members.index(member), name, port))
    return {name: port for _, name, port in sorted(placed, key=lambda each: each[0])}


def _name_and_remark(
    nets: tuple[Any, ...], member: _Member, carried: list[_Member]
) -> tuple[str, str]:
    if not {*nets} <= {*member.nets}:
        parts = {each.name: each.nets for each in carried}
        return "_and_".join(parts), _positions(parts, nets)
    parts = {".".join(at): each for at, each in _leaves(member.fields).items() if each != nets}
    parts |= {each.name: each.nets for each in carried if each is not member}
    wires = {net for net in member.nets if not net.is_const}
    if wires <= {*nets}:
        remark = _positions(parts, nets)
        if not remark and member.nets[: len(nets)] == nets != member.nets:
            remark = f"to be extended to {len(member.nets)} bits"
        return member.name, remark
    for at, field in member.fields.items():
        if {net for net in field if not net.is_const} == {*nets}:
            return "__".join(member.path + at), ""
    low, high = member.nets.index(nets[0]), member.nets.index(nets[-1])
    suffix = f"bit_{low}" if low == high else f"bits_{high}_to_{low}"
    return f"{member.name}_{suffix}", _positions(parts, nets)


def _leaves(fields: dict[tuple[str, ...], Any]) -> dict[tuple[str, ...], Any]:
    return {
        at: each for at, each in fields.items() if not any(at == inner[:-1] for inner in fields)
    }


def _positions(parts: dict[str, tuple[Any, ...]], nets: tuple[Any, ...]) -> str:
    """Where each part lies in a port, such as `[0] valid, [8:1] index`."""
    found = []
    for name, part in parts.items():
        low = nets.index(part[0]) if part and part[0] in nets else None
        if low is not None and nets[low : low + len(part)] == part:
            bits = f"{low + len(part) - 1}:{low}" if part[1:] else str(low)
            found.append(f"also {name}" if part == nets else f"[{bits}] {name}")
    return ", ".join(found)


def _states(module: _nir.Module) -> dict[str, dict[int, str]]:
    machines = {}
    for signal, name in module.signal_names.items():
        if signal.name.endswith("_state") and inspect.isfunction(signal.decoder):
            machines[name] = dict(_decoded(signal))
    return machines


def _decoded(register: Signal) -> Iterator[tuple[int, str]]:
    """An FSM numbers its states from 0, and its decoder gives `NAME/number`."""
    for number in range(1 << len(register)):
        try:
            yield number, register.decoder(number).rpartition("/")[0]
        except KeyError:
            return
