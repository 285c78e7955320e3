"""The golden model, one step at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeloop.api.feed import Feed
from spikeloop.api.variables import Variables
from spikeloop.commands.arguments import check_choice
from spikeloop.commands.model import Model
from spikeloop.commands.sources import ConfigSource, Inputs, Overrides
from spikeloop.config.derive import training_mode_of
from spikeloop.config.schema import Config
from spikeloop.data.messages import listed
from spikeloop.data.schema import ClassName
from spikeloop.golden_model import dynamics, learning
from spikeloop.golden_model.encoders import SpikeTrains
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.reference import run_steps
from spikeloop.golden_model.replay import Phase, phase_at, tapped
from spikeloop.golden_model.samples import TEST, Events, Samples
from spikeloop.golden_model.settings import Settings
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.storage.resuming import LEARNED_ON
from spikeloop.storage.traces import checked_raster
from spikeloop.support.errors import InputError
from spikeloop.training.tracing import through_the_phases, trains_of


@dataclass(frozen=True, eq=False)
class Step:
    """What went into a step and came out of it. The variables are in `Stepper.layers`.

    Attributes:
        number: Its place in the sample, from 0.
        inputs: Which inputs spiked, bias inputs last.
        targets: Which classes' targets spiked.
        control: What each output neuron's controllers fed back: +1, 0 or -1.
        counts: Each class's output spikes in this sample so far.
        phase: With replay, `"listen"`, `"judge"` or `"replay"`. Steps are numbered through them.
        taps: With replay, which of the first layer's inputs spiked: `inputs` at each delay in turn.
    """

    number: int
    inputs: np.ndarray
    targets: np.ndarray
    control: np.ndarray
    counts: np.ndarray
    phase: Phase | None = None
    taps: np.ndarray | None = None


class Stepper:
    """The reference model, which takes a step each time that its iterator is advanced.

    Between two steps every variable can be read or changed. Left alone, it computes the same bits
    as `Model.learn(shuffle=False)`, and so as the core: the learning rates are the config's, held
    constant. Offline, the weights move in the last step of each `learning.batch` samples. With
    replay, a sample always starts at rest, and ends with the judging unless it is replayed.

    Args:
        config: A preset, a YAML file or a `Config`, for the network that `train` starts from; or
            a `Model`, whose network is copied.
        overrides: Keys to change, such as `{"learning.rate": 0.01}`.
        engine: `"fixed"` or `"float"`. By default a model's own, and fixed point for a config.
        data: For a config: the data that gives the sizes and the scaling, as for `train`. Where
            there is none, a row holds levels from 0 to 1 and the classes are numbered from 0.
        labels: As for `train`.
        label: As for `train`.

    Attributes:
        layers: The `Variables` of each hidden layer, and then of the output layer.
        output: The last of these.
        samples: Labelled samples so far, a model's included. It seeds the next one's spikes.
    """

    def __init__(
        self,
        config: ConfigSource | Model | None = None,
        overrides: Overrides = None,
        *,
        engine: Literal["fixed", "float"] | None = None,
        data: Any = None,
        labels: Any = None,
        label: str | int | None = None,
    ) -> None:
        check_choice("engine", engine, ("fixed", "float"))
        self._feed = Feed(Inputs(config, overrides, data, labels, label), engine)
        self._network = network = self._feed.network
        self.layers = tuple(Variables(network, index) for index in range(len(network.layers)))
        self.output = self.layers[-1]
        self.samples = self._feed.seen
        self._current: SpikeTrains | None = None
        # Offline: the sums of the open batch, and how many samples they cover.
        self._totals = [np.zeros_like(layer.weights) for layer in network.layers]
        self._batched = 0

    @property
    def config(self) -> Config:
        """The resolved config."""
        return self._feed.config

    @property
    def class_names(self) -> tuple[ClassName, ...]:
        """The classes, in the order of the output neurons."""
        return self._feed.schema.class_names

    @property
    def saturations(self) -> dict[str, int]:
        """How often each variable has not fitted its format."""
        return dict(self._network.saturations)

    def present(
        self, row: Any, label: ClassName | None = None, *, learn: bool = True
    ) -> Iterator[Step]:
        """Begin a sample, and return an iterator over its steps.

        Args:
            row: One row of features, one image or one Tonic event array.
            label: Its class. Without one, the neurons start at rest and the controllers are off,
                as in `Model.predict`.
            learn: False keeps the controllers on, but the weights as they are.
        """
        labelled = label is not None
        labels, first = ([label], self.samples) if labelled else (None, 0)
        samples = self._feed.samples(_as_data(row), labels, first)
        return self._begin(samples, self._feed.settings(labelled=labelled), labelled, learn)

    def present_spikes(
        self,
        inputs: ArrayLike,
        targets: ArrayLike | None = None,
        *,
        label: ClassName | None = None,
        learn: bool = True,
    ) -> Iterator[Step]:
        """Begin a sample of given spikes, and return an iterator over its steps.

        Args:
            inputs: 0 or 1, (steps, inputs), bias inputs included.
            targets: 0 or 1, (steps, classes). By default they are drawn for `label`, and with
                neither, the neurons start at rest and the controllers are off. Replay takes none.
            label: The class, which `controller.one_sided` needs. By default it is the one with
                the most target spikes.
            learn: False keeps the controllers on, but the weights as they are.
        """
        architecture = self._network.architecture
        raster = _raster("inputs", inputs, None, architecture.inputs)
        number, labelled = 0, targets is not None or label is not None
        if targets is not None:
            wanted = _raster("targets", targets, len(raster), architecture.classes)
            raster, number = np.hstack([raster, wanted]), int(wanted.sum(axis=0).argmax())
        if label is not None:
            if np.ndim(label) or label not in self.class_names:
                raise InputError(f"{label!r} is none of the classes ({listed(self.class_names)})")
            number = self.class_names.index(label)
        events = Events.from_rasters(raster[None], has_targets=targets is not None)
        seeds = self._feed.seeds(self.samples * labelled, 1, labelled=labelled)
        settings = replace(self._feed.settings(labelled=labelled), steps=len(raster))
        return self._begin(Samples(events, np.array([number]), seeds), settings, labelled, learn)

    def reset(self) -> None:
        """Put the neurons and controllers at rest."""
        self._network.reset_state()

    def to_model(self) -> Model:
        """A copy of the network as it is now, to test, save or turn into Verilog."""
        if len(self.class_names) < 2:
            raise InputError("a Model needs two classes or more, and this network has one")
        network, seen = self._network.copy(), self.samples
        return Model(Checkpoint(self.config, self._feed.schema, network, LEARNED_ON, seen, seen))

    def _begin(
        self, samples: Samples, settings: Settings, labelled: bool, learn: bool
    ) -> Iterator[Step]:
        mode = training_mode_of(self.config) if labelled else TEST
        trains = trains_of(self._network, settings, samples)
        if not labelled:
            trains = trains._replace(targets=np.zeros_like(trains.targets))
        if mode.reset:  # now and not in the first step, so that a user can set the initial state
            self.reset()
        self._current = trains
        self.samples += labelled
        mode = replace(mode, learn=mode.learn and learn, reset=False)
        steps = self._phases if self.config.replays else self._steps
        return steps(Job(self._network, settings, mode, samples), trains)

    def _steps(self, job: Job, trains: SpikeTrains) -> Iterator[Step]:
        network, settings = job.network, job.settings
        is_offline = job.mode.learn and job.mode.batch > 0
        steps = run_steps(job, trains, self._totals if is_offline else None)
        counts = np.zeros(network.architecture.classes, np.int64)
        for number in range(settings.steps):
            self._check_is_current(trains)
            control = dynamics.control_signal(network, settings, trains.label)
            next(steps)
            counts = counts + dynamics.class_spikes(network)
            if is_offline and number == settings.steps - 1:
                self._add_to_batch(job, int(trains.rounding_draws[0]))
            inputs, targets = trains.inputs[number], trains.targets[number]
            yield Step(number, inputs, targets, control.astype(np.int64), counts.copy())

    def _phases(self, job: Job, trains: SpikeTrains) -> Iterator[Step]:
        network, settings = job.network, job.settings
        length, given = len(trains.inputs), through_the_phases(trains)
        heard = tapped(trains.inputs, network.architecture.taps, settings.tap_steps)
        taps = through_the_phases(trains._replace(inputs=heard)).inputs
        self._check_is_current(trains)
        if any(values.any() for layer in network.layers for values in layer.state.values()):
            raise InputError("with replay a sample starts at rest: set state after its first step")
        steps, counts = run_steps(job, trains), np.zeros(network.architecture.classes, np.int64)
        for number in range(len(trains.targets) + length * job.mode.learn):
            self._check_is_current(trains)
            phase = phase_at(number, length, settings.judge_steps)
            control = dynamics.control_signal(network, settings, trains.label) * (phase == "judge")
            if next(steps, None) is None:
                return
            counts = counts + dynamics.class_spikes(network)
            spikes = given.inputs[number], given.targets[number]
            yield Step(
                number, *spikes, control.astype(np.int64), counts.copy(), phase, taps[number]
            )

    def _check_is_current(self, trains: SpikeTrains) -> None:
        if self._current is not trains:
            raise InputError("this sample cannot go on: a later one has begun")

    def _add_to_batch(self, job: Job, draw: int) -> None:
        self._batched += 1
        if self._batched == job.mode.batch:
            for layer, total in zip(job.network.layers, self._totals, strict=True):
                learning.learn_from_batch(
                    job.network, layer, job.settings, total, self._batched, draw
                )
                total[...] = 0
            self._batched = 0


def _as_data(row: Any) -> Any:
    """A data frame's row keeps its column names, by which its features are matched."""
    if hasattr(row, "to_frame"):
        return row.to_frame().T
    if not hasattr(row, "columns"):
        return [row]
    if len(row) != 1:
        raise InputError(f"a sample is one row, and this data frame has {len(row):,}")
    return row


def _raster(name: str, given: ArrayLike, steps: int | None, channels: int) -> np.ndarray:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    raster = checked_raster("the spikes", name, array)
    if raster.shape != (needed := (steps or len(raster), channels)):
        raise InputError(f"{name} has the shape {raster.shape}, but the network needs {needed}")
    return raster
