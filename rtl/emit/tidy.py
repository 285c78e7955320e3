"""Rewrites Yosys's Verilog into fewer, plainer statements with the same behaviour.

Amaranth emits an expression once for each use, and a register as a combinational block beside a
flip-flop. Undoing both makes the file readable, and makes simulators about twice as fast.
`fpga/equivalence.py` proves the result equal to the input.
"""

import re
from collections import Counter

from spikeloop.rtl.emit.dialect import ESCAPED, MODULE, STATEMENT, in_dialect
from spikeloop.rtl.emit.operand_widths import kept_unsigned, with_explicit_widths

NAME = re.compile(r"""(?<![\w'".])[A-Za-z_]\w*""")
_DECLARATION = re.compile(r"  (?:wire|reg) (?:signed )?(\[\d+:\d+\] )?(\w+)( = .*)?;\n")
_PORT = re.compile(r"  (input|output) (?:signed )?(?:\[\d+:\d+\] )?(\w+);\n")
_ASSIGN = re.compile(r"  assign (\w+)(\[[\d:]+\])? = (.*);\n")
_FLIP_FLOP = re.compile(r"  always @\(posedge (\w+)\)\n    (\w+) <= (\w+);\n")
_COMBINATIONAL = re.compile(r"  always @\* begin\n    if \(\w+\) begin end\n(    (\w+) = .*)", re.S)
_WAKE_UP = re.compile(r"\$auto\$verilog_backend\.cc:\d+:dump_module\$\d+")
# The keywords that a name such as `always.ff` would turn into.
_JOINED_KEYWORD = re.compile(
    r"always_(comb|ff|latch)|(sync_)?(accept|reject)_on|first_match|(ignore|illegal)_bins"
    r"|join_(any|none)|pulsestyle_on(detect|event)|s_(always|eventually|nexttime|until)"
    r"|(s_)?until_with|wait_order"
)


def tidy(verilog: str) -> str:
    return tidy_with_names(verilog)[0]


def tidy_with_names(verilog: str) -> tuple[str, dict[str, str]]:
    """Also returns the new name of everything that was renamed."""
    verilog = in_dialect(verilog)
    names, wake_up = _plain_names(verilog)
    modules = MODULE.findall(ESCAPED.sub(lambda found: names[found[1]], verilog))
    # Submodules come after their parents, and go first so that their idle inputs can be removed.
    ports: dict[str, set[str]] = {}
    texts = [
        _tidy_module(name, body, ports, name == modules[0][0], wake_up)
        for name, _, body in modules[::-1]
    ]
    return "\n".join(texts[::-1]), names


def _plain_names(verilog: str) -> tuple[dict[str, str], str]:
    """Names for the escaped identifiers, which many tools trip over, and for `_woken`'s signal."""
    taken = set(NAME.findall(ESCAPED.sub(" ", verilog)))

    def claimed(candidate: str) -> str:
        while candidate in taken or _JOINED_KEYWORD.fullmatch(candidate):
            candidate += "_"
        taken.add(candidate)
        return candidate

    wake_up = claimed("wake_up")
    names = dict.fromkeys(ESCAPED.findall(verilog))
    return {
        name: wake_up if _WAKE_UP.fullmatch(name) else claimed(_plain(name)) for name in names
    }, wake_up


def _plain(name: str) -> str:
    if helper := re.fullmatch(r"\$auto\$\w+\.cc:\d+:(\w+)\$(\d+)", name):
        return f"{helper[1].lower()}_{helper[2]}"  # without the line of Yosys's source
    word = name.lstrip("$")
    plain = re.sub(r"\W", "_", word, flags=re.ASCII)
    if not re.match(r"[A-Za-z_]", plain):
        return f"n{plain}"
    # A plain word may be a keyword, unless it is Amaranth's name for a signal without one.
    return f"{plain}_" if plain == word and name not in ("$signal", "$like") else plain


def _tidy_module(
    name: str, body: str, ports_of: dict[str, set[str]], is_top: bool, wake_up: str
) -> str:
    statements = STATEMENT.findall(body)
    directions = {found[2]: found[1] for each in statements if (found := _PORT.fullmatch(each))}
    ports = set(directions)
    kept = {port for port in ports if is_top or directions[port] == "output"}
    statements = [_reconnected(each, ports_of) for each in statements if not _PORT.fullmatch(each)]
    statements = _drop_unused(_share_expressions(statements, ports), kept)
    statements = _drop_unused(_merge_registers(statements, ports), kept)
    statements = _spell_out(statements)
    declared = {found[2]: each for each in statements if (found := _DECLARATION.fullmatch(each))}
    ports = ports_of[name] = ports & set(declared)
    order = sorted(ports, key=lambda port: (port not in ("clk", "rst"), port))
    header = ",\n".join(f"  {directions[port]} {declared[port].strip()[:-1]}" for port in order)
    in_header = {declared[port] for port in ports}
    body = "".join(each for each in statements if each not in in_header)
    return f"module {name} (\n{header}\n);\n{_woken(body, wake_up)}endmodule\n"


def _woken(body: str, wake_up: str) -> str:
    """Make every `always @*` block run at time 0.

    Yosys tries this with a register's declared value, which SystemVerilog sets too early, and
    leaves out one-line blocks. An initial statement works in both languages.
    """
    opening = f"  always @* begin\n    if ({wake_up}) begin end\n"
    body = re.sub(r"  always @\*\n(    .*\n)", rf"{opening}\1  end\n", body)
    body = re.sub(rf"  reg {wake_up} ?= 0;\n", "", body)
    return f"  reg {wake_up};\n  initial {wake_up} = 0;\n{body}" if opening in body else body


def _reconnected(statement: str, ports_of: dict[str, set[str]]) -> str:
    """An instance, without its connections to ports that are gone."""
    opening, *lines = statement.splitlines()
    if (ports := ports_of.get(opening.split()[0])) is None:
        return statement
    connections = [line.rstrip(",") for line in lines[:-1] if line[5 : line.index("(")] in ports]
    return f"{opening}\n" + ",\n".join(connections) + "\n  );\n"


def renamed(text: str, names: dict[str, str]) -> str:
    return NAME.sub(lambda found: names.get(found[0], found[0]), text)


def _share_expressions(statements: list[str], ports: set[str]) -> list[str]:
    """Let the first of several anonymous wires with one width and one expression serve for all."""
    widths = {found[2]: found[1] for each in statements if (found := _DECLARATION.fullmatch(each))}
    first_with: dict[tuple[str, str], str] = {}
    replaced: dict[str, str] = {}
    for statement in statements:
        found = _ASSIGN.fullmatch(statement)
        if found and not found[2] and re.fullmatch(r"n\d+", found[1]) and found[1] not in ports:
            first = first_with.setdefault((widths[found[1]], renamed(found[3], replaced)), found[1])
            if first != found[1]:
                replaced[found[1]] = first
    return [renamed(each, replaced) for each in statements if _defines(each) not in replaced]


def _merge_registers(statements: list[str], ports: set[str]) -> list[str]:
    """Move each block that only computes a register's next value into the clocked block."""
    users = Counter(name for each in statements for name in set(NAME.findall(each)))
    flip_flops = {found[3]: found for each in statements if (found := _FLIP_FLOP.fullmatch(each))}
    merged: dict[str, str] = {}
    for statement in statements:
        block = _COMBINATIONAL.fullmatch(statement)
        # Three users: the declaration, this block and the flip-flop.
        if block and block[2] in flip_flops and users[block[2]] == 3 and block[2] not in ports:
            whole, clock, register = flip_flops[block[2]].group(0, 1, 2)
            body = renamed(block[1], {block[2]: register})
            body = body.removeprefix(f"    {register} = {register};\n")
            body = re.sub(r" = (.*;)$", r" <= \1", body, flags=re.MULTILINE)
            merged |= {statement: f"  always @(posedge {clock}) begin\n{body}", whole: ""}
    return [text for each in statements if (text := merged.get(each, each))]


def _spell_out(statements: list[str]) -> list[str]:
    """Make operand widths and the cases that change nothing explicit."""
    widths = {
        found[2]: int(found[1][1:].split(":")[0]) + 1 if found[1] else 1
        for each in statements
        if (found := _DECLARATION.fullmatch(each))
    }
    signed = set(re.findall(r"^  (?:wire|reg) signed (?:\S+\] )?(\w+)", "".join(statements), re.M))

    def spelled(statement: str) -> str:
        if (found := _ASSIGN.fullmatch(statement)) and not found[2]:
            expression = with_explicit_widths(found[3], widths[found[1]], widths)
            return f"  assign {found[1]} = {kept_unsigned(expression, signed)};\n"
        for depth in sorted({len(indent) for indent in re.findall(r"( +)endcase", statement)}):
            case = rf"^( {{{depth}}})(casez .*?\n)\1endcase\n"
            statement = re.sub(case, _complete_case, statement, flags=re.MULTILINE | re.DOTALL)
        return statement

    return [spelled(each) for each in statements]


def _complete_case(case: re.Match[str]) -> str:
    """Gather the arms that do nothing into a default."""
    indent, text = case[1], case[2]
    # An idle arm must stay if it may hide a later one: Yosys removes repeats, but not overlaps.
    if f"\n{indent}  default:" in text or re.search(r"'[bh]\w*[z?]", text):
        return case[0]
    text = re.sub(rf"^{indent}  \S.*:\n +/\* empty \*/;\n", "", text, flags=re.MULTILINE)
    arms = " ".join(re.findall(rf"^{indent}  (\S.*):$", text, flags=re.MULTILINE))
    widths = re.findall(r"(\d+)'", arms)
    is_full = widths and len(widths) == 2 ** int(widths[0])
    return indent + text + ("" if is_full else f"{indent}  default: ;\n") + f"{indent}endcase\n"


def _drop_unused(statements: list[str], ports: set[str]) -> list[str]:
    """Remove the signals that nothing reads."""
    while True:
        used = set(ports)
        for statement in statements:
            used |= set(NAME.findall(statement)) - {_defines(statement)}
        kept = [each for each in statements if _defines(each) in used or not _defines(each)]
        if len(kept) == len(statements):
            return kept
        statements = kept


def _defines(statement: str) -> str | None:
    """The one signal that a declaration, an assignment or an always block is about."""
    if statement.startswith("  always"):
        targets = set(re.findall(r"^ +(\{|\w+).* <?= .*;$", statement, flags=re.MULTILINE))
        return targets.pop() if len(targets) == 1 and "{" not in targets else None
    if found := _DECLARATION.fullmatch(statement):
        return found[2]
    found = _ASSIGN.fullmatch(statement)
    return found[1] if found else None
