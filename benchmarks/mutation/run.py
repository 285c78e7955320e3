"""Plants faults in two generated cores, and counts those that the regression catches.

    python benchmarks/mutation/run.py [--faults 60] [--seed 0] [--out runs/mutation]

Needs the `fpga` extra. A fault meets the quick regression, and if it survives, the full one.
Results are kept as they come, so the same command resumes; --retry runs the survivors again.
After a change to any source or tool, it starts afresh and leaves the old results beside the new.
Exits with status 1 if a survivor has no entry in harmless.yaml.
"""

import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml
from faults import KINDS, SWITCH, Fault, connected, draw_faults, plant

import spikeloop
from spikeloop import cocotb_tests, fpga, golden_model, load_config, rtl
from spikeloop.cocotb_tests import simulators
from spikeloop.cocotb_tests.plan import Effort, Subject
from spikeloop.cocotb_tests.regression import plan_for
from spikeloop.cocotb_tests.simulation import simulate
from spikeloop.commands.subjects import subject_of
from spikeloop.fpga import tools
from spikeloop.rtl.emit.verilog import core_verilog
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.simulation.verilator import Toolchain
from spikeloop.support.digests import digest_of, source_digest
from spikeloop.support.files import write_atomically

FORMAT = 1
LIBRARIES = ("cocotb", "cocotb-coverage", "cocotbext-axi", "numba", "numpy")
SPARE = 2  # times as many are drawn as are needed, since some are not connected
EFFORTS: tuple[Effort, ...] = ("quick", "full")
CORES: dict[str, dict[str, Any]] = {
    "yinyang": {},
    "layered": {
        "network": {"inputs": 10, "classes": 2, "hidden": [3, 4], "population": 2},
        "encoding.kind": "regular",
        "hardware.lanes": 3,
    },
}


def choose_faults(verilog: str, count: int, seed: int, folder: Path) -> list[Fault]:
    each_kind = -(-count // len(KINDS))
    drawn = draw_faults(verilog, SPARE * each_kind, seed)
    kept = connected(verilog, drawn, folder)
    print(f"{len(drawn) - len(kept)} of {len(drawn)} drawn faults reach no output", file=sys.stderr)
    return [fault for kind in KINDS for fault in [f for f in kept if f.kind == kind][:each_kind]]


def first_failure(
    program: simulators.Program, subject: Subject, number: int, folder: Path
) -> dict[str, Any] | None:
    for effort in EFFORTS:
        plan = plan_for(subject, "verilator", effort)
        failure = simulate(program, plan, folder / "run", [f"+fault={number}"]).failure
        shutil.rmtree(folder / "run")
        if failure:
            return failure | {"effort": effort}
    return None


def bench_digest() -> str:
    """Of all that decides whether a fault is caught. harmless.yaml only explains the outcome."""
    packages = (spikeloop, cocotb_tests, fpga, golden_model, rtl)
    sources = source_digest(*(folder for each in packages for folder in each.__path__))
    scripts = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = [repr(Toolchain.find()), tools.release(tools.YOSYS), *map(version, LIBRARIES)]
    return digest_of([sources, *scripts, *versions])


BENCH = bench_digest()


def run_core(name: str, arguments: argparse.Namespace, folder: Path) -> list[dict[str, Any]]:
    subject = subject_of(load_config("yinyang", CORES[name]))
    verilog = core_verilog(subject.design)
    key = f"{name}-{arguments.faults}-{arguments.seed}-{digest_of([verilog, BENCH])[:16]}"
    path = arguments.out / f"{key}.json"
    if path.exists():
        rows = json.loads(path.read_text())["faults"]
    else:
        if any(arguments.out.glob(f"{key.rpartition('-')[0]}-*.json")):
            print(f"{name}: stored results are of other sources or tools", file=sys.stderr)
        faults = choose_faults(verilog, arguments.faults, arguments.seed, folder)
        rows = [{"core": name, "fault": vars(fault)} for fault in faults]
        save(path, rows)
    waiting = [
        (number, row)
        for number, row in enumerate(rows)
        if "failure" not in row or (arguments.retry and not row["failure"])
    ]
    if not waiting:
        return rows

    planted = plant(verilog, [Fault(**row["fault"]) for row in rows]) + SWITCH
    write_atomically(path.with_suffix(".v"), planted)
    files = {"planted.v": planted.encode()}
    sources = simulators.Sources(files, AddressMap(subject.design).address_bits)
    program = simulators.build("verilator", sources, folder)
    if failure := first_failure(program, subject, -1, folder):
        raise SystemExit(f"{name} fails with every fault switched off: {failure['message']}")
    for number, row in waiting:
        row["failure"] = first_failure(program, subject, number, folder)
        if bench_digest() != BENCH:  # each simulation imports the bench anew
            raise SystemExit("a source or tool changed during the run: start it again")
        save(path, rows)
        ending = row["failure"]["message"] if row["failure"] else "SURVIVED"
        print(f"{number} {label(row)}: {ending}", file=sys.stderr, flush=True)
    return rows


def save(path: Path, rows: list[dict[str, Any]]) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, "faults": rows}, indent=1))


def label(row: dict[str, Any]) -> str:
    return f"{row['core']} {row['fault']['module']}: {row['fault']['change']}"


def report(rows: list[dict[str, Any]]) -> bool:
    """Print the tables, and return whether every survivor is explained."""
    planted = Counter(row["fault"]["kind"] for row in rows)
    caught = Counter(row["fault"]["kind"] for row in rows if row["failure"])
    print("| Fault | Planted | Caught |\n|---|--:|--:|")
    for kind in KINDS:
        print(f"| {kind} | {planted[kind]} | {caught[kind]} |")
    print(f"| all | {len(rows)} | {caught.total()} ({caught.total() / len(rows):.1%}) |\n")
    harmless = yaml.safe_load(Path(__file__).with_name("harmless.yaml").read_text())["survivors"]
    survivors = [label(row) for row in rows if not row["failure"]]
    for each in survivors:
        print(f"- `{each}`: {harmless.get(each, 'NOT EXPLAINED')}")
    return all(each in harmless for each in survivors)


def main() -> None:
    parser = argparse.ArgumentParser(description="Faults that the regression must catch")
    parser.add_argument("--faults", type=int, default=60, help="for each core")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/mutation"))
    parser.add_argument("--retry", action="store_true", help="run the survivors again")
    arguments = parser.parse_args()
    rows = []
    for name in CORES:
        with tempfile.TemporaryDirectory() as folder:
            rows += run_core(name, arguments, Path(folder))
    sys.exit(0 if report(rows) else 1)


if __name__ == "__main__":
    main()
