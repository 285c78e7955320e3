"""Scenarios that put values at the ends of their ranges, and exactly on their thresholds.

To aim at a threshold, a copy of the model looks one step ahead. That chooses parameters; the
core still has to compute the values that meet them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spikeloop.cocotb_tests.scenarios.bench import Bench
from spikeloop.cocotb_tests.stimulus import HIGHEST_ODDS, Stimulus
from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.fixed_point import signed_range
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import run_steps
from spikeloop.golden_model.samples import ONLINE, Events, Samples
from spikeloop.golden_model.settings import Settings

THRESHOLDS = {"v_th": ("v", "s"), "u_th_p": ("u_p", "s_p"), "u_th_n": ("u_n", "s_n")}


async def saturation(bench: Bench) -> None:
    """Push every variable past each end of its range. Then make every controller spike."""
    board, draw, architecture = bench.board, bench.draw, bench.draw.architecture
    fastest = Settings(2, 0, 0, rate=draw.rate(255, True), hidden_rate=draw.rate(255, False))
    await board.configure(replace(fastest, steps=draw.fitting(2), gate=-math.inf, judge_steps=1))
    for sign in (1, -1):
        network = _at_the_limit(draw, board.model, sign)
        raster = np.ones((1, 2, architecture.inputs + architecture.classes), dtype=bool)
        raster[:, :, architecture.inputs :] = sign < 0
        if not bench.replays:
            await _step_from(bench, network, draw.labelled(Events.from_rasters(raster, True)))
            continue
        odds, samples = (
            HIGHEST_ODDS * (sign < 0),
            draw.from_rasters(raster[:, :, : architecture.inputs]),
        )
        await board.configure(replace(board.settings, target_low=odds, target_high=odds))
        await _step_from(bench, network, samples)
        if sign > 0 and architecture.hidden:
            await _step_from(bench, _with_lowest_output_weights(draw, network), samples)
    await board.mirror.set_registers({"clear_saturations": 1})

    _, highest = signed_range(draw.precision.state_bits)
    for one_sided in (False, True):
        await board.configure(replace(board.settings, one_sided=one_sided))
        for winner, sides in ((0, "p"), (-1, "n"), (None, "pn")):
            network = board.model.copy()
            for side in "pn":
                for name in "ju":
                    network.output.state[f"{name}_{side}"][:] = highest * (2 * (side in sides) - 1)
            _favour(network, winner, highest)
            silence = np.zeros((1, 2, architecture.inputs), dtype=bool)
            await _step_from(bench, network, draw.from_rasters(silence))


async def _step_from(bench: Bench, network: Network, samples: Samples) -> None:
    """A core that replays starts at rest, and gets the network's state in every pause instead."""

    async def load_again() -> None:
        await bench.board.load(bench.writable(network))

    await bench.board.load(network)
    await bench.board.step_through(samples, ONLINE, between=load_again if bench.replays else None)


def _with_lowest_output_weights(draw: Stimulus, network: Network) -> Network:
    """The spikes of hidden neurons and positive controllers then push the held currents down."""
    network = network.copy()
    lowest, _ = signed_range(draw.precision.state_bits)
    network.output.weights[:] = signed_range(draw.precision.weight_bits)[0]
    network.output.state["i_ff"][:] = lowest
    for layer in network.layers[:-1]:
        layer.state["i_fb"][:] = lowest
    return network


def _at_the_limit(draw: Stimulus, network: Network, sign: int) -> Network:
    network = network.copy()
    ends = signed_range(draw.precision.state_bits)[::sign]
    for layer in network.layers:
        layer.weights[:, draw.rows(layer)] = signed_range(draw.precision.weight_bits)[sign > 0]
        values = {"s": 0, "active": 1, "s_p": sign > 0, "s_n": sign < 0}
        values |= {"j_p": ends[0], "u_p": ends[0]}
        for name, array in layer.state.items():
            array[:] = values.get(name, ends[1])
        if draw.design.constants is None:
            for array in layer.parameters.values():
                array[:] = 1
    return network


def _favour(network: Network, winner: int | None, highest: int) -> None:
    """Make one class spike alone, or all of them, and half of every hidden layer."""
    for layer in network.layers:
        index = np.arange(layer.shape.neurons)
        chosen = index % 2 == 0
        if layer.shape.is_output:
            classes = index // network.architecture.population
            chosen = classes == (classes if winner is None else classes[winner])
        for name in ("i_ff", "i_fb", "v"):
            layer.state[name] = np.where(chosen, highest, -highest)


async def thresholds(bench: Bench) -> None:
    """One-step samples in which each comparison meets equal values, or values one apart."""
    board, draw = bench.board, bench.draw
    for number in range(bench.amount(48, least=4)):
        network, settings = draw.wild_network(board.model), draw.wild_settings(1)
        samples, settings = _odds_on_their_draws(draw, replace(settings, judge_steps=1))
        _charge(draw, network)
        if bench.replays:
            network.reset_state()
        settings = _gates_on_a_current(draw, network, settings, samples, number)
        _thresholds_on_their_values(draw, network, settings, samples)
        await board.load(network)
        await board.configure(settings)
        await board.step_through(samples, ONLINE, between=partial(_aim_again, bench, samples))


async def _aim_again(bench: Bench, samples: Samples) -> None:
    """With replay, the step is followed by one of judging and one of replay."""
    board, draw = bench.board, bench.draw
    network = draw.wild_state(board.model)
    _charge(draw, network)
    network = bench.writable(network)
    _thresholds_on_their_values(draw, network, board.settings, samples, (board.step or 0) + 1)
    await board.load(network)


def _charge(draw: Stimulus, network: Network) -> None:
    """Positive, moderate values, where the thresholds and the gates are."""
    _, highest = signed_range(draw.precision.state_bits)
    for layer in network.layers:
        size = layer.shape.neurons
        for name in sorted(layer.state.keys() & {"s", "s_p", "s_n"}):
            layer.state[name] &= draw.random.random_sample(size) < 0.2
        for name in sorted(layer.state.keys() & {"v", "u_p", "u_n"}):
            layer.state[name] = draw.random.randint(highest // 2 + 1, size=size, dtype=np.int64)


def _ahead(network: Network, settings: Settings, samples: Samples, step: int = 0) -> Network:
    """What this step of the sample makes of the network."""
    trial = network.copy()
    trains = encode(network.architecture, settings, samples, 0)
    for taken in run_steps(Job(trial, settings, ONLINE, samples), trains):
        if taken == step:
            break
        trial.layers[:] = network.copy().layers
    return trial


def _thresholds_on_their_values(
    draw: Stimulus, network: Network, settings: Settings, samples: Samples, step: int = 0
) -> None:
    if draw.design.constants is not None:
        return
    _, highest = signed_range(draw.precision.state_bits)
    for index, layer in enumerate(network.layers):
        for names in [["v_th"], ["u_th_p", "u_th_n"]][: 1 + layer.shape.is_output]:
            state = _ahead(network, settings, samples, step).layers[index].state
            for name in names:
                value, spiked = THRESHOLDS[name]
                aimed = state[value] - draw.random.randint(2, size=layer.shape.neurons)
                # After a spike the threshold is part of the value, and has to stay.
                movable = (layer.state[spiked] == 0) & (aimed > 0) & (aimed < highest)
                layer.parameters[name] = np.where(movable, aimed, layer.parameters[name])


def _gates_on_a_current(
    draw: Stimulus, network: Network, settings: Settings, samples: Samples, number: int
) -> Settings:
    if not draw.architecture.hidden:
        return settings
    state = _ahead(network, settings, samples).layers[0].state
    currents = state["i_ff"] + state["i_fb"]
    _, highest = signed_range(draw.precision.state_bits)
    current = currents[np.argmax((state["v"] > 0) & (abs(currents) < highest))]
    below, above = ((0, 1), (1, 0), (1, 1))[number % 3]
    unit = draw.arithmetic.state_unit
    return replace(settings, gate=(current - below) * unit, gate_high=(current + above) * unit)


def _odds_on_their_draws(draw: Stimulus, settings: Settings) -> tuple[Samples, Settings]:
    """Odds that are just enough for a spike in the first step, or just too little."""
    architecture = draw.architecture
    samples = draw.samples(1, 1, "rates")

    def spikes(odds: np.ndarray) -> np.ndarray:
        trial = replace(samples, inputs=odds[None, :-2].astype(np.uint16))
        targets = replace(settings, target_low=odds[-2], target_high=odds[-1])
        trains = encode(architecture, targets, trial, 0)
        label = samples.labels[0]
        return np.append(trains.inputs[0], trains.targets[-1, [label - 1, label]])

    odds = _largest_silent(spikes, architecture.inputs + 2)
    odds = np.minimum(odds + draw.random.randint(2, size=len(odds)), HIGHEST_ODDS)
    settings = replace(settings, target_low=int(odds[-2]), target_high=int(odds[-1]))
    return replace(samples, inputs=odds[None, :-2].astype(np.uint16)), settings


def _largest_silent(spikes: Callable[[np.ndarray], np.ndarray], channels: int) -> np.ndarray:
    odds = np.zeros(channels, dtype=np.int64)
    for bit in reversed(range(HIGHEST_ODDS.bit_length())):
        odds = np.where(spikes(odds | 1 << bit), odds, odds | 1 << bit)
    return odds
