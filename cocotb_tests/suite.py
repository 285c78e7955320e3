"""The cocotb test module. It runs inside the simulator, on the plan that `regression` left."""

import json
import os
import pickle
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import select

from spikeloop.cocotb_tests.bench_driver import BenchDriver
from spikeloop.cocotb_tests.failure import CoreFault
from spikeloop.cocotb_tests.mirror import Mirror
from spikeloop.cocotb_tests.plan import CLOSING_SCENARIO, PLAN_VARIABLE, WORD_LIMIT, Plan
from spikeloop.cocotb_tests.scenarios import (
    bus,
    dynamics,
    endurance,
    limits,
    mailbox,
    replaying,
    streams,
    wishbone,
)
from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.scoreboard import Scoreboard
from spikeloop.cocotb_tests.stimulus import Stimulus

HEARTBEAT_CLOCKS = 2000
MODULES = (bus, dynamics, endurance, limits, mailbox, replaying, streams, wishbone)


class Suite:
    """What lasts from one scenario to the next: the core's memories do."""

    def __init__(self, plan_path: Path) -> None:
        # Written a moment ago by the parent process, in a private folder.
        self.plan: Plan = pickle.loads(plan_path.read_bytes())
        self._folder = plan_path.parent
        self._board: Scoreboard | None = None

    async def run(self, dut: Any, name: str) -> None:
        design = self.plan.subject.design
        driver = await BenchDriver.start(dut, design)
        board = self._board = self._board or Scoreboard(driver, word_limit=WORD_LIMIT)
        board.mirror.driver, board.samples = driver, 0
        board.mirror.note_reset()
        random = np.random.RandomState([self.plan.seed, zlib.crc32(name.encode())])
        bench = Bench(self.plan, driver, board, Stimulus(design, random))
        self._start_helpers(driver)
        if design.has_mailbox:
            dut.core.pump_runs.value = 1  # the last scenario may have stopped it
        try:
            await select(self._scenario(bench, name), driver.watch())
        except CoreFault as fault:
            self._save(board, _described(fault, name, bench))
            await driver.idle(2)  # so that the waveform shows the fault whole
            raise
        self._save(board, None)

    async def _scenario(self, bench: Bench, name: str) -> None:
        board, network = bench.board, self.plan.subject.network.copy()
        if name == self.plan.scenarios[0]:
            await self._identify(board.mirror)
        elif self.plan.is_large:
            for layer, held in zip(network.layers, board.model.layers, strict=True):
                layer.weights = held.weights  # writing them all again would take too long
        if name != CLOSING_SCENARIO:
            await board.load(network)
        await next(getattr(each, name) for each in MODULES if hasattr(each, name))(bench)
        bench.note = "at its end"
        await board.compare()

    async def _identify(self, mirror: Mirror) -> None:
        """Only a core generated from a checkpoint resets to any steps, and then to its config."""
        fingerprint, steps = await mirror.read_registers(["fingerprint", "steps"])
        if fingerprint != mirror.design.fingerprint:
            raise CoreFault(
                f"the core's fingerprint is 0x{fingerprint:08X} and the config's is "
                f"0x{mirror.design.fingerprint:08X}: was the Verilog generated from this config?"
            )
        if steps:
            mirror.expect_preloaded(self.plan.subject.settings)

    def _start_helpers(self, driver: BenchDriver) -> None:
        async def beat() -> None:
            while True:
                (self._folder / "heartbeat").touch()
                await driver.idle(HEARTBEAT_CLOCKS)

        async def record(start: int) -> None:
            await driver.idle(max(1, start - driver.clocks))
            driver.dut.recording.value = 1

        cocotb.start_soon(beat())
        if self.plan.waves_from is not None:
            cocotb.start_soon(record(self.plan.waves_from))

    def _save(self, board: Scoreboard, failure: dict[str, Any] | None) -> None:
        result = {
            "steps_compared": board.steps_compared,
            "steps_run_freely": board.steps_run_freely,
            "values_compared": board.mirror.values_compared,
            "activity": board.coverage.activity,
            "bins": board.coverage.hits,
            "failure": failure,
        }
        (self._folder / "result.json").write_text(json.dumps(result))


def _described(fault: CoreFault, scenario: str, bench: Bench) -> dict[str, Any]:
    board = bench.board
    place = ", ".join(filter(None, [f"{scenario} {bench.note}".strip(), board.place]))
    return {
        "message": f"{place}: {fault.cause}",
        "scenario": scenario,
        "step": board.step,
        "difference": fault.difference and asdict(fault.difference),
        "mismatches": fault.count,
        "clock": bench.driver.clocks,
        "last_agreement": board.last_agreement,
    }


def _add_test(suite: Suite, name: str) -> None:
    async def test(dut: Any) -> None:
        await suite.run(dut, name)

    globals()[f"test_{name}"] = cocotb.test(name=name)(test)


if PLAN_VARIABLE in os.environ:
    _suite = Suite(Path(os.environ[PLAN_VARIABLE]))
    for _name in _suite.plan.scenarios:
        _add_test(_suite, _name)
