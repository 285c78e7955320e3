"""Gives the core and the golden model the same samples, and compares what they do."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from cocotb.triggers import Event, gather

from spikeloop.cocotb_tests.bins import Coverage
from spikeloop.cocotb_tests.driver import CoreDriver
from spikeloop.cocotb_tests.failure import CoreFault, expect
from spikeloop.cocotb_tests.mirror import Mirror
from spikeloop.cocotb_tests.prediction import Prediction
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.replay import Phase
from spikeloop.golden_model.samples import Mode, Samples, check_fit
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.packets import Answer, PacketError, parse_answer, sample_packet
from spikeloop.rtl.timing import most_steps
from spikeloop.support.errors import CheckFailed

Action = Callable[[], Awaitable[None]]


class Scoreboard:
    """Every method raises `CoreFault`, an AssertionError, at the first difference.

    Make it straight after a reset. A core generated from a checkpoint resets to its config's
    settings: give those as `preloaded`.
    """

    def __init__(
        self,
        driver: CoreDriver,
        *,
        preloaded: Settings | None = None,
        word_limit: int | None = None,
    ) -> None:
        self.mirror = Mirror(driver, word_limit)
        if preloaded:
            self.mirror.expect_preloaded(preloaded)
        self.coverage = Coverage(driver.design)
        self.settings = preloaded or Settings(0, 0, 0, gate_high=0, judge_steps=0, tap_steps=0)
        self.steps_compared = 0  # with the core paused after each
        self.steps_run_freely = 0  # with their spikes compared, and the rest afterwards
        self.samples = 0
        self.step: int | None = None
        self.phase: Phase | None = None  # in a pause of a core that replays: the next step's
        self.last_agreement = 0  # the clock at which the latest good comparison ended

    @property
    def driver(self) -> CoreDriver:
        return self.mirror.driver

    @property
    def model(self) -> Network:
        """The golden model's network, as the core should hold it now."""
        return self.mirror.model

    @property
    def place(self) -> str:
        return "" if self.step is None else f"sample {self.samples}, step {self.step}"

    async def load(self, network: Network) -> None:
        """Give both a copy of the network's parameters, weights and state."""
        await self.mirror.load(network)

    async def configure(self, settings: Settings) -> None:
        values = image.register_values(self.driver.design, settings).items()
        held = self.mirror.registers
        await self.mirror.set_registers({name: v for name, v in values if held[name] != v})
        self.settings = settings

    async def compare(self, *, whole: bool = False) -> None:
        """Compare all that an idle core holds."""
        await self.mirror.compare(whole=whole)
        await self.mirror.compare_registers(busy=0)
        self.last_agreement = self.driver.clocks

    async def step_through(
        self,
        samples: Samples,
        mode: Mode,
        *,
        report_spikes: bool = True,
        between: Action | None = None,
    ) -> list[Answer]:
        """Pause after every step, and compare every state variable, weight and counter.

        `between` runs in the pauses within a sample, and may `load` a changed network.
        """
        design = self.driver.design
        check_fit(design.architecture, samples, self.settings.steps)
        await self._pause(True)
        answers = []
        for index in range(len(samples)):
            with self._naming_the_place():
                prediction = self._predict(samples, index, mode, report_spikes)
                self.driver.send(self._packet(samples, index, mode, report_spikes))
                # A core that replays takes no step before it has recorded the whole sample.
                recorded = len(prediction.trains.inputs) * design.architecture.replays
                recording = recorded * self.driver.step_clocks
                await self._await_steps_done(0, recording)
                for self.step in prediction.steps():
                    await self._take_step(prediction, 0 if self.step else recording)
                    self.phase = prediction.phase
                    if between and prediction.goes_on:
                        await between()
                words = await self.driver.receive(1, design.architecture.neurons)
                answers.append(self._check_answer(prediction, words))
        return answers

    async def run(
        self,
        samples: Samples,
        mode: Mode,
        *,
        report_spikes: bool = True,
        meanwhile: Action | None = None,
    ) -> list[Answer]:
        """Send the samples back to back at full speed. `meanwhile` repeats until they are done."""
        design, settings = self.driver.design, self.settings
        check_fit(design.architecture, samples, settings.steps)
        await self._pause(False)
        packets = [self._packet(samples, at, mode, report_spikes) for at in range(len(samples))]
        longest = int(samples.lengths(settings.steps).max(initial=0))
        steps = most_steps(design, longest, settings.judge_steps)
        replies = await self._exchange(packets, steps, meanwhile)
        return await self.judge(samples, mode, report_spikes, replies)

    async def judge(
        self, samples: Samples, mode: Mode, report_spikes: bool, replies: list[list[int]]
    ) -> list[Answer]:
        """Check the answers to samples that have run, and then the state that they left."""
        answers = []
        for index, words in enumerate(replies):
            with self._naming_the_place():
                prediction = self._predict(samples, index, mode, report_spikes)
                self._follow(prediction)
                answers.append(self._check_answer(prediction, words))
                if index == len(replies) - 1:
                    await self._compare_after_free_run(prediction.taken)
        return answers

    async def refuse(
        self,
        packet: Sequence[int],
        error: PacketError,
        start: tuple[Samples, Mode, int] | None = None,
    ) -> None:
        """Send a malformed packet. `start` is the sample it begins as, and its whole steps.

        A core that replays must take none of them, and change nothing at all.
        """
        replays, unchanged = self.driver.design.architecture.replays, {}
        if replays:
            (steps_done,) = await self.mirror.read_registers(["steps_done"])
            start, unchanged = None, {"steps_done": steps_done, "busy": 0}
        await self._pause(False)
        (words,) = await self._exchange([np.array(packet)], start[2] if start else 0, None)
        with self._naming_the_place():
            answer = _parsed(words)
            expect("error code", error, answer.error or 0)
            if start:
                prediction = self._predict(start[0], 0, start[1], report_spikes=True)
                self._follow(prediction, start[2])
                self._check_spikes(prediction, answer)
            else:
                expect("steps reported", 0, len(answer.spikes))
            await self.mirror.compare(image.CHANGING)
            if replays:
                await self.mirror.compare_registers(**unchanged)
        self.coverage.hit("malformed packet", error.name.lower())

    def _packet(self, samples: Samples, index: int, mode: Mode, report: bool) -> np.ndarray:
        return sample_packet(samples, index, mode, self.settings.steps, report)

    def _predict(self, samples: Samples, index: int, mode: Mode, report_spikes: bool) -> Prediction:
        sample = samples, index, mode
        return Prediction(self.model, self.settings, *sample, report_spikes, self.coverage)

    def _follow(self, prediction: Prediction, steps: int | None = None) -> None:
        for self.step in prediction.steps(steps, back_to_back=True):
            self.steps_run_freely += 1

    async def _pause(self, paused: bool) -> None:
        if self.mirror.registers["pause"] != paused:
            await self.mirror.set_registers({"pause": int(paused)})

    async def _take_step(self, prediction: Prediction, delay: int) -> None:
        single_step = np.array([self.driver.map.register("single_step")])
        await self.driver.write_words(single_step, np.array([1]))
        await self._await_steps_done(prediction.taken, delay)
        await self.mirror.compare(image.CHANGING, prediction.rows)
        self.steps_compared += 1
        self.last_agreement = self.driver.clocks

    async def _await_steps_done(self, steps: int, delay: int) -> None:
        inputs = self.driver.design.architecture.inputs
        deadline = self.driver.clocks + 2 * self.driver.step_clocks + 64 * inputs + delay
        while (done := (await self.mirror.read_registers(["steps_done"]))[0]) != steps:
            if self.driver.clocks > deadline or 0 < steps < done:
                expect("register steps_done", steps, done)

    async def _exchange(
        self, packets: list[np.ndarray], steps: int, meanwhile: Action | None
    ) -> list[list[int]]:
        replies, finished = [], Event()
        spikes = steps * self.driver.design.architecture.neurons

        async def collect() -> None:
            for packet in packets:
                replies.append(await self.driver.receive(steps, len(packet) + spikes))
            finished.set()

        async def repeat() -> None:
            while meanwhile and not finished.is_set():
                await meanwhile()

        for packet in packets:
            self.driver.send(packet)
        await gather(collect(), repeat())
        return replies

    async def _compare_after_free_run(self, steps: int) -> None:
        try:
            await self.mirror.compare(image.CHANGING)
        except CoreFault as fault:
            fault.cause += " (first seen here, at the end of a run without pauses)"
            raise
        steps_done, busy = await self.mirror.read_registers(["steps_done", "busy"])
        expect("register steps_done", steps, steps_done)
        expect("register busy", 0, busy)
        self.last_agreement = self.driver.clocks

    def _check_answer(self, prediction: Prediction, words: list[int]) -> Answer:
        answer = _parsed(words)
        if answer.error is not None:
            raise CoreFault(f"the core refused a good sample with {answer.error.name}")
        self._check_spikes(prediction, answer)
        expect("counts in the answer", len(prediction.counts), len(answer.counts))
        for number, count in enumerate(answer.counts):
            expect(f"spike count of class {number}", prediction.counts[number], count)
        decision, tie = prediction.decide()
        expect("decision", decision, answer.decision or 0)
        expect("tie", tie, answer.tie)
        return answer

    def _check_spikes(self, prediction: Prediction, answer: Answer) -> None:
        for step, (wanted, got) in enumerate(zip(prediction.spikes, answer.spikes, strict=False)):
            if wanted != got:
                self.step = step
                for neuron in sorted({*wanted, *got}):
                    expect("reported spikes", wanted.count(neuron), got.count(neuron), neuron)
                raise CoreFault(f"spikes were reported out of order: {got}")
        expect("steps reported", len(prediction.spikes), len(answer.spikes))

    @contextmanager
    def _naming_the_place(self) -> Iterator[None]:
        try:
            yield
        except CoreFault as fault:
            fault.place = self.place
            raise
        self.samples, self.step = self.samples + 1, None


def _parsed(words: list[int]) -> Answer:
    try:
        return parse_answer(words)
    except CheckFailed as problem:
        raise CoreFault(str(problem)) from None
