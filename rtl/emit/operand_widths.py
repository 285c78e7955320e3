"""Spells out the operand extensions that Yosys leaves to Verilog's rules, which linters flag."""

import re

_OPERAND = r"\{(?![^{}]*'[bh]\w*x)[^{}]*\}|\d+'[hd][0-9a-f]+|[A-Za-z_]\w*(?:\[[\d:]+\])?"
_SIDE = rf"(\$signed\()?({_OPERAND})\)?"
_BINARY = re.compile(rf"{_SIDE} (\+|-|&|\||\^|<<|>>>?|==|!=|<=?|>=?) {_SIDE}")
_UNARY = re.compile(rf"([-~!]) {_SIDE}")
_CONSTANT = re.compile(r"(\d+)'([hd])(\w+)")
_SELECTION = re.compile(r"(\w+)\[(\d+)(?::(\d+))?\]")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def with_explicit_widths(expression: str, result_width: int, widths: dict[str, int]) -> str:
    """`expression` is one operator of Yosys's output. Other forms are returned as they are."""

    def side(signed: str | None, operand: str, width: int) -> str:
        extended = _extended(operand, width, bool(signed), widths)
        return f"$signed({extended})" if signed else extended

    if found := _UNARY.fullmatch(expression):
        operator, signed, operand = found.groups()
        if operator == "!":
            return f"~| {operand}"
        return f"{operator} {side(signed, operand, result_width)}"
    if found := _BINARY.fullmatch(expression):
        left_signed, left, operator, right_signed, right = found.groups()
        width = result_width
        if operator in _COMPARISONS:
            width = max(_width(left, widths), _width(right, widths))
        right_width = 0 if operator in ("<<", ">>", ">>>") else width
        return (
            f"{side(left_signed, left, width)} {operator} {side(right_signed, right, right_width)}"
        )
    return expression


def kept_unsigned(expression: str, signed_wires: set[str]) -> str:
    """Yosys marks only signed operations, but Verilog makes any of two signed wires signed.

    `with_explicit_widths` mends the other operators, since a concatenation is unsigned.
    """
    found = re.fullmatch(r"(\w+) ([*/%]|[<>]=?) (\w+)", expression)
    if found and {found[1], found[3]} <= signed_wires:
        return f"$unsigned({found[1]}) {found[2]} $unsigned({found[3]})"
    return expression


def _parts(operand: str) -> list[str]:
    return operand.strip("{ }").split(", ")


def _width(operand: str, widths: dict[str, int]) -> int:
    if operand.startswith("{"):
        return sum(_width(part, widths) for part in _parts(operand))
    if found := _CONSTANT.fullmatch(operand):
        return int(found[1])
    if found := _SELECTION.fullmatch(operand):
        return int(found[2]) - int(found[3] or found[2]) + 1
    return widths[operand]


def _value(constant: re.Match[str]) -> int:
    return int(constant[3], 16 if constant[2] == "h" else 10)


def _top_bit(operand: str, widths: dict[str, int]) -> str:
    part = _parts(operand)[0]
    if found := _CONSTANT.fullmatch(part):
        return f"1'h{_value(found) >> (int(found[1]) - 1)}"
    if found := _SELECTION.fullmatch(part):
        return f"{found[1]}[{found[2]}]"
    return part if widths[part] == 1 else f"{part}[{widths[part] - 1}]"


def _extended(operand: str, width: int, signed: bool, widths: dict[str, int]) -> str:
    missing = width - _width(operand, widths)
    if missing <= 0:
        return operand
    filler = _top_bit(operand, widths) if signed else "1'h0"
    if filler != "1'h0":
        padding = filler if missing == 1 else f"{{{missing}{{{filler}}}}}"
    elif found := _CONSTANT.fullmatch(operand):
        return f"{width}'h{_value(found):x}"
    else:
        padding = f"{missing}'h0"
    return f"{{ {', '.join([padding, *_parts(operand)])} }}"
