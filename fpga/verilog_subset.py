"""The forms of Verilog that synthesis and simulation read alike. Any other form is refused.

Yosys ignores delays and sensitivity lists, hides races between blocking assignments, and obeys
comments and attributes that a simulator skips. So its proofs hold in simulation only for these.
"""

import re
from collections.abc import Callable, Iterator
from typing import NoReturn

from spikeloop.rtl.emit.preamble import TIMESCALE
from spikeloop.support.errors import CheckFailed

_STRING = r'"[^"\\\n]*"'
_SETTING = rf"\w+(?:\s*=\s*(?:{_STRING}|[\w']+))?"
_TOKEN = re.compile(
    rf"(?P<idle>\s+|{re.escape(TIMESCALE)}|`timescale +\d+ ?\w?s ?/ ?\d+ ?\w?s\b)"
    r"|(?P<comment>//[^\n]*|/\*.*?\*/)"
    rf"|(?P<attributes>\(\*\s*{_SETTING}(?:\s*,\s*{_SETTING})*\s*\*\))"
    rf"|{_STRING}|\d+'[\w?]+|\d+\.\d+(?:e[-+]?\d+)?|[$`]?\w+|[=!]==?|[<>]=|<<<?|>>>?|.",
    re.ASCII | re.DOTALL,
)
_PRAGMA = re.compile(
    r"^/[/*]\s*(?:synthesis|synopsys|pragma|verilator(?! lint_))\b"
    r"|(?:translate|synthesis)[_ ](?:off|on)\b|(?:full|parallel)_case",
    re.IGNORECASE,
)
# These name interfaces or guide the mapping. Others, such as `init` and `full_case`, change logic.
_ATTRIBUTE = re.compile(
    r"x_interface_\w+|keep|keep_hierarchy|dont_touch|mark_debug|async_reg|max_fanout|use_dsp|src",
    re.IGNORECASE,
)
_NAME = r"[A-Za-z_]\w*"
_NUMBER = r"\d+(?:'s?(?:d\d+|[bh][\da-fx]+))?"
_PATTERN = r"\d+'(?:d\d+|[bh][\da-fz?]+)"
_PARAMETER = rf"{_NUMBER}|\d+\.\d+\S*|{_STRING}"
_OPERAND_OR_OPERATOR = rf"{_NUMBER}|\$(?:un)?signed|[-+*/%&|^~!?:,]|[=!<>]=|<{{1,3}}|>{{1,3}}"
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def check_subset(verilog: str) -> None:
    """Raise CheckFailed, quoting the line, at the first form that is not allowed."""
    reader = _Reader(verilog)
    while not reader.at(""):
        _Module(reader).read()


class _Reader:
    """The tokens, without the comments and attributes that change nothing."""

    def __init__(self, text: str) -> None:
        self._text, self._start = text, 0
        self._tokens = self._scan()
        self._next = next(self._tokens)

    def _scan(self) -> Iterator[str]:
        for found in _TOKEN.finditer(self._text):
            self._start = found.start()
            if found["comment"] and _PRAGMA.search(found[0]):
                self.refuse("this comment instructs a tool")
            if found["comment"] and re.search(r"[\0-\x08\x0b-\x1f]", found[0]):
                self.refuse("some tools end a comment at a control character")
            if found["attributes"]:
                names = re.findall(r"[*,]\s*(\w+)", re.sub(_STRING, "", found[0]))
                if not all(map(_ATTRIBUTE.fullmatch, names)):
                    self.refuse("this attribute is not known to leave the logic alone")
            if not found.lastgroup:
                yield found[0]
        yield ""

    def at(self, form: str) -> bool:
        return bool(re.fullmatch(form, self._next))

    def skip(self, form: str) -> str:
        """The next token if it has this form, or else nothing."""
        return self.take(form) if self.at(form) else ""

    def take(self, form: str, reason: str = "") -> str:
        if not self.at(form):
            self.refuse(reason or f"`{self._next}` is not allowed here")
        token, self._next = self._next, next(self._tokens)
        return token

    def expect(self, tokens: str, reason: str = "") -> None:
        for token in tokens.split():
            self.take(re.escape(token), reason)

    def refuse(self, reason: str) -> NoReturn:
        line = self._text.split("\n")[self._text.count("\n", 0, self._start)].strip()
        raise CheckFailed(f"synthesis and simulation may disagree at `{line:.120}`: {reason}")


class _Module:
    def __init__(self, reader: _Reader) -> None:
        self._in = reader
        self._kinds: dict[str, str] = {}  # "wire", "reg", "preset" (with a value) or "state"
        self._wake_up = ""  # the reg whose change at time 0 runs every `always @*` block
        self._read: set[str] = set()
        self._written: set[str] = set()

    def read(self) -> None:
        self._in.expect("module")
        self._in.take(_NAME)
        self._list(self._port)
        self._in.expect(";")
        while not self._in.skip("endmodule"):
            if self._in.at("wire|reg"):
                self._declaration()
                self._in.expect(";")
            elif self._in.skip("localparam"):
                self._state()
            elif self._in.skip("assign"):
                self._assignment("=", "wire")
            elif self._in.skip("initial"):
                self._initial()
            elif self._in.skip("always"):
                self._in.expect("@")
                if self._in.skip(r"\*"):
                    self._combinational()
                else:
                    self._clocked()
            else:
                self._instance()

    def _list(self, item: Callable[[], None]) -> None:
        self._in.expect("(")
        while not self._in.skip(r"\)"):
            item()
            self._in.skip(",")

    def _port(self) -> None:
        self._in.take("input|output")
        self._declaration()

    def _declaration(self) -> None:
        kind = self._in.skip("wire|reg") or "wire"
        self._in.skip("signed")
        if self._in.skip(r"\["):
            self._in.take(r"\d+")
            self._in.expect(": 0 ]")
        name = self._new_name()
        if kind == "reg" and self._in.skip("="):
            if not self._in.skip(_NUMBER):
                self._signal("state")
            kind = "preset"
        self._kinds[name] = kind

    def _new_name(self) -> str:
        if (name := self._in.take(_NAME)) in self._kinds:
            self._in.refuse(f"`{name}` is declared twice")
        return name

    def _state(self) -> None:
        self._in.expect("[")
        self._in.take(r"\d+")
        self._in.expect(": 0 ]")
        self._kinds[self._new_name()] = "state"
        self._in.expect("=")
        self._in.take(r"\d+'h[\da-f]+")
        self._in.expect(";")

    def _label(self) -> None:
        if not self._in.skip(f"default|{_PATTERN}"):
            self._signal("state")

    def _initial(self) -> None:
        reason = "the one initial statement clears a reg that is declared without a value"
        name = self._in.take(_NAME)
        if self._wake_up or self._kinds.get(name) != "reg":
            self._in.refuse(reason)
        self._in.expect("= 0 ;", reason)
        self._wake_up = name
        del self._kinds[name]  # so that no logic uses it

    def _combinational(self) -> None:
        reason = "`always @*` must first test the reg of the initial statement, to run at time 0"
        self._in.expect(f"begin if ( {self._wake_up} ) begin end", reason)
        self._read, self._written = set(), set()
        while not self._in.at("end"):
            self._statement("=")
        if both := self._read & self._written:
            self._in.refuse(f"`always @*` reads {min(both)}, which it also writes")
        self._in.expect("end")

    def _clocked(self) -> None:
        self._in.expect("(")
        self._in.take("posedge|negedge", "a block waits for a clock's edge, or for `@*`")
        self._bit()
        if self._in.skip(","):
            self._in.expect("posedge")
            self._in.expect(f") if ( {self._bit()} )", "an asynchronous reset is tested first")
            self._statement("<=")
            self._in.expect("else")
        else:
            self._in.expect(")")
        self._statement("<=")

    def _bit(self) -> str:
        name = self._signal()
        if not self._in.skip(r"\["):
            return name
        index = self._in.take(r"\d+")
        self._in.expect("]")
        return f"{name} [ {index} ]"

    def _statement(self, operator: str) -> None:
        if self._in.skip("begin"):
            while not self._in.skip("end"):
                self._statement(operator)
        elif self._in.skip("if"):
            self._bracketed()
            self._statement(operator)
            if self._in.skip("else"):
                self._statement(operator)
        elif self._in.skip("casez"):
            self._bracketed()
            while not self._in.skip("endcase"):
                self._label()
                while self._in.skip(","):
                    self._label()
                self._in.expect(":")
                self._statement(operator)
        elif not self._in.skip(";"):
            self._assignment(operator, "reg|preset")

    def _bracketed(self) -> None:
        self._in.expect("(")
        self._expression(")")

    def _assignment(self, operator: str, kinds: str) -> None:
        self._target(kinds)
        self._in.expect(operator, f"expected `{operator}`: clocked blocks, and no others, use `<=`")
        self._expression(";")

    def _target(self, kinds: str) -> None:
        if self._in.skip("{"):
            while not self._in.skip("}"):
                self._target(kinds)
                self._in.skip(",")
            return
        self._written.add(self._signal(kinds))
        if self._in.skip(r"\["):
            self._in.take(r"\d+")
            if self._in.skip(":"):
                self._in.take(r"\d+")
            self._in.expect("]")

    def _signal(self, kinds: str = r"\w+") -> str:
        name = self._in.take(_NAME)
        if not re.fullmatch(kinds, self._kinds.get(name, "")):
            self._in.refuse(f"`{name}` is not declared for this use")
        return name

    def _expression(self, closing: str) -> None:
        """Only its vocabulary matters here, since Yosys checks the grammar."""
        while not self._in.skip(re.escape(closing)):
            if opening := self._in.skip(r"[(\[{]"):
                self._expression(_CLOSING[opening])
            elif not self._in.skip(_OPERAND_OR_OPERATOR):
                self._read.add(self._signal())

    def _instance(self) -> None:
        self._in.take(_NAME)
        if self._in.skip("#"):
            self._list(self._parameter)
        self._in.take(_NAME)
        self._list(self._connection)
        self._in.expect(";")

    def _parameter(self) -> None:
        self._in.expect(".")
        self._in.take(_NAME)
        self._in.expect("(")
        self._in.skip("-")
        self._in.take(_PARAMETER)
        self._in.expect(")")

    def _connection(self) -> None:
        self._in.expect(".")
        self._in.take(_NAME)
        self._bracketed()
