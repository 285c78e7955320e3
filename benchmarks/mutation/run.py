"""Plants faults in two generated cores, and counts those that the regression catches.

    python benchmarks/mutation/run.py [--faults 60] [--seed 0] [--out runs/mutation]
                                      [--workers N | --scheduler ADDRESS]

Needs the `fpga` extra, though not on a cluster's workers. A fault meets the regression in stages,
the cheapest first, until one catches it. Results are kept as they come, so the same command
resumes; --retry runs the survivors again. After a change to any source or tool, it starts afresh.
A crash or a stall of the simulator counts as a catch only if it comes again, and is then listed.
Exits with status 1 if a survivor has no entry in harmless.yaml.
"""

import argparse
import json
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

import yaml
from faults import KINDS, SWITCH, Fault, connected, draw_faults, plant

from spikeloop import load_config
from spikeloop.cocotb_tests.plan import Plan, Subject
from spikeloop.cocotb_tests.regression import first_failure, plan_for
from spikeloop.commands.arguments import whole, whole_or_none
from spikeloop.commands.results import results_folder
from spikeloop.commands.subjects import subject_of
from spikeloop.fpga import tools
from spikeloop.rtl.emit.verilog import core_verilog
from spikeloop.studies.checks import Check, run_checks, sources
from spikeloop.studies.workers import Workers, workers_from
from spikeloop.support.cache import cached_build
from spikeloop.support.digests import digest_of
from spikeloop.support.errors import SpikeloopError
from spikeloop.support.files import write_atomically

FORMAT = 2
SPARE = 2  # times as many are drawn as are needed, since some are not connected
NO_FAULT = -1
LIKELIEST = ("random_networks",)
STAGES = ("likeliest", "quick", "full")
CORES: dict[str, dict[str, Any]] = {
    "yinyang": {},
    "layered": {
        "network": {"inputs": 10, "classes": 2, "hidden": [3, 5], "population": 2},
        "encoding.kind": "regular",
        "hardware.lanes": 4,
        "hardware.neuron_lanes": 2,
    },
}
# harmless.yaml only explains an outcome, so it is left out.
SCRIPTS = digest_of(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def choose_faults(verilog: str, count: int, seed: int) -> list[Fault]:
    def choose(folder: Path) -> None:
        each_kind = -(-count // len(KINDS))
        drawn = draw_faults(verilog, SPARE * each_kind, seed)
        kept = connected(verilog, drawn, folder)
        chosen = [f for kind in KINDS for f in [f for f in kept if f.kind == kind][:each_kind]]
        content = {"drawn": len(drawn), "kept": len(kept), "faults": list(map(vars, chosen))}
        (folder / "faults.json").write_text(json.dumps(content))

    inputs = [verilog, f"{count} {seed}", SCRIPTS, sources(), tools.release(tools.YOSYS)]
    found = json.loads((cached_build("faults", inputs, choose) / "faults.json").read_text())
    say(f"{found['drawn'] - found['kept']} of {found['drawn']} drawn faults reach no output")
    return [Fault(**each) for each in found["faults"]]


def plans_of(subject: Subject) -> list[Plan]:
    """One for each of STAGES. Each is what some `spikeloop verify` command runs."""
    return [
        plan_for(subject, "verilator", "quick", scenarios=LIKELIEST),
        plan_for(subject, "verilator", "quick"),
        plan_for(subject, "verilator", "full"),
    ]


def is_crash(failure: dict[str, Any] | None) -> bool:
    """Only the bench's own findings have a clock. A signal or a full disk may cause the others."""
    return failure is not None and "clock" not in failure


def run_core(
    name: str, arguments: argparse.Namespace, workers: Workers, out: Path
) -> list[dict[str, Any]]:
    subject = subject_of(load_config("yinyang", CORES[name]))
    verilog, plans = core_verilog(subject.design), plans_of(subject)
    faults = choose_faults(verilog, arguments.faults, arguments.seed)
    planted = plant(verilog, faults) + SWITCH  # compiled once on each machine
    write_atomically(out / f"{name}.v", planted)
    key = digest_of([name, planted, SCRIPTS])
    rows: list[dict[str, Any]] = [{"core": name, "fault": vars(fault)} for fault in faults]

    def try_faults(numbers: list[int]) -> None:
        def is_final(index: int, failure: dict[str, Any] | None) -> bool:
            if numbers[index] < 0:
                return failure is None
            return not is_crash(failure) if failure else not arguments.retry

        checks = [
            Check(first_failure, (plans, planted, [f"+fault={number}"]), f"{key} {number}")
            for number in numbers
        ]
        finished = run_checks(checks, workers, out / "progress", "verilator", is_final)
        with closing(finished):
            for index, failure, was_stored in finished:
                if (number := numbers[index]) >= 0:
                    rows[number]["failure"] = failure
                    stored = " (stored)" * was_stored
                    say(f"{number} {label(rows[number])}: {ending(failure)}{stored}")
                elif failure:
                    sys.exit(f"{name} fails with every fault switched off: {failure['message']}")

    try_faults([NO_FAULT, *range(len(faults))])
    if crashed := [number for number, row in enumerate(rows) if is_crash(row["failure"])]:
        try_faults(crashed)
    return rows


def ending(failure: dict[str, Any] | None) -> str:
    return f"{STAGES[failure['plan']]}, {failure['message']}" if failure else "SURVIVED"


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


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
    reasons = yaml.safe_load(Path(__file__).with_name("harmless.yaml").read_text())
    explained = reasons["survivors"] | reasons["beyond_the_ports"]
    survivors = [label(row) for row in rows if not row["failure"]]
    for each in survivors:
        print(f"- `{each}`: {explained.get(each, 'NOT EXPLAINED')}")
    for row in (row for row in rows if is_crash(row["failure"])):
        print(f"- `{label(row)}`: caught only by a crash or a stall ({ending(row['failure'])})")
    return all(each in explained for each in survivors)


def main() -> None:
    parser = argparse.ArgumentParser(description="Faults that the regression must catch")
    parser.add_argument("--faults", type=int, default=60, help="for each core")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/mutation"))
    parser.add_argument("--retry", action="store_true", help="run the survivors again")
    parser.add_argument("--workers", type=int, help="local processes; by default one a core")
    parser.add_argument("--scheduler", help="the address of a Dask cluster, in their place")
    arguments = parser.parse_args()
    whole("--faults", arguments.faults, 1)
    processes = whole_or_none("--workers", arguments.workers, 1)
    with (
        results_folder(arguments.out, "mutation") as out,
        workers_from(processes, arguments.scheduler) as workers,
    ):
        (out / "faults.json").unlink(missing_ok=True)
        rows = [row for name in CORES for row in run_core(name, arguments, workers, out)]
        write_atomically(
            out / "faults.json", json.dumps({"format": FORMAT, "faults": rows}, indent=1)
        )
    sys.exit(0 if report(rows) else 1)


if __name__ == "__main__":
    try:
        main()
    except SpikeloopError as error:
        say(f"error: {error}")
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(130)
