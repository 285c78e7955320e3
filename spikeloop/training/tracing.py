"""One sample, a step at a time, on any engine, with every variable recorded."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from spikeloop.config.derive import settings_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Schema, Split
from spikeloop.golden_model import random_bits
from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.encoders import SpikeTrains, encode
from spikeloop.golden_model.engine import Engine, Job
from spikeloop.golden_model.network import FLAGS, SATURATING, Layer, Network
from spikeloop.golden_model.reference import run_steps
from spikeloop.golden_model.replay import Phase, phase_at
from spikeloop.golden_model.samples import Events, Mode, Samples, check_fit
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.interface.packets import sample_packet
from spikeloop.rtl.timing import longest_step
from spikeloop.support.errors import CheckFailed, InputError
from spikeloop.training.presenting import samples_of
from spikeloop.training.seeding import Purpose, sample_seeds

MAX_VALUES = 2**24  # steps times inputs and neurons
MAX_WEIGHT_HISTORY = 2**22  # steps times output weights
PHASES: tuple[Phase, ...] = get_args(Phase)
_WORD = 0xFFFF_FFFF


@dataclass(frozen=True, eq=False)
class Trace:
    """In real units. Row t is the value after step t."""

    trains: SpikeTrains
    layers: list[dict[str, np.ndarray]]  # each state variable, (steps, neurons)
    weights: list[np.ndarray]  # final
    weight_history: np.ndarray | None  # the output layer's, if small enough
    saturations: dict[str, int]
    phases: np.ndarray | None = None  # with replay: each step's place in `PHASES`

    @property
    def phase_steps(self) -> dict[str, int]:
        if self.phases is None:
            return {}
        counts = np.bincount(self.phases, minlength=len(PHASES)).tolist()
        return dict(zip(PHASES, counts, strict=True))


def check_trace_size(steps: int, network: Network) -> None:
    values = steps * (network.architecture.inputs + network.architecture.neurons)
    if values > MAX_VALUES:
        raise InputError(
            f"the trace would hold {values:,} values of each variable and the limit is "
            f"{MAX_VALUES:,}: trace fewer steps"
        )


def sample_of_row(config: Config, schema: Schema, row: Split) -> Samples:
    return samples_of(config, schema, row, _first_seed(config), config.encoding.steps)


def trains_of_row(config: Config, schema: Schema, network: Network, row: Split) -> SpikeTrains:
    return trains_of(network, settings_of(config), sample_of_row(config, schema, row))


def given_sample(
    config: Config, inputs: np.ndarray, targets: np.ndarray | None, label: int
) -> Samples:
    """The random bits are those of a training's first sample."""
    raster = inputs if targets is None else np.hstack([inputs, targets])
    events = Events.from_rasters(raster[None], has_targets=targets is not None)
    return Samples(events, np.array([label]), _first_seed(config))


def trains_of(network: Network, settings: Settings, sample: Samples) -> SpikeTrains:
    check_fit(network.architecture, sample, settings.steps)
    return encode(network.architecture, settings, sample, 0)


def through_the_phases(trains: SpikeTrains) -> SpikeTrains:
    """What a network that replays is given in each step, if it takes all three phases."""
    length, judged = len(trains.inputs), len(trains.targets)
    silence = np.zeros((judged - length, trains.inputs.shape[1]), bool)
    return trains._replace(
        inputs=np.vstack([trains.inputs, silence, trains.inputs]),
        targets=np.pad(trains.targets[length:], ((length, length), (0, 0))),
    )


def record(
    network: Network,
    settings: Settings,
    mode: Mode,
    trains: SpikeTrains,
    engine: Engine,
    on_step: Callable[[], object] = lambda: None,
) -> Trace:
    """What presenting the whole sample to a copy of `network`, at rest, does in each step.

    A sample with replay cannot be given to `engine` in parts, and the reference model takes it.
    """
    moving, steps = _at_rest(network), len(trains.inputs)
    if network.architecture.replays:
        job = Job(moving, replace(settings, steps=steps), mode, _part(trains, 0, 1))
        return _in_phases(moving, run_steps(job, trains), trains, on_step)

    def one_by_one() -> Iterator[int]:
        one_step = replace(settings, steps=1, settle_steps=0)
        for step in range(steps):
            learns = mode.learn and not mode.batch and step >= settings.settle_steps
            step_mode = Mode(mode.control, learns, reset=False)
            engine.present([Job(moving, one_step, step_mode, _part(trains, step, step + 1))])
            yield step

    found = _watch(moving, one_by_one(), trains, on_step)
    if mode.learn and mode.batch:  # offline, weights change only once the sample is over
        whole = Job(
            _at_rest(network), replace(settings, steps=steps), mode, _part(trains, 0, steps)
        )
        engine.present([whole])
        weights, saturations = whole.network.real_weights(), whole.network.saturations
        return replace(found, weights=weights, saturations=saturations)
    return found


def record_paused(
    job: Job, trains: SpikeTrains, device: Device, on_step: Callable[[], object]
) -> Trace:
    """The same from a simulated core that replays. `trains` only illustrate the job's sample."""
    network = _at_rest(job.network)
    return _in_phases(
        network, _single_steps(replace(job, network=network), device), trains, on_step
    )


def _single_steps(job: Job, device: Device) -> Iterator[int]:
    """The core decides whether it replays: it is stepped for as long as it is busy."""
    device.load(job.network)
    device.configure(job.settings)
    device.set_register("clear_saturations", 1)
    device.set_register("pause", 1)
    steps = int(job.samples.lengths(job.settings.steps)[0])
    with suppress(CheckFailed):  # a paused core takes the whole packet, but cannot answer yet
        device.link.exchange([sample_packet(job.samples, 0, job.mode, steps)], steps)
    step = 0
    while _took_step(device, step):
        device.fetch(job.network)
        for name in SATURATING:
            job.network.saturations[name] = device.register(f"{name}_saturations")
        yield step
        step += 1
    if step < steps + job.settings.judge_steps:
        raise CheckFailed(f"the core ended the sample after {step:,} steps")


def _took_step(device: Device, step: int) -> bool:
    device.set_register("single_step", 1)
    for _ in range(longest_step(device.design)):
        is_busy = device.register("busy")
        if device.register("steps_done") != step:
            return True
        if not is_busy:
            return False
    raise CheckFailed(f"the core did not finish step {step:,}")


def _at_rest(network: Network) -> Network:
    network = network.copy()
    network.reset_state()
    network.saturations = dict.fromkeys(network.saturations, 0)
    return network


def _in_phases(
    network: Network, steps: Iterator[int], trains: SpikeTrains, on_step: Callable[[], object]
) -> Trace:
    length, judged = len(trains.inputs), len(trains.targets)
    found = _watch(network, steps, through_the_phases(trains), on_step)
    phases = (phase_at(step, length, judged - length) for step in range(len(found.trains.inputs)))
    return replace(found, phases=np.array([PHASES.index(each) for each in phases], np.int8))


def _watch(
    network: Network, steps: Iterator[int], trains: SpikeTrains, on_step: Callable[[], object]
) -> Trace:
    """`steps` advances the network, and may end before the trains do."""
    most, arithmetic = len(trains.inputs), arithmetic_of(network.architecture)
    layers = [_empty_record(layer, most) for layer in network.layers]
    fits = most * network.output.weights.size <= MAX_WEIGHT_HISTORY
    history = np.zeros((most, *network.output.weights.shape)) if fits else None
    taken = slice(0)
    for step in steps:
        for layer, values in zip(network.layers, layers, strict=True):
            for name, raw in layer.state.items():
                values[name][step] = raw if name in FLAGS else raw * arithmetic.state_unit
        if history is not None:
            history[step] = network.output.weights * arithmetic.weight_unit(True)
        taken = slice(step + 1)
        on_step()
    return Trace(
        trains._replace(inputs=trains.inputs[taken], targets=trains.targets[taken]),
        [{name: values[taken] for name, values in each.items()} for each in layers],
        network.real_weights(),
        None if history is None else history[taken],
        network.saturations,
    )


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
