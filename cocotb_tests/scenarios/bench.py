"""What every scenario is given."""

from dataclasses import dataclass, replace

from spikeloop.cocotb_tests.bench_driver import BenchDriver
from spikeloop.cocotb_tests.plan import Plan
from spikeloop.cocotb_tests.scoreboard import Scoreboard
from spikeloop.cocotb_tests.stimulus import Stimulus
from spikeloop.golden_model.network import Network


@dataclass
class Bench:
    plan: Plan
    driver: BenchDriver
    board: Scoreboard
    draw: Stimulus
    note: str = ""  # what the scenario is doing, for a failure's message

    @property
    def replays(self) -> bool:
        return self.draw.architecture.replays

    def amount(self, usual: int, least: int = 1) -> int:
        return max(least, round(usual * self.plan.scale))

    async def scramble(self, steps: int) -> None:
        """Load a network and settings from anywhere in their ranges."""
        await self.board.load(self.draw.wild_network(self.board.model))
        await self.board.configure(self.draw.wild_settings(steps))

    async def excite(self, steps: int) -> None:
        """Make the present network spike and learn."""
        draw = self.draw
        network, settings = (
            draw.excited(self.board.model),
            draw.lively(self.plan.subject.settings, steps),
        )
        if self.replays:
            network, judge_steps = draw.loud(network, steps), draw.lively_judging(network)
            settings = replace(settings, judge_steps=judge_steps, tap_steps=draw.pick(1, 1, 2))
        await self.board.load(network)
        await self.board.configure(settings)

    def writable(self, network: Network) -> Network:
        """A copy that may be loaded in this pause: a replay that has been decided stays so."""
        network = network.copy()
        state = network.output.state
        if self.board.phase == "replay" and not state["i_fb"].any():
            state["i_fb"] = self.board.model.output.state["i_fb"].copy()
        return network
