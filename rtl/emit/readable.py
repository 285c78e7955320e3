"""Gives tidied Verilog the names, the order of ports and the comments that a reviewer needs.

None of it changes the logic, as `fpga/equivalence.py` proves.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator

from spikeloop.rtl.emit.dialect import STATEMENT
from spikeloop.rtl.emit.hierarchy import Description
from spikeloop.rtl.emit.tidy import NAME, renamed
from spikeloop.rtl.emit.vivado_attributes import port_attributes

_COLUMNS = 100
_MODULE = re.compile(r"^module (\w+) \(\n(.*?)\n\);\n(.*?)^endmodule\n", re.MULTILINE | re.DOTALL)
_PORT = re.compile(r"  (input|output) (wire|reg) ((?:signed )?(?:\[(\d+):0\] )?)(\w+)( = [\w']+)?")
_SIGNAL = re.compile(r"  (?:wire|reg) (?:signed )?(?:\[(\d+):0\] )?(\w+)( = [\w']+)?;\n")
_CONNECTION = re.compile(r"    \.(\w+)\((.*)\)")
_NUMBERED = re.compile(r"([a-z]\w*)\$\d+")  # Amaranth's name for the second signal called so


def readable(
    verilog: str, descriptions: dict[str, Description], plain: dict[str, str]
) -> tuple[str, dict[str, dict[str, str]]]:
    """Also returns what each module renamed. `plain` is what `tidy` renamed before."""
    described = {plain.get(name, name): each for name, each in descriptions.items()}
    found = _MODULE.findall(verilog)
    modules: dict[str, _Module] = {}
    for name, ports, body in found[::-1]:  # submodules first, since their ports name wires
        modules[name] = _Module(name, ports, body, described[name], plain, modules)
    text = "\n".join(modules[name].text(is_top=name == found[0][0]) for name, _, _ in found)
    return text, {name: module.names for name, module in modules.items()}


class _Module:
    def __init__(
        self,
        name: str,
        ports: str,
        body: str,
        description: Description,
        plain: dict[str, str],
        submodules: dict[str, "_Module"],
    ) -> None:
        self._name, self._purpose, self._submodules = name, description.purpose, submodules
        self._statements = STATEMENT.findall(body)
        self._declared = {found[5]: found for found in _PORT.finditer(ports)}
        wanted = {plain.get(key, key): port for key, port in description.ports.items()}
        self.ports = {key: port for key, port in wanted.items() if key in self._declared}
        self._machines = {plain.get(key, key): each for key, each in description.states.items()}
        self._stems = {
            new: plain.get(found[1], found[1])
            for old, new in plain.items()
            if (found := _NUMBERED.fullmatch(old))
        }
        self._signals = {
            found[2]: found for each in self._statements if (found := _SIGNAL.fullmatch(each))
        }
        self._taken = self._instance_names()
        self._inner: dict[str, str] = {}  # the names in the body
        self._outer: dict[str, str] = {}  # the names of the ports
        self._choose_names(plain)

    @property
    def names(self) -> dict[str, str]:
        """A signal that `tidy` dropped must not be taken for the one that now has its name."""
        names = self._inner | self._outer
        return {new: f"{new}$dropped" for new in self._taken - self._instance_names()} | names

    def _instance_names(self) -> set[str]:
        return {instance for _, instance, _ in self._instances()}

    def _instances(self) -> Iterator[tuple[str, str, dict[str, str]]]:
        for statement in self._statements:
            if found := re.search(r"(?s)^  (\w+) (?:#.*\n  \) )?(\w+) \(\n(.*)  \);\n", statement):
                yield found[1], found[2], dict(_CONNECTION.findall(found[3]))

    def _claim(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _choose_names(self, plain: dict[str, str]) -> None:
        for key, port in self.ports.items():
            name = plain.get(port.name, port.name)
            is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)
            self._inner[key] = self._outer[key] = self._claim(name if is_plain else key)
        # A register that is more than the port that shows it keeps its own name.
        own = [
            key
            for key, found in self._declared.items()
            if found[2] == "reg" and not f"__{self._outer[key]}".endswith(f"__{self._stem(key)}")
        ]
        better = self._better_wire_names()
        for key in sorted([*own, *self._signals], key=lambda key: key in better):
            name = better.get(key, key)
            self._inner[key] = self._claim(f"inner_{name}" if name in self._taken else name)

    def _stem(self, name: str) -> str:
        return self._stems.get(name, name)

    def _better_wire_names(self) -> dict[str, str]:
        """For wires that only a number tells apart: the instance and port that they belong to."""
        stems = Counter(map(self._stem, [*self._signals, *self._declared]))
        stems.update(self._outer.values())
        unclear = {key for key in self._signals if key in self._stems or stems[key] > 1}
        ends: dict[str, str] = {}
        for kind, instance, connections in self._instances():
            submodule = self._submodules.get(kind)
            for port, wire in connections.items():
                drives = submodule is not None and submodule._declared[port][1] == "output"
                if wire in unclear and (drives or wire not in ends):
                    ends[wire] = f"{instance}__{submodule._outer[port] if submodule else port}"
        alone = {key: self._stem(key) for key in unclear if stems[self._stem(key)] == 1}
        return alone | ends

    def text(self, *, is_top: bool) -> str:
        purpose = "//\n".join(_comment(paragraph, "") for paragraph in self._purpose)
        body = "".join(renamed(self._connected(each), self._inner) for each in self._statements)
        registers = aliases = ""
        for key, outer in self._outer.items():
            if (inner := self._inner[key]) != outer:
                found = self._declared[key]
                registers += f"  reg {found[3]}{inner}{found[6] or ''};\n"
                aliases += f"  assign {outer} = {inner};\n"
        body = self._with_states(registers + body + aliases)
        return f"{purpose}module {self._name} (\n{self._port_list(is_top)});\n{body}endmodule\n"

    def _port_list(self, is_top: bool) -> str:
        widths = {key: int(found[4] or 0) + 1 for key, found in self._declared.items()}
        attributes = port_attributes(widths) if is_top else {}
        text, heading = "", ""
        for count, (key, port) in enumerate(self.ports.items(), 1):
            if port.heading != heading:
                heading = port.heading
                text += "\n" * (count > 1) + _comment(heading, "  ")
            direction, kind, shape, _, _, value = self._declared[key].groups("")
            if self._inner[key] != self._outer[key]:
                kind, value = "wire", ""
            text += "".join(f"  {line}\n" for line in attributes.get(key, ()))
            text += f"  {direction} {kind} {shape}{self._outer[key]}{value}"
            text += "," * (count < len(self.ports)) + "\n" + _comment(port.remark, "      ")
        return text

    def _connected(self, statement: str) -> str:
        """An instance of a submodule, with that one's port names and order."""
        opening = statement.partition("\n")[0]
        if (submodule := self._submodules.get(opening.split()[0])) is None:
            return statement
        wires = dict(_CONNECTION.findall(statement))
        lines = [f"    .{new}({wires[key]})" for key, new in submodule._outer.items()]
        return f"{opening}\n" + ",\n".join(lines) + "\n  );\n"

    def _with_states(self, body: str) -> str:
        for key, states in self._machines.items():
            if found := self._signals.get(key):
                register, width = self._inner[key], int(found[1] or 0) + 1
                prefix = "" if key == "fsm_state" else register.removesuffix("state")
                names = {
                    f"{width}'h{number:x}": self._claim(_constant_name(prefix + state))
                    for number, state in states.items()
                }
                body = _named_states(body, register, width, names)
        return body


def _constant_name(state: str) -> str:
    return re.sub(r"\W|^(?=\d)", "_", state, flags=re.ASCII).upper() or "_"


def _named_states(body: str, register: str, width: int, names: dict[str, str]) -> str:
    """`names` is by literal."""

    def named(found: re.Match[str]) -> str:
        return re.sub(r"\d+'h\w+", lambda number: names.get(number[0], number[0]), found[0])

    def named_arms(case: re.Match[str]) -> str:
        return re.sub(rf"(?m)^{case[1]}  \d.*:$", named, case[0])

    body = re.sub(rf"(?ms)^( +)casez \({register}\)\n.*?^\1endcase\n", named_arms, body)
    body = body.replace(f" = ~| {register};", f" = {register} == {width}'h0;")
    body = re.sub(rf" {register} (?:<=|==) {width}'h\w+;", named, body)
    body = re.sub(rf"(?m)^  reg (?:\S+ )?{register} = {width}'h\w+;", named, body)
    used = set(NAME.findall(body))
    constants = "".join(
        f"  localparam [{width - 1}:0] {name} = {literal};\n"
        for literal, name in names.items()
        if name in used
    )
    return re.sub(rf"(?m)^(?=  reg (?:\S+ )?{register}\b)", constants, body, count=1)


def _comment(text: str, indent: str) -> str:
    words = " ".join(text.encode("ascii", "replace").decode().split())
    # A range stays on the line of its field's name.
    lines = textwrap.wrap(
        words.replace("] ", "]\0"), _COLUMNS - len(indent) - 3, break_on_hyphens=False
    )
    return "".join(f"{indent}// {line}\n" for line in lines).replace("\0", " ")
