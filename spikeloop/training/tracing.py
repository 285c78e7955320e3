"""One sample, a step at a time, on any engine, with every variable recorded."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spikeloop.config.derive import settings_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Schema, Split
from spikeloop.golden_model import random_bits
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.encoders import SpikeTrains, encode
from spikeloop.golden_model.engine import Engine, Job
from spikeloop.golden_model.network import FLAGS, Layer, Network
from spikeloop.golden_model.samples import Events, Mode, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.support.errors import InputError
from spikeloop.training.presenting import samples_of
from spikeloop.training.seeding import Purpose, sample_seeds

MAX_VALUES = 2**24  # steps times inputs and neurons
MAX_WEIGHT_HISTORY = 2**22  # steps times output weights
_WORD = 0xFFFF_FFFF


@dataclass(frozen=True, eq=False)
class Trace:
    """In real units. Row t is the value after step t."""

    trains: SpikeTrains
    layers: list[dict[str, np.ndarray]]  # each state variable, (steps, neurons)
    weights: list[np.ndarray]  # final
    weight_history: np.ndarray | None  # the output layer's, if small enough
    saturations: dict[str, int]


def check_trace_size(steps: int, network: Network) -> None:
    values = steps * (network.architecture.inputs + network.architecture.neurons)
    if values > MAX_VALUES:
        raise InputError(
            f"the trace would hold {values:,} values of each variable and the limit is "
            f"{MAX_VALUES:,}: trace fewer steps"
        )


def trains_of_row(config: Config, schema: Schema, network: Network, row: Split) -> SpikeTrains:
    settings = settings_of(config)
    samples = samples_of(config, schema, row, _first_seed(config), settings.steps)
    return encode(network.architecture, settings, samples, 0)


def given_trains(
    config: Config, network: Network, inputs: np.ndarray, targets: np.ndarray, label: int
) -> SpikeTrains:
    """The rounding bits are those of a training's first sample."""
    events = Events.from_rasters(np.hstack([inputs, targets])[None], has_targets=True)
    samples = Samples(events, np.array([label]), _first_seed(config))
    return encode(network.architecture, replace(settings_of(config), steps=len(inputs)), samples, 0)


def record(
    network: Network,
    settings: Settings,
    mode: Mode,
    trains: SpikeTrains,
    engine: Engine,
    on_step: Callable[[], object] = lambda: None,
) -> Trace:
    """What presenting the whole sample to a copy of `network`, at rest, does in each step."""
    network = network.copy()
    network.reset_state()
    network.saturations = dict.fromkeys(network.saturations, 0)
    at_rest, steps = network.copy(), len(trains.inputs)
    layers = [_empty_record(layer, steps) for layer in network.layers]
    fits = steps * network.output.weights.size <= MAX_WEIGHT_HISTORY
    history = np.zeros((steps, *network.output.weights.shape)) if fits else None
    arithmetic = arithmetic_of(network.architecture)
    one_step = replace(settings, steps=1, settle_steps=0)
    for step in range(steps):
        learns = mode.learn and not mode.batch and step >= settings.settle_steps
        step_mode = Mode(mode.control, learns, reset=False)
        engine.present([Job(network, one_step, step_mode, _part(trains, step, step + 1))])
        for layer, values in zip(network.layers, layers, strict=True):
            for name, raw in layer.state.items():
                values[name][step] = raw if name in FLAGS else raw * arithmetic.state_unit
        if history is not None:
            history[step] = network.output.weights * arithmetic.weight_unit(True)
        on_step()
    if mode.learn and mode.batch:  # offline, weights change only once the sample is over
        network = at_rest
        engine.present(
            [Job(network, replace(settings, steps=steps), mode, _part(trains, 0, steps))]
        )
    return Trace(trains, layers, network.real_weights(), history, network.saturations)


def _first_seed(config: Config) -> np.ndarray:
    return sample_seeds(config.seed, Purpose.TRAINING_SPIKES, np.arange(1))


def _empty_record(layer: Layer, steps: int) -> dict[str, np.ndarray]:
    shape = steps, layer.shape.neurons
    return {name: np.zeros(shape, np.int8 if name in FLAGS else float) for name in layer.state}


def _part(trains: SpikeTrains, start: int, stop: int) -> Samples:
    raster = np.hstack([trains.inputs[start:stop], trains.targets[start:stop]])
    seed = seed_with_first_draw(int(trains.rounding_draws[start]))
    events = Events.from_rasters(raster[None], has_targets=True)
    return Samples(events, np.array([trains.label]), np.array([seed], np.uint32))


def seed_with_first_draw(draw: int) -> int:
    """Undoes `stream_states`, so that a step taken alone rounds as it does within its sample."""
    seed = draw << random_bits.DRAW_BITS
    for _ in range((random_bits.ROUNDING_STREAM + 1) * random_bits.SEED_ROUNDS):
        seed = (seed - random_bits.SEED_INCREMENT) & _WORD
        for shift in (5, 10, 20):
            seed ^= (seed << shift) & _WORD
        seed ^= seed >> 17
        for shift in (13, 26):
            seed ^= (seed << shift) & _WORD
    return seed
