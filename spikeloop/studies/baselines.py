"""The paper's two baselines, trained with Adam on the cross-entropy.

A leaky integrator is linear, so its potential averaged over a sample is W z, where z weighs each
input spike by how much of that average it goes on to cause. One backward pass through the steps
gives those factors, and the gradient through time is then exactly (softmax - label) z^T.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from spikeloop.config.derive import nominal_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset, Split
from spikeloop.golden_model import readout
from spikeloop.studies.trials import Details, Figures, Milestone, Outcome, Trial
from spikeloop.training.seeding import Purpose, generator

ADAM_DECAYS, ADAM_EPSILON = (0.9, 0.999), 1e-8
DRAWS_AT_A_TIME = 2**20


def spike_influence(steps: int, tau_c: float, tau_m: float) -> np.ndarray:
    """The derivative of an integrator's mean potential by its input at each step."""
    influence, by_potential, by_current = np.empty(steps), 0.0, 0.0
    for step in reversed(range(steps)):
        by_potential = (1 - 1 / tau_m) * by_potential + 1 / steps
        by_current = (1 - 1 / tau_c) * by_current + by_potential
        influence[step] = by_current
    return influence


def train_baselines(trials: Sequence[Trial], dataset: Dataset) -> list[Outcome]:
    """The trials differ only in their seeds, which are the first axis of every array."""
    learning, labels = trials[0].config.learning, dataset.train.labels
    inputs = zip(*(_inputs(trial, dataset) for trial in trials), strict=True)
    train, validation, test = map(np.stack, inputs)
    shape = train.shape[-1], dataset.schema.classes
    weights = np.stack([_initial_weights(trial.config, shape, dataset) for trial in trials])
    optimizer, one_hot = _Adam(weights, learning.rate), np.eye(shape[1])[labels]
    each_seed = np.arange(len(trials))[:, None]

    history = [_figures(validation @ weights, dataset.validation)]
    for epoch in range(math.ceil(learning.epochs)):
        generators = [generator(trial.config.seed, Purpose.ORDER, epoch) for trial in trials]
        order = np.stack([each.permutation(len(labels)) for each in generators])
        features, wanted = train[each_seed, order], one_hot[order]
        for start in range(0, len(labels), learning.batch):
            batch = np.s_[:, start : start + learning.batch]
            error = softmax(features[batch] @ weights, axis=-1) - wanted[batch]
            optimizer.step(features[batch].transpose(0, 2, 1) @ error / error.shape[1])
        history.append(_figures(validation @ weights, dataset.validation))

    logits = test @ weights
    return [
        Outcome(
            validation=history[-1][index],
            test=tested,
            details=Details(
                curve=[
                    Milestone(samples=epoch * len(labels), validation=figures[index])
                    for epoch, figures in enumerate(history)
                ],
                predictions=logits[index].argmax(axis=1).tolist(),
            ),
        )
        for index, tested in enumerate(_figures(logits, dataset.test))
    ]


def _inputs(trial: Trial, dataset: Dataset) -> list[np.ndarray]:
    """Each split as the model sees it, from one Poisson draw of each sample."""
    config, encoding = trial.config, trial.config.encoding
    low, high = np.array(encoding.input_hz) * encoding.dt_ms / 1000  # spikes a step
    nominal = nominal_of(config)
    influence = spike_influence(encoding.steps, nominal.tau_c, nominal.tau_m)
    inputs = []
    for part, split in enumerate((dataset.train, dataset.validation, dataset.test)):
        random = generator(config.seed, Purpose.TRAINING_SPIKES, part + 1)
        odds = low + (high - low) * dataset.schema.scale(np.asarray(split.features)).astype(float)
        if trial.method == "readout":
            rates = random.binomial(encoding.steps, odds) / (encoding.steps * high)
            inputs.append(np.column_stack([rates, np.ones(len(rates))]))  # and a bias
            continue
        chunks = np.array_split(odds, -(-odds.size * encoding.steps // DRAWS_AT_A_TIME))
        spikes = (random.rand(*chunk.shape, encoding.steps) < chunk[..., None] for chunk in chunks)
        inputs.append(np.concatenate([(each * influence).sum(axis=-1) for each in spikes]))
    return inputs


def _initial_weights(config: Config, shape: tuple[int, int], dataset: Dataset) -> np.ndarray:
    return generator(config.seed, Purpose.WEIGHTS).normal(0, dataset.schema.inputs**-0.5, shape)


def _figures(all_logits: np.ndarray, split: Split) -> list[Figures]:
    return [
        Figures(
            accuracy=readout.credit(logits, split.labels).mean(),
            cross_entropy=readout.cross_entropy(logits, split.labels).mean(),
        )
        for logits in all_logits
    ]


class _Adam:
    """Kingma and Ba (2015). Changes `weights` in place."""

    def __init__(self, weights: np.ndarray, rate: float) -> None:
        self.weights, self.rate, self.steps = weights, rate, 0
        self.mean, self.square = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, gradient: np.ndarray) -> None:
        first, second = ADAM_DECAYS
        self.steps += 1
        self.mean += (1 - first) * (gradient - self.mean)
        self.square += (1 - second) * (gradient**2 - self.square)
        spread = np.sqrt(self.square / (1 - second**self.steps)) + ADAM_EPSILON
        self.weights -= self.rate / (1 - first**self.steps) * self.mean / spread
