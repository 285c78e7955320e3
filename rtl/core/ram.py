"""The core's one kind of memory: the boundary where an SRAM macro can go."""

import math
import textwrap
import zlib
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from amaranth import Cat, ClockSignal, Instance, Module, Mux
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from spikeloop.rtl.design import bits_to_number

MODULE_NAME = r"\w+_ram_(\d+)x(\d+)_[0-9a-f]{8}"  # with the depth and the width


class RamShape(NamedTuple):
    depth: int
    part_widths: Sequence[int]
    block: bool  # it asks for block RAM


class RamModules:
    """As an Amaranth platform, collects the Verilog of a core's memories."""

    def __init__(self, core_name: str) -> None:
        self.core_name = core_name
        self.texts: dict[str, str] = {}
        self.shapes: list[RamShape] = []

    def add_file(self, name: str, text: str) -> None:
        self.texts[name] = text


class Ram(wiring.Component):
    """A memory with one read port, and one write port with an enable for each part of a word.

    Latency: a read takes 1 clock, and a write can be read from the next clock on.

    The core never uses a word that it reads while writing it, or one that it has not written.
    With `single_port`, it never uses a word read during any write.

    In spikeloop's own Verilog it is a module of its own, since Amaranth's `Memory` would rename
    the ports and always gives the contents an initial value. Anywhere else, as in Amaranth's
    simulator or on an Amaranth platform, it is a `Memory` that behaves the same.

    Ports:
        read_address: The word to read.
        read_enable: While low, `read_data` holds.
        read_data: The word, a clock after its address.
        write_address: The word to write.
        write_enable: A bit for each part, the lowest part first.
        write_data: All parts, side by side.
    """

    def __init__(
        self,
        depth: int,
        part_widths: Sequence[int],
        *,
        init: Sequence[int] = (),
        block: bool = False,
        single_port: bool = False,
    ) -> None:
        self._depth, self._part_widths = max(depth, 2), part_widths
        self._init, self._block, self._single_port = init, block, single_port
        address, width = bits_to_number(depth), sum(part_widths)
        super().__init__(
            {
                "read_address": In(address),
                "read_enable": In(1, init=1),
                "read_data": Out(width),
                "write_address": In(address),
                "write_enable": In(len(part_widths)),
                "write_data": In(width),
            }
        )

    def elaborate(self, platform: object) -> Instance | Module:
        return (
            self._as_instance(platform) if isinstance(platform, RamModules) else self._as_memory()
        )

    def _as_memory(self) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(
            shape=len(self.read_data),
            depth=self._depth,
            init=self._init,
            attrs={"ram_style": "block"} if self._block else None,
        )
        # A `Memory` has parts of one width only, so each of ours is several of its own.
        grain = math.gcd(*self._part_widths)
        enables = zip(self.write_enable, self._part_widths, strict=True)
        write, read = words.write_port(granularity=grain), words.read_port()
        read_at, write_at, reads = self.read_address, self.write_address, self.read_enable
        if self._single_port:
            writes = self.write_enable.any()
            read_at = write_at = Mux(writes, write_at, read_at)
            reads = reads & ~writes
        m.d.comb += [
            write.addr.eq(write_at),
            write.data.eq(self.write_data),
            write.en.eq(Cat(enable.replicate(width // grain) for enable, width in enables)),
            read.addr.eq(read_at),
            read.en.eq(reads),
            self.read_data.eq(read.data),
        ]
        return m

    def _as_instance(self, platform: RamModules) -> Instance:
        platform.shapes.append(RamShape(self._depth, self._part_widths, self._block))
        body = self._verilog_body()
        size = f"{self._depth}x{len(self.read_data)}"
        name = f"{platform.core_name}_ram_{size}_{zlib.crc32(body.encode()):08x}"
        platform.add_file(f"{name}.v", f"{self._comment()}module {name} {body}")
        ports = [
            ("i" if member.flow == In else "o", port, getattr(self, port))
            for port, member in self.signature.members.items()
        ]
        return Instance(name, ("i", "clk", ClockSignal()), *ports)

    def _comment(self) -> str:
        parts = ", ".join(map(str, self._part_widths))
        lines = [f"Ram: {self._depth} words of {len(self.read_data)} bits, read in 1 clock."]
        if len(self._part_widths) > 1:
            lines.append(
                f"write_enable has a bit for each part. From the lowest, their widths are {parts}."
            )
        if self._single_port:
            lines.append("A single port will do: no word that is read during a write is used.")
        return "".join(f"// {line}\n" for line in textwrap.wrap(" ".join(lines), 97))

    def _verilog_body(self) -> str:
        width = len(self.read_data)
        ports = ["input wire clk"] + [
            f"{'input wire' if member.flow == In else 'output reg'} [{member.shape - 1}:0] {port}"
            for port, member in self.signature.members.items()
        ]
        style = ', ram_style = "block"' if self._block else ""
        lines = [f"(* no_rw_check{style} *) reg [{width - 1}:0] words [0:{self._depth - 1}];"]
        read_at, write_at, reads = "read_address", "write_address", "read_enable"
        if self._single_port:
            lines.append(
                f"wire [{len(self.read_address) - 1}:0] address = "
                "|write_enable ? write_address : read_address;"
            )
            read_at, write_at, reads = "address", "address", "read_enable && !(|write_enable)"
        # One statement each: Yosys takes quadratic time over a long initial block.
        lines += [f"initial words[{at}] = {width}'h{word:x};" for at, word in enumerate(self._init)]
        lines.append("always @(posedge clk) begin")
        for part, end in enumerate(accumulate(self._part_widths)):
            bits = f"[{end - 1}:{end - self._part_widths[part]}]"
            lines.append(
                f"  if (write_enable[{part}]) words[{write_at}]{bits} <= write_data{bits};"
            )
        lines += [f"  if ({reads}) read_data <= words[{read_at}];", "end"]
        header = ",\n".join(f"  {port}" for port in ports)
        return f"(\n{header}\n);\n" + "".join(f"  {line}\n" for line in lines) + "endmodule\n"
