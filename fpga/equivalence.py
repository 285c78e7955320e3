"""Proves with Yosys that tidied Verilog means what Amaranth's did, module by module.

Registers and instances are cut out of each module. Given equal inputs, register values and
instance outputs, both versions must give equal outputs, register inputs and instance inputs.
With equal initial values, induction over time and over the hierarchy does the rest. What only the
original has, such as an idle input or a dead register, may take any value.

Names only suggest what to compare, so a wrong `Conversion.new_name` fails a proof and cannot
pass one. `verilog_subset` keeps the text to forms that a simulator reads as Yosys does.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from spikeloop.fpga.tools import run_yosys
from spikeloop.fpga.verilog_subset import check_subset
from spikeloop.rtl.emit.dialect import MODULE
from spikeloop.rtl.emit.verilog import Conversion
from spikeloop.support.errors import CheckFailed

Json = dict[str, Any]
Bit = int | str  # a net's number, or one of "0", "1", "x" and "z"

_REGISTERS = ("$dff", "$adff")
_STATEFUL = re.compile(r"ff|latch|mem|^\$(sr|print|check|tribuf)$")


def prove_equivalent(conversion: Conversion, folder: Path) -> dict[str, int]:
    """Return the bits compared in each module, or raise CheckFailed. Logs go to `folder`."""
    text = _without_library(conversion)
    original, tidied = _read(conversion, text, folder)
    names = {name: conversion.new_name(name, name) for name in _designed(original)}
    _same("modules", sorted(names.values()), sorted(_designed(tidied)))
    used = {_bare(cell["type"]) for name in names for cell in original[name]["cells"].values()}
    miters = {
        new_name: _Miter(
            _Module(name, original),
            _Module(new_name, tidied),
            conversion.new_name,
            names,
            is_top=name not in used,
        )
        for name, new_name in names.items()
    }
    if not any(miter.compared for miter in miters.values()):
        raise CheckFailed("there is nothing to compare")
    _solve(miters, folder)
    for top in names.keys() - used:
        _same_signedness(conversion.original, top, tidied[names[top]]["ports"])
    check_subset(text)
    return {name: miter.compared for name, miter in miters.items()}


def _without_library(conversion: Conversion) -> str:
    text = conversion.text
    for module in conversion.library:
        if text.count(module) != 1:
            raise CheckFailed(f"`{module.splitlines()[0]}` is missing or changed")
        text = text.replace(module, "")
    return text


def _same_signedness(original: str, top: str, ports: Json) -> None:
    """It decides how a port extends to a wider net in the user's design."""
    (body,) = (body for name, _, body in MODULE.findall(original) if name == top)
    signed = re.findall(r"(?m)^  (?:input|output|wire|reg) signed (?:\S+\] )?(\w+)", body)
    now_signed = [name for name, port in ports.items() if port.get("signed")]
    _same(f"the signed ports of {top}", sorted(ports.keys() & signed), sorted(now_signed))


def _read(conversion: Conversion, text: str, folder: Path) -> list[Json]:
    (folder / "library.v").write_text("\n".join(conversion.library), encoding="utf-8")
    # Yosys writes $signed() wherever Amaranth means it. A wire's own `signed` can only make an
    # unsigned operation signed by accident, which the tidied text must not repeat.
    original = re.sub(r"(?m)^(  (?:input|output|wire|reg)) signed ", r"\1 ", conversion.original)
    sides, commands = {"original": original, "tidied": text}, []
    for side, verilog in sides.items():
        (folder / f"{side}.v").write_text(verilog, encoding="utf-8")
        commands += ["design -reset", "read_verilog -lib library.v"]
        commands += [f"read_verilog -noblackbox {side}.v", "proc -noopt -norom"]
        commands += [f"write_json {side}.json", "check"]
    run_yosys(commands, folder, "read")
    # A loop or a second driver can be a contradiction, from which anything follows.
    log = (folder / "read.log").read_text(encoding="utf-8")
    if fault := re.search(r"found logic loop in module \S+|multiple conflicting drivers.*", log):
        raise CheckFailed(fault[0].rstrip(":"))
    return [_modules_in(folder / f"{side}.json") for side in sides]


def _modules_in(path: Path) -> Json:
    # Yosys garbles each byte of a name that is not ASCII.
    text = re.sub(rb"\\uFFFFFF(..)", lambda found: bytes([int(found[1], 16)]), path.read_bytes())
    return {_bare(name): module for name, module in json.loads(text)["modules"].items()}


def _solve(miters: dict[str, "_Miter"], folder: Path) -> None:
    modules = {name: miter.netlist() for name, miter in miters.items()}
    (folder / "miters.json").write_text(json.dumps({"modules": modules}))
    commands = ["read_json miters.json", "opt_merge t:$equiv %n", "equiv_simple -short"]
    commands += ["equiv_simple", "tee -q -o status.txt equiv_status"]
    run_yosys(commands, folder, "prove")
    status = (folder / "status.txt").read_text()
    proven = sum(map(int, re.findall(r"Of those cells (\d+) are proven", status)))
    points = [point for miter in miters.values() for point in miter.points]
    if proven != len(points):
        unproven = set(re.findall(r"Unproven \$equiv (\S+):", status))
        labels = list(dict.fromkeys(label for cell, label in points if cell in unproven))
        raise CheckFailed(
            f"{len(points) - proven} of {len(points)} bits are unproven: {', '.join(labels[:8])}"
        )


def _bare(name: str) -> str:
    return name.removeprefix("\\")


def _designed(design: Json) -> list[str]:
    return [name for name, module in design.items() if "blackbox" not in module["attributes"]]


def _same(what: str, original: object, tidied: object) -> None:
    if original != tidied:
        raise CheckFailed(f"{what} differ: {original} became {tidied}")


def _pins(cell: Json, direction: str) -> Iterator[Bit]:
    for port, bits in cell["connections"].items():
        if cell["port_directions"][port] == direction:
            yield from bits


class _Module:
    """One side's netlist, as logic, registers and instances."""

    def __init__(self, name: str, design: Json) -> None:
        self.name, self.design, module = name, design, design[name]
        self.ports = self.ports_of(name)
        nets = module["netnames"]
        self.nets = {_bare(key): net["bits"] for key, net in nets.items() if not net["hide_name"]}
        self.logic: list[Json] = []
        self.registers: dict[Bit, tuple[Json, int]] = {}
        self.instances: dict[str, Json] = {}
        driven = [
            bit
            for port in self.ports.values()
            if port["direction"] != "output"
            for bit in port["bits"]
        ]
        for key, cell in module["cells"].items():
            if _bare(cell["type"]) in design:
                self.instances[_bare(key)] = cell
            elif cell["type"] in _REGISTERS:
                self.registers |= {bit: (cell, at) for at, bit in enumerate(_pins(cell, "output"))}
            elif cell["type"][0] == "$" and not _STATEFUL.search(cell["type"]):
                self.logic.append(cell)
            else:
                raise CheckFailed(f"{name} has a {cell['type']}, which the proof does not know")
            if set(cell["connections"]) - set(cell.get("port_directions", ())):
                raise CheckFailed(f"{name}.{key} connects a port that does not exist")
            if "inout" in cell.get("port_directions", {}).values():
                raise CheckFailed(f"{name}.{key} has an inout, which the proof does not know")
            driven += _pins(cell, "output")
        if len(set(driven)) < len(driven) or any(isinstance(bit, str) for bit in driven):
            raise CheckFailed(f"{name} has a net with two drivers")
        self.initial: dict[Bit, set[str]] = defaultdict(set)
        for net in nets.values():
            for bit, value in zip(
                net["bits"], net["attributes"].get("init", "")[::-1], strict=False
            ):
                self.initial[bit].add(value)

    def ports_of(self, module: str) -> Json:
        return {_bare(name): port for name, port in self.design[module]["ports"].items()}

    def manner(self, register: Bit) -> Json:
        """All that is constant about one bit of a register."""
        cell, at = self.registers[register]
        values = cell["parameters"]
        return {
            **{key: int(value, 2) for key, value in values.items() if key.endswith("POLARITY")},
            "reset": values["ARST_VALUE"][-1 - at] if "ARST_VALUE" in values else None,
            "initial": sorted(self.initial[register]),
        }


class _Miter:
    """Both versions of a module's logic in one netlist, with an $equiv cell for each claim."""

    def __init__(
        self,
        old: _Module,
        new: _Module,
        rename: Callable[[str, str], str],
        module_names: dict[str, str],
        *,
        is_top: bool,
    ) -> None:
        self._old, self._new, self._rename = old, new, rename
        self._new_name = partial(rename, old.name)
        self._shared: dict[Bit, Bit] = {}  # new nets whose readers get the original's net instead
        self._claims: list[tuple[str, Bit, Bit, bool]] = []
        self.points: list[tuple[str, str]] = []  # each $equiv cell, and what it is about
        self._match_ports(is_top)
        self._match_instances(module_names)
        self._match_registers()
        self.compared = len(self._claims)
        self._match_wires()

    def _claim(self, what: str, old: list[Bit], new: list[Bit], at_driver: bool = False) -> None:
        label = f"{self._new.name}.{what}"
        _same(f"the widths of {label}", len(old), len(new))
        self._claims += [(label, *pair, at_driver) for pair in zip(old, new, strict=True)]

    def _share(self, what: str, old: list[Bit], new: list[Bit]) -> None:
        _same(f"the widths of {self._new.name}.{what}", len(old), len(new))
        self._shared.update(zip(new, old, strict=True))

    def _match_ports(self, is_top: bool) -> None:
        old = {name if is_top else self._new_name(name): at for name, at in self._old.ports.items()}
        new = self._new.ports
        _same(f"the numbers of ports of {self._new.name}", len(self._old.ports), len(old))
        kept = [key for key in old if is_top or key in new or old[key]["direction"] != "input"]
        _same(f"the ports of {self._new.name}", sorted(kept), sorted(new))
        for name in kept:
            directions = old[name]["direction"], new[name]["direction"]
            _same(f"the directions of {self._new.name}.{name}", *directions)
            match = self._share if new[name]["direction"] == "input" else self._claim
            match(name, old[name]["bits"], new[name]["bits"])

    def _match_instances(self, module_names: dict[str, str]) -> None:
        names = sorted(map(self._new_name, self._old.instances))
        _same(f"the instances in {self._new.name}", names, sorted(self._new.instances))
        for old_name, old in self._old.instances.items():
            name = self._new_name(old_name)
            new, kind = self._new.instances[name], _bare(old["type"])
            _same(f"the types of {name}", module_names.get(kind, kind), _bare(new["type"]))
            _same(f"the parameters of {name}", old["parameters"], new["parameters"])
            old_pins = {
                self._rename(kind, _bare(port)) if kind in module_names else port: bits
                for port, bits in old["connections"].items()
            }
            new_pins = {_bare(port): bits for port, bits in new["connections"].items()}
            for port, declared in self._new.ports_of(_bare(new["type"])).items():
                match = self._share if declared["direction"] == "output" else self._claim
                match(f"{name}.{port}", old_pins.get(port, []), new_pins.get(port, []))

    def _namesakes(self) -> Iterator[tuple[str, Bit, Bit]]:
        for old_name, old in self._old.nets.items():
            name = self._new_name(old_name)
            if len(new := self._new.nets.get(name, ())) == len(old):
                yield from ((name, *pair) for pair in zip(old, new, strict=True))

    def _match_registers(self) -> None:
        for name, old, new in self._namesakes():
            if (
                old in self._old.registers
                and new in self._new.registers
                and new not in self._shared
            ):
                self._shared[new] = old
                manners = self._old.manner(old), self._new.manner(new)
                _same(f"the registers {self._new.name}.{name}", *manners)
                old_cell, old_at = self._old.registers[old]
                new_cell, new_at = self._new.registers[new]
                old_pins, new_pins = old_cell["connections"], new_cell["connections"]
                self._claim(f"{name} (next)", [old_pins["D"][old_at]], [new_pins["D"][new_at]])
                for pin in ("CLK", "ARST"):
                    self._claim(f"{name} ({pin})", old_pins.get(pin, []), new_pins.get(pin, []))
        if set(self._new.registers) - set(self._shared):
            raise CheckFailed(f"{self._new.name} has a register that the original lacks")

    def _match_wires(self) -> None:
        """Prove wires of one name equal too, which keeps multipliers away from the solver."""
        # A division by zero has no value to compare, and Amaranth discards it.
        defined = [cell for cell in self._new.logic if cell["type"] not in ("$div", "$mod")]
        computed = {bit for cell in defined for bit in _pins(cell, "output")}
        for name, old, new in self._namesakes():
            if new in computed and new not in self._shared:
                self._shared[new] = old
                self._claim(name, [old], [new], at_driver=True)

    def netlist(self) -> Json:
        numbers: dict[tuple[str, Bit], int] = defaultdict(count(2).__next__)

        def net(side: str, bit: Bit, at_driver: bool = False) -> Bit:
            if side == "new" and not at_driver and bit in self._shared:
                side, bit = "old", self._shared[bit]
            if isinstance(bit, int):
                return numbers[side, bit]
            return bit if bit in "01" else numbers["unknown", bit]  # x equals only x

        cells = {}
        for side, module in (("old", self._old), ("new", self._new)):
            for at, cell in enumerate(module.logic):
                pins = {
                    port: [
                        net(side, bit, cell["port_directions"][port] == "output") for bit in bits
                    ]
                    for port, bits in cell["connections"].items()
                }
                cells[f"{side}{at}"] = {**cell, "attributes": {}, "connections": pins}
        nets: Json = {}
        self.points = []
        for at, (label, old, new, at_driver) in enumerate(self._claims):
            result = numbers["claim", at]
            pins = {"A": [net("old", old)], "B": [net("new", new, at_driver)], "Y": [result]}
            self.points.append((f"{self._new.name}.claim{at}", label))
            cells[self.points[-1][0]] = {"type": "$equiv", "connections": pins}
            # Yosys proves the bits of one wire with one solver.
            nets.setdefault(re.sub(r"\W", "_", label), {"bits": []})["bits"].append(result)
        return {"cells": cells, "netnames": nets}
