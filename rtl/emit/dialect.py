"""The forms of Yosys's Verilog that `tidy` is proved to rewrite. Any other form is refused."""

import re

from spikeloop.support.errors import InputError

ESCAPED = re.compile(r"\\(\S+) ")
MODULE = re.compile(r"^module (\\\S+ |\w+)\((.*?)\);\n(.*?)^endmodule\n", re.MULTILINE | re.DOTALL)
STATEMENT = re.compile(r"^  \S.*\n(?:   .*\n|  end\n|  \);\n|  \) .* \(\n)*", re.MULTILINE)

# Notes for waveform viewers, and what the statements themselves already say.
_IDLE_ATTRIBUTE = re.compile(
    r"^ *\(\* (?:init|full_case|enum_base_type|enum_value_\w*) = .*\*\)\n", re.MULTILINE
)
# Yosys declares the helpers of a signed division in two shorthands that it uses nowhere else.
_WIRE_LIST = re.compile(r"^(  wire \[\d+:0\] )(\w+(?:, \w+)+);\n", re.MULTILINE)
_WIRE_WITH_VALUE = re.compile(r"^(  wire \[\d+:0\] (\w+))( = .*;\n)", re.MULTILINE)

_SHAPE = r"(?:signed )?(?:\[\d+:0\] )?"
_BITS = r"[\w'\[\]:{}, ]+"
_EXPRESSION = r"(?:(?!'[bh]\w*z)[-\w'\[\]:{}, ()?+*/%&|^~!<>=]|\$(?:un)?signed\()+"
_EDGE = rf"(?:pos|neg)edge {_BITS}"
_BLOCK_LINE = (
    rf"{_BITS} = {_BITS};|(?:end else )?if \(!?{_BITS}\) begin(?: end)?|end else begin|begin|end"
    rf"|casez \({_BITS}\)|[\w'?, ]+:|/\* empty \*/;|endcase"
)
_PARAMETERS = r"""#\(\n(?:    \.\w+\((?:[-+\w'.]+|"\w*")\),?\n)+  \) """
_INSTANCE = rf"\w+ (?:{_PARAMETERS})?\w+ \(\n(?:    \.\w+\((?:{_BITS})?\),?\n)*  \);"
_FORMS = (
    rf"(?:input|output|wire) {_SHAPE}\w+;",
    rf"reg {_SHAPE}\w+(?: = [\w']+)?;",
    rf"assign {_BITS} = {_EXPRESSION};",
    rf"always @\({_EDGE}\)\n    {_BITS} <= {_BITS};",
    rf"always @\({_EDGE}, {_EDGE}\)\n    if \({_BITS}\) {_BITS} <= {_BITS};\n"
    rf"    else {_BITS} <= {_BITS};",
    rf"always @\*\n    {_BITS} = {_BITS};",
    rf"always @\* begin\n(?:(?> +(?:{_BLOCK_LINE})\n))+(?<=\n  end\n)",
    _INSTANCE,
)
_KNOWN = re.compile(rf"  (?:{'|'.join(_FORMS)})\n?", re.ASCII)
_REASONS = {
    r"\(\*": "attributes would be lost",
    r"\$write|\b(?:assert|assume|cover) \(": "Print, Assert, Assume and Cover are not supported",
    r"^  reg .* \[\d+:\d+\];": "use rtl.core.ram.Ram for a memory",
    r"^  inout |'[bh]z": "bidirectional and three-state pins are not supported",
    r"\[-1:0\]": "Verilog has no port of width 0",
    '"': "a string parameter must be one word",
}


def in_dialect(verilog: str) -> str:
    """`verilog` without idle attributes, empty wires and shorthands, if it has only known forms."""
    verilog = _IDLE_ATTRIBUTE.sub("", verilog)
    verilog = re.sub(r"^  wire (?:signed )?\[-1:0\] .*;\n", "", verilog, flags=re.MULTILINE)
    verilog = _WIRE_WITH_VALUE.sub(r"\1;\n  assign \2\3", verilog)
    verilog = _WIRE_LIST.sub(
        lambda found: "".join(f"{found[1]}{name};\n" for name in found[2].split(", ")), verilog
    )
    modules = MODULE.findall(verilog)
    if (outside := MODULE.sub("", verilog).strip()) or not modules:
        raise _refusal(outside, "expected a module")
    top, top_ports, _ = modules[0]
    if escaped := ESCAPED.search(f"{top} {top_ports}"):
        raise _refusal(escaped[0], "the top module and its ports need plain Verilog names")
    names = {name.strip() for name, _, _ in modules}
    for _, _, body in modules:
        for statement in STATEMENT.findall(body):
            _check(statement, names)
        if rest := STATEMENT.sub("", body):
            raise _refusal(rest)
    return verilog


def _check(statement: str, modules: set[str]) -> None:
    # The test for quotes keeps a backslash in a string from passing as an escaped name.
    if not _KNOWN.fullmatch(ESCAPED.sub("name", statement)) or re.search(r'\(".*\\', statement):
        raise _refusal(statement)
    if re.search(r"\$signed\(.*\) >> ", statement):
        # Past the top bit Amaranth's simulator selects the sign, and its Verilog selects zeros.
        raise _refusal(statement, "use as_unsigned() before a variable bit_select or word_select")
    is_foreign = statement.endswith("  );\n") and statement.split()[0] not in modules
    if is_foreign and re.search(r"^  \\|^    \.\\", statement, flags=re.MULTILINE):
        raise _refusal(statement, "an Instance's type, ports and parameters need plain names")


def _refusal(statement: str, reason: str | None = None) -> InputError:
    reasons = (text for form, text in _REASONS.items() if re.search(form, statement))
    reason = reason or next(reasons, "it has an unknown form")
    return InputError(f"cannot tidy the Verilog `{' '.join(statement.split()):.120}`: {reason}")
