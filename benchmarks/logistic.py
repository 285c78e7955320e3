"""Logistic regression as a baseline, with every choice made on the validation part."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from spikeloop.data.dataset import Dataset, Recordings, Split

INVERSE_PENALTIES = 10.0 ** np.arange(-3, 4)  # scikit-learn's C


@dataclass(frozen=True)
class Baseline:
    """It sees a recording as its events on each channel, counted in `windows` equal parts."""

    fit: Pipeline
    channels: int
    windows: int
    loss: float

    @classmethod
    def fitted(cls, dataset: Dataset, windows: Sequence[int] = (1,)) -> "Baseline":
        """The lowest validation loss, which is steadier than accuracy on a small set."""
        fits = (fit for count in windows for fit in _fits(dataset, count))
        return min(fits, key=lambda each: each.loss)

    def accuracy(self, split: Split) -> float:
        return self.fit.score(_rows(split, self.channels, self.windows), split.labels)


def _fits(dataset: Dataset, windows: int) -> Iterator[Baseline]:
    channels = dataset.schema.inputs
    rows, held_out = (
        _rows(part, channels, windows) for part in (dataset.train, dataset.validation)
    )
    for scaler in (StandardScaler(), make_pipeline(MinMaxScaler(), StandardScaler(with_std=False))):
        fit = make_pipeline(scaler, LogisticRegression(max_iter=10_000, warm_start=True))
        previous = np.inf
        for inverse_penalty in INVERSE_PENALTIES:
            fit.set_params(logisticregression__C=inverse_penalty).fit(rows, dataset.train.labels)
            odds = fit.predict_proba(held_out)
            loss = log_loss(dataset.validation.labels, odds, labels=fit.classes_)
            if loss > previous:  # it has begun to overfit
                break
            yield Baseline(copy.deepcopy(fit), channels, windows, loss)
            previous = loss


def _rows(split: Split, channels: int, windows: int) -> np.ndarray:
    if isinstance(split.features, Recordings):
        return split.features.counts(channels, windows).astype(float)
    return np.asarray(split.features, dtype=float)
