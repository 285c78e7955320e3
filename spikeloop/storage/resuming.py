"""Which settings may change once a checkpoint exists, and going on with its training."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from spikeloop.config.loading import changed, flattened
from spikeloop.config.schema import Config
from spikeloop.config.writing import value_text
from spikeloop.data.dataset import Dataset
from spikeloop.golden_model.network import Network
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.support.errors import InputError
from spikeloop.training.engines import EngineName
from spikeloop.training.run import Run

LEARNED_ON = "learned on"  # the data fingerprint of a network that went on to other samples
_SIZES = ("network.inputs", "network.classes")
# The data may move or be saved another way: its fingerprint is compared instead.
_FREE_ON_RESUMING = ("data.", "evaluation.", "hardware.", "learning.epochs", *_SIZES)
_BUILT_INTO_THE_NETWORK = (
    "network.",
    "neuron.",
    "controller.tau_u_ms",
    "controller.u_th",
    "controller.hidden_gain",
    "weights.",
    "mismatch.",
    "encoding.kind",
    "encoding.dt_ms",
    "encoding.bias_inputs",
)


def reconfigured(checkpoint: Checkpoint, overrides: Mapping[str, Any]) -> Checkpoint:
    """For using a trained network. Formats may change only for one that is not yet quantized."""
    config = changed(checkpoint.config, overrides)
    locked = _BUILT_INTO_THE_NETWORK + (() if checkpoint.is_floating else ("precision.",))
    for name, change in _changes(checkpoint.config, config).items():
        is_other_kind = name == "learning.mode" and config.replays != checkpoint.config.replays
        if name.startswith(locked) or is_other_kind:
            raise InputError(f"{change}, and it is built into the trained network")
    return replace(checkpoint, config=config, network=with_buffer_of(config, checkpoint.network))


def with_buffer_of(config: Config, network: Network) -> Network:
    """The same layers. No weight depends on the size of the replay buffer."""
    if not config.replays:
        return network
    resized = replace(network.architecture, buffer_steps=config.encoding.steps)
    return replace(network, architecture=resized)


def check_resumable(checkpoint: Checkpoint, config: Config, engine: EngineName) -> None:
    """Refuse whatever would make the result differ from an unbroken run's."""
    if checkpoint.data_fingerprint == LEARNED_ON:
        raise InputError(
            "cannot resume: this network has since learned from other samples; "
            "to go on from its weights, use --weights"
        )
    if checkpoint.is_floating != (engine == "float"):
        engines = "float" if checkpoint.is_floating else "fixed or rtl"
        raise InputError(f"cannot resume: this checkpoint's engine is {engines}, not {engine}")
    for name, change in _changes(checkpoint.config, config).items():
        if not name.startswith(_FREE_ON_RESUMING):
            raise InputError(f"cannot resume: {change}; to go on from its weights, use --weights")


def resumed(checkpoint: Checkpoint, config: Config, dataset: Dataset, engine: EngineName) -> Run:
    check_resumable(checkpoint, config, engine)
    if dataset.fingerprint() != checkpoint.data_fingerprint:
        raise InputError(
            "cannot resume: the data, or its split or scaling, is not what this checkpoint was "
            "trained on"
        )
    network = checkpoint.network.copy()
    run = Run(config, dataset, network, checkpoint.presented, list(checkpoint.curve))
    learning = config.learning
    if run.total < run.presented:
        raise InputError(
            f"cannot resume: learning.epochs={learning.epochs:g} is {run.total:,} samples, "
            f"and the checkpoint has already seen {run.presented:,}"
        )
    if run.total != checkpoint.total and run.presented:
        if learning.schedule != "constant":
            raise InputError(
                "cannot resume with other learning.epochs: the rate has been falling toward the "
                "old end (learning.schedule); to go on from its weights, use --weights"
            )
        if learning.mode == "offline" and run.presented % learning.batch:
            raise InputError(
                "cannot resume with more learning.epochs: the training ended on a part of a "
                "batch; to go on from its weights, use --weights"
            )
    return run


def _changes(old: Config, new: Config) -> dict[str, str]:
    before, after = flattened(old.model_dump()), flattened(new.model_dump())
    return {
        name: f"{name} is {value_text(value)} in the checkpoint, not {value_text(after[name])}"
        for name, value in before.items()
        if value != after[name]
    }
