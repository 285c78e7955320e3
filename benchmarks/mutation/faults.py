"""Faults for the generated Verilog. All are planted in one text, each behind its own switch."""

import json
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from spikeloop.fpga.tools import run_yosys
from spikeloop.rtl.emit.verilog import TOP

KINDS = ("comparison", "operator", "constant", "stuck bit")  # the scarcest chooses first
SWITCH = """
module spikeloop_fault #(parameter NUMBER = 0) (output reg on);
  integer chosen;
  initial on = $value$plusargs("fault=%d", chosen) ? chosen == NUMBER : 1'b0;
endmodule
"""
_BLACK_BOX = """
(* blackbox *) module spikeloop_fault #(parameter NUMBER = 0) (output on); endmodule
"""

# Each is a pattern in an expression, and what takes its place.
_SWAPS = {
    "operator": [
        (r" \+ ", " - "),
        (r" - ", " + "),
        (r" \* ", " + "),
        (r"(?<=\S) & ", " | "),
        (r"(?<=\S) \| ", " & "),
        (r"(?<=\S) \^ ", " | "),
        (r" >>>? ", " << "),
        (r" << ", " >> "),
        (r"^~ ", ""),
        (r"^\| ", "& "),
        (r"^& ", "| "),
        (r"^(\S+) \? ", r"!\1 ? "),
    ],
    "comparison": [
        (r" == ", " != "),
        (r" == ", " >= "),
        (r" != ", " == "),
        (r" < ", " <= "),
        (r" <= ", " < "),
        (r" > ", " >= "),
        (r" >= ", " > "),
        (r" [<>]=? ", " == "),
        (r"^(~\||!) ", "| "),
    ],
}
_ASSIGNMENT = re.compile(r"( +(?:assign )?(\w+)(?:\[(\d+)(?::(\d+))?\])? <?= )(.*);")
_DECLARATION = re.compile(r"  (?:input |output )?(?:wire|reg) (?:signed )?(?:\[(\d+):0\] )?(\w+)")
_LITERAL = re.compile(r"(\d+)'(s?)([hd])([0-9a-f]+)")


@dataclass(frozen=True)
class Fault:
    kind: str
    module: str
    line: int  # from 0
    change: str  # for people
    text: str  # takes the line's place, with FAULT for the switch


def draw_faults(verilog: str, each_kind: int, seed: int) -> list[Fault]:
    """Up to so many of each kind, on different lines, evenly from all the places there are."""
    chance = random.Random(seed)
    candidates = list(_candidates(verilog, chance))
    chance.shuffle(candidates)
    chosen: dict[int, Fault] = {}
    for kind in KINDS:
        room = len(chosen) + each_kind
        for fault in candidates:
            if fault.kind == kind and len(chosen) < room:
                chosen.setdefault(fault.line, fault)
    return list(chosen.values())


def plant(verilog: str, faults: list[Fault]) -> str:
    """The simulator's argument +fault=N switches on `faults[N]`. Needs SWITCH beside it."""
    lines = verilog.split("\n")
    for number, fault in enumerate(faults):
        lines[fault.line] = fault.text.replace("FAULT", f"fault_{number}")
        header_end = max(at for at in range(fault.line) if lines[at].startswith(");"))
        lines[header_end] += (
            f" wire fault_{number}; spikeloop_fault #({number}) switch_{number}(fault_{number});"
        )
    return "\n".join(lines)


def connected(verilog: str, faults: list[Fault], folder: Path) -> list[Fault]:
    """Those whose switch still has a path to an output port once ABC has merged equal gates.

    This drops faults in bits that nothing reads, and faults that give the same logic function.
    It does not look across clocks, so a fault that can never show its effect may well stay.
    """
    (folder / "planted.v").write_text(plant(verilog, faults) + _BLACK_BOX)
    commands = ["read_verilog -sv planted.v", f"hierarchy -top {TOP}", "proc", "flatten"]
    commands += ["opt -nodffe -nosdff -purge", "memory_collect", "techmap"]
    commands += ["opt -fast -nodffe -nosdff -purge", "abc -g AND -script +strash;ifraig;map"]
    commands += ["opt_clean -purge", "json -o kept.json t:spikeloop_fault"]
    run_yosys(commands, folder, "connected")
    cells = json.loads((folder / "kept.json").read_text())["modules"][TOP]["cells"]
    kept = {int(name.rpartition("_")[2]) for name in cells}
    return [fault for number, fault in enumerate(faults) if number in kept]


def _candidates(verilog: str, chance: random.Random) -> Iterator[Fault]:
    """In every module but the RAMs, which stand for macros."""
    module, widths, target = "", {}, None
    for at, line in enumerate(_as_logic(verilog).split("\n")):
        if line.startswith("module "):
            module, widths = line.split()[1].removeprefix(TOP).strip("_") or "top", {}
        if module.startswith("spikeloop_ram"):
            continue
        if declared := _DECLARATION.match(line):
            widths[declared[2]] = int(declared[1] or 0) + 1
        elif found := _ASSIGNMENT.fullmatch(line):
            for kind, changed in _changed_expressions(found[5], chance):
                change = f"{found[1].strip()} {found[5]}  ->  {changed}"
                text = f"{found[1]}FAULT ? ({changed}) : ({found[5]});"
                yield Fault(kind, module, at, change, text)
            if line.startswith("  assign"):
                yield _stuck_wire(found, widths, module, at, chance)
            else:
                target = found
        elif line == "  end" and target:
            yield _stuck_register(target, widths, module, at, chance)
            target = None


def _as_logic(verilog: str) -> str:
    """Line for line, with a state's number for its name, and no port that only shows a register."""

    def bare(module: re.Match[str]) -> str:
        text = module[0]
        for name, number in re.findall(r"localparam \S+ (\w+) = (\S+);", text):
            if number.endswith("'h0"):  # as every other test for zero is written
                text = re.sub(rf"(\w+) == {name};", r"~| \1;", text)
            text = text.replace(f" {name};", f" {number};")
        for port, register in re.findall(r"(?m)^  assign (\w+) = (?!n\d)(\w+);$", text):
            if re.search(rf"(?s)output wire [^\n]*\b{port}\b.*\n  reg [^\n]*\b{register}\b", text):
                text = text.replace(f"  assign {port} = {register};", "")
        return text

    return re.sub(r"(?ms)^module .*?^endmodule", bare, verilog)


def _changed_expressions(expression: str, chance: random.Random) -> Iterator[tuple[str, str]]:
    for kind, swaps in _SWAPS.items():
        for pattern, replacement in swaps:
            if re.search(pattern, expression):
                yield kind, re.sub(pattern, replacement, expression, count=1)
    for found in _LITERAL.finditer(expression):
        bits, value = int(found[1]), int(found[4], 16 if found[3] == "h" else 10)
        flipped = f"{bits}'{found[2]}h{value ^ 1 << chance.randrange(bits):x}"
        yield "constant", expression[: found.start()] + flipped + expression[found.end() :]


def _bits(found: re.Match[str], widths: dict[str, int]) -> range:
    if found[3] is None:
        return range(widths[found[2]])
    return range(int(found[4] or found[3]), int(found[3]) + 1)


def _stuck_wire(
    found: re.Match[str], widths: dict[str, int], module: str, at: int, chance: random.Random
) -> Fault:
    bits = _bits(found, widths)
    place, value = chance.randrange(len(bits)), chance.randrange(2)
    mask = f"{len(bits)}'h{1 << place:x}"
    stuck = f"FAULT_value | {mask}" if value else f"FAULT_value & ~{mask}"
    text = (
        f"  wire [{len(bits) - 1}:0] FAULT_value = {found[5]};"
        f"{found[1]}FAULT ? {stuck} : FAULT_value;"
    )
    change = f"{found[2]}[{bits[place]}] stuck at {value}, where {found[2]} = {found[5]}"
    return Fault("stuck bit", module, at, change, text)


def _stuck_register(
    found: re.Match[str], widths: dict[str, int], module: str, at: int, chance: random.Random
) -> Fault:
    """`found` is the last assignment of the block that ends at this line."""
    name, value = found[2], chance.randrange(2)
    if widths[name] > 1:
        name += f"[{chance.choice(_bits(found, widths))}]"
    text = f"    if (FAULT) {name} {found[1].split()[-1]} 1'b{value}; end"
    return Fault("stuck bit", module, at, f"{name} stuck at {value}", text)
