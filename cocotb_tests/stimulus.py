"""Seeded networks, settings and samples for a design."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from spikeloop.cocotb_tests.bins import packet_kinds
from spikeloop.cocotb_tests.plan import WORD_LIMIT
from spikeloop.golden_model.architecture import MAX_STEPS, OPTIONS
from spikeloop.golden_model.arithmetic import FixedArithmetic
from spikeloop.golden_model.fixed_point import MAX_GAIN_SHIFT, Gain, saturate, signed_range
from spikeloop.golden_model.network import FLAGS, LEAKS, Layer, Network
from spikeloop.golden_model.samples import Events, Mode, Samples
from spikeloop.golden_model.settings import SETTINGS, Setting, Settings
from spikeloop.rtl.design import Design

Choice = TypeVar("Choice")
HIGHEST_ODDS = 2**16 - 1
MOST_LIVELY_JUDGING = 24  # steps


class Dice:
    def __init__(self, random: np.random.RandomState) -> None:
        self.random = random

    def number(self, lowest: int, highest: int) -> int:
        return int(self.random.randint(lowest, highest + 1, dtype=np.int64))

    def chance(self, probability: float) -> bool:
        return bool(self.random.random_sample() < probability)

    def pick(self, *choices: Choice) -> Choice:
        return choices[self.random.randint(len(choices))]

    def options(self) -> dict[str, Any]:
        """A value for each option of an architecture that declares some to draw from."""
        return {name: self.pick(*each.drawn) for name, each in OPTIONS.items() if each.drawn}


class Stimulus(Dice):
    """Methods that take a network return a changed copy. Samples are cut to a replay buffer."""

    def __init__(self, design: Design, random: np.random.RandomState) -> None:
        super().__init__(random)
        self.design = design
        self.architecture, self.precision = design.architecture, design.precision
        self.arithmetic = FixedArithmetic(design.architecture)
        self.kinds = packet_kinds(design.architecture)

    def fitting(self, steps: int) -> int:
        return min(steps, self.architecture.buffer_steps or steps)

    def positive(self, highest: int, size: Any = ()) -> np.ndarray:
        """From 1 to `highest`: every magnitude as likely as any other, and both ends often."""
        values = np.rint(float(highest) ** self.random.uniform(-0.05, 1.05, size))
        return np.clip(values, 1, highest).astype(np.int64)

    def signed(self, bits: int, size: Any = ()) -> np.ndarray:
        """Any magnitude, the whole range evenly, or a mix of both with the ends of the range."""
        lowest, highest = signed_range(bits)
        even = self.random.randint(lowest, highest + 1, size, dtype=np.int64)
        spread = even >> self.random.randint(bits, size=size)
        ends = self.random.choice([lowest, highest, 0], size)
        return np.choose(self.random.choice(3, size, p=[0.3, 0.6, 0.1]), [even, spread, ends])

    def rows(self, layer: Layer) -> np.ndarray:
        """The inputs whose weights a scenario may rewrite: all, unless that would take long."""
        most = max(1, WORD_LIMIT // layer.shape.neurons)
        return self.random.permutation(layer.shape.inputs)[:most]

    def wild_network(self, network: Network) -> Network:
        """Every parameter, weight and state from anywhere in its range."""
        network, bits = self.wild_state(network), self.precision.weight_bits
        _, highest = signed_range(self.precision.state_bits)
        for layer in network.layers:
            neurons, rows = layer.shape.neurons, self.rows(layer)
            quieter = self.pick(0, self.number(0, bits - 2))
            layer.weights[:, rows] = self.signed(bits, (neurons, len(rows))) >> quieter
            if layer.feedback is not None:
                layer.feedback = self.signed(bits, layer.feedback.shape)
            if self.design.constants is None:
                for name in layer.parameters:
                    most = 1 << self.precision.decay_bits if name in LEAKS else highest - 1
                    layer.parameters[name] = self.positive(most, neurons)
        return network

    def wild_state(self, network: Network) -> Network:
        network, bits = network.copy(), self.precision.state_bits
        quieter = self.pick(0, self.number(0, bits - 2))
        for layer in network.layers:
            for name, old in layer.state.items():
                value = self.signed(bits, len(old))
                layer.state[name] = (
                    self.random.randint(2, size=len(old), dtype=np.int64)
                    if name in FLAGS
                    else value >> quieter
                )
        return network

    def excited(self, network: Network) -> Network:
        """With currents that bring neurons and controllers to their thresholds in a few steps."""
        network, draw = network.copy(), self.random.uniform
        for layer in network.layers:
            size, parameters = layer.shape.neurons, layer.parameters
            values = {
                "v": parameters["v_th"] * draw(0.5, 1, size),
                "i_ff": parameters["v_th"] * draw(-0.1, 0.4, size),
                "i_fb": self.arithmetic.spike_share * draw(-3, 3, size),
            }
            if layer.shape.is_output:
                error = draw(-0.5, 0.5, size)
                for side, sign in (("p", 1), ("n", -1)):
                    values[f"u_{side}"] = parameters[f"u_th_{side}"] * draw(0.5, 1, size)
                    values[f"j_{side}"] = parameters[f"u_th_{side}"] * error * sign
            for name, value in values.items():
                layer.state[name] = saturate(value.astype(np.int64), self.precision.state_bits)
        return network

    def loud(self, network: Network, steps: int) -> Network:
        """With weights that make a network that replays spike, although it starts at rest."""
        network = network.copy()
        for layer in network.layers:
            rows, is_output = self.rows(layer), layer.shape.is_output
            v_th = layer.parameters["v_th"][:, None] * self.arithmetic.state_unit
            summed = max(1, len(rows) * (self.fitting(steps) if is_output else 1) / 2)
            share = self.random.normal(0.6, 0.5 * summed**0.5, (layer.shape.neurons, len(rows)))
            layer.weights[:, rows] = self.arithmetic.raw_weights(v_th * share / summed, is_output)
        return network

    def lively_judging(self, network: Network) -> int:
        """Steps in which a controller at rest can spike twice, if its target is not met."""
        spikes = network.output.parameters["u_th_p"].max() / self.arithmetic.spike_share
        return min(2 + math.ceil(2 * math.sqrt(spikes)), MOST_LIVELY_JUDGING)

    def rate(self, gain: float, is_output: bool) -> float:
        """The learning rate that takes `gain` weight steps for each raw unit of current."""
        return gain * self.arithmetic.weight_unit(is_output) / self.arithmetic.state_unit

    def lively(self, settings: Settings, steps: int) -> Settings:
        """With frequent targets, and rates at which one controller spike can move a weight."""
        gain = 0.3 / self.arithmetic.spike_share
        return replace(
            settings,
            steps=self.fitting(steps),
            target_low=max(settings.target_low, 2**12),
            target_high=max(settings.target_high, 2**15),
            rate=max(settings.rate, self.rate(gain, True)),
            hidden_rate=max(settings.hidden_rate, self.rate(gain, False)),
            settle_steps=min(settings.settle_steps, steps // 4),
        )

    def wild_settings(self, steps: int) -> Settings:
        """Every setting but `steps` from anywhere in the range of its kind."""
        declared = {
            name: each
            for name, each in SETTINGS.items()
            if name != "steps" and self.architecture.has(each.needs)
        }
        # Bounds rise in the order of their declarations, so that something lies between them.
        count = sum(each.unbounded is not None for each in declared.values())
        bounds = iter(np.sort(self._currents(count)).tolist())
        odds = iter(self.odds(sum(each.kind == "odds" for each in declared.values())).tolist())

        def draw(setting: Setting) -> Any:
            match setting.kind:
                case "steps":
                    return self.pick(0, 0, 0, self.number(0, steps), 1 << self.number(0, 15))
                case "odds":
                    return next(odds)
                case "rate":
                    return self._wild_rate(is_output=not setting.hidden)
                case "current" if setting.unbounded is not None:
                    return self.pick(next(bounds), setting.unbounded)
                case "current":
                    return self._currents(1).item()
                case "flag":
                    return self.chance(0.5)

        values = {name: draw(each) for name, each in declared.items()}
        if self.architecture.replays:  # most taps should hear something, and judging must end soon
            values["judge_steps"] = self.pick(0, 1, *[self.number(2, 2 + steps)] * 4)
            values["tap_steps"] = self.pick(
                values["tap_steps"], 1, self.number(1, steps), MAX_STEPS
            )
        return Settings(steps=self.fitting(steps), **values)

    def _currents(self, count: int) -> np.ndarray:
        return self.signed(self.precision.state_bits, count) * self.arithmetic.state_unit

    def _wild_rate(self, is_output: bool) -> float:
        useful = self.number(0, min(self.precision.state_bits + 8, MAX_GAIN_SHIFT))
        shift = self.pick(useful, useful, self.number(0, MAX_GAIN_SHIFT))
        return self.rate(Gain(self.number(0, 255), shift).value, is_output)

    def mode(self) -> Mode:
        return Mode(control=self.chance(0.85), learn=self.chance(0.8), reset=self.chance(0.2))

    def odds(self, size: Any) -> np.ndarray:
        even = self.random.randint(HIGHEST_ODDS + 1, size=size)
        ends = self.random.choice([0, HIGHEST_ODDS], size)
        return np.where(self.random.random_sample(size) < 0.85, even, ends).astype(np.uint16)

    def samples(self, count: int, steps: int, kind: str | None = None) -> Samples:
        """With replay, all samples of events but the first may have fewer steps."""
        kind, steps = kind or self.pick("rates", *self.kinds), self.fitting(steps)
        # On wide inputs, most samples are sparse: a step costs a clock for each synapse.
        thinning = self.pick(1, *[max(1, self.architecture.inputs // 32)] * 3)
        odds = self.odds((count, self.architecture.inputs)) // thinning
        if kind == "rates":
            return self.labelled(odds)
        draws = self.random.randint(HIGHEST_ODDS, size=(count, steps, odds.shape[1]))
        rasters = draws < odds[:, None]
        if self.architecture.replays:
            return self.of_lengths(
                rasters, [steps, *self.random.randint(steps, size=count - 1) + 1]
            )
        return self.from_rasters(rasters, given_targets=kind != "events")

    def of_lengths(self, rasters: np.ndarray, lengths: Sequence[int]) -> Samples:
        """The first steps of each raster, for a network that replays."""
        is_within = np.arange(rasters.shape[1]) < np.array(lengths)[:, None]
        events = Events.from_rasters(rasters & is_within[:, :, None])
        return self.labelled(replace(events, lengths=np.array(lengths)))

    def from_rasters(self, rasters: np.ndarray, given_targets: bool = False) -> Samples:
        """`rasters` is (samples, steps, inputs). Given targets are drawn here; replay has none."""
        if self.architecture.replays:
            return self.of_lengths(rasters, [self.fitting(rasters.shape[1])] * len(rasters))
        if given_targets:
            shape = (*rasters.shape[:2], self.architecture.classes)
            rasters = np.concatenate([rasters, self.random.random_sample(shape) < 0.4], axis=2)
        return self.labelled(Events.from_rasters(rasters, given_targets))

    def labelled(self, inputs: np.ndarray | Events) -> Samples:
        count = len(inputs.offsets) - 1 if isinstance(inputs, Events) else len(inputs)
        labels = self.random.randint(self.architecture.classes, size=count, dtype=np.int64)
        return Samples(inputs, labels, self.random.randint(2**32, size=count, dtype=np.uint32))
