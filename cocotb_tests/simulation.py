"""Runs a compiled bench on a plan, and trusts only what shows that every test ran and passed."""

import json
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import cocotb_tools.config
import find_libpython

from spikeloop.cocotb_tests.plan import PLAN_VARIABLE, Plan
from spikeloop.cocotb_tests.simulators import TOP, Program
from spikeloop.support.errors import ToolError

STALL_SECONDS = 300.0  # without the simulated clock advancing


@dataclass(frozen=True)
class Simulation:
    """`result` is what suite.py saved. `failure` has at least a message."""

    result: dict[str, Any]
    failure: dict[str, Any] | None
    junit: str
    log: Path


def simulate(
    program: Program,
    plan: Plan,
    folder: Path,
    plusargs: Sequence[str] = (),
    stall_seconds: float = STALL_SECONDS,
) -> Simulation:
    """Run in `folder`, which must be new and private."""
    folder.mkdir()
    (folder / "plan").write_bytes(pickle.dumps(plan))
    command = [*program.command, f"+verilator+seed+{plan.seed % (2**31 - 1) + 1}", *plusargs]
    log = folder / "simulator.log"
    problem = _run(command, _environment(program, plan, folder), log, stall_seconds)

    result = _saved_result(folder / "result.json")
    report = _parsed_report(folder / "results.xml")
    failure = result.pop("failure", None)
    if failure is None and (problem := problem or _problem_in(report, plan, result)):
        failure = {"message": problem}
    return Simulation(result, failure, _junit(report, failure), log)


def _run(command: list[str], environment: dict[str, str], log: Path, limit: float) -> str | None:
    heartbeat = log.with_name("heartbeat")
    heartbeat.touch()
    with log.open("wb") as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=log.parent,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise ToolError(f"the simulator could not be started: {error.strerror}") from None
        try:
            while time.time() - heartbeat.stat().st_mtime < limit:
                try:
                    status = process.wait(min(limit, 1))
                except subprocess.TimeoutExpired:
                    continue
                return f"the simulator crashed with exit status {status}" if status else None
            return f"time-out: the simulated clock stood still for {limit:g} s"
        finally:
            process.kill()
            process.wait()


def _environment(program: Program, plan: Plan, folder: Path) -> dict[str, str]:
    # The user's own cocotb settings could filter tests away, or turn X into 0.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("COCOTB_", "GPI_", "PYGPI_")) and name not in ("MODULE", "TESTCASE")
    }
    search_path = [each for each in sys.path[1:] if Path(each).is_absolute()]
    return inherited | {
        PLAN_VARIABLE: str(folder / "plan"),
        "PYTHONPATH": os.pathsep.join(search_path),
        "PYGPI_PYTHON_BIN": sys.executable,
        "GPI_USERS": f"{_libpython()};{cocotb_tools.config.pygpi_entry_point()}",
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": f"{__package__}.suite",
        "COCOTB_RANDOM_SEED": str(plan.seed),
        "COCOTB_MAX_FAILURES": "1",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(program.simulator == "verilator")),
        "OPENBLAS_NUM_THREADS": "1",
    }


@cache
def _libpython() -> str:
    if found := os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython():
        return found
    raise ToolError("cocotb needs Python's shared library: run `apt install libpython3-dev`")


def _saved_result(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text())
    except (OSError, ValueError):
        return {}


def _parsed_report(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError):
        return ElementTree.Element("testsuites")


def _problem_in(report: ElementTree.Element, plan: Plan, result: dict[str, Any]) -> str | None:
    cases = list(report.iter("testcase"))
    for case in cases:
        for bad in (each for each in case if each.tag in ("failure", "error", "skipped")):
            cause = bad.get("message") or bad.get("type") or bad.tag
            return f"{case.get('name')} did not finish: {cause.splitlines()[0]}"
    if len(cases) != len(plan.scenarios) or not result.get("values_compared"):
        return f"the simulator ran {len(cases)} of {len(plan.scenarios)} tests"
    return None


def _junit(report: ElementTree.Element, failure: dict[str, Any] | None) -> str:
    """cocotb's report, with a failed case added if the run failed in a way it does not show."""
    for suite in report.iter("testsuite"):
        unrun = suite.findall("testcase/failure[@type='RegressionTerminated']")
        for entry in unrun:
            entry.tag, entry.text, entry.attrib = "skipped", None, {"message": "after a failure"}
        suite.set("skipped", str(len(unrun)))
        suite.set("failures", str(len(suite.findall("testcase/failure"))))
    if failure and not [*report.iter("failure"), *report.iter("error")]:
        suite = ElementTree.SubElement(report, "testsuite", name="run", tests="1", failures="1")
        case = ElementTree.SubElement(suite, "testcase", name="simulator", classname="run")
        ElementTree.SubElement(case, "failure", message=failure["message"])
    return ElementTree.tostring(report, encoding="unicode", xml_declaration=True)
