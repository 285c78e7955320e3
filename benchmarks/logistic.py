"""Logistic regression as a baseline, with no choice made on the test part."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from spikeloop.data.dataset import Dataset, Recordings, Split

INVERSE_PENALTIES = 10.0 ** np.arange(-3, 4)  # scikit-learn's C
FEW_ROWS = 1000  # outside the test part; the validation part of so few is too small to choose on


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
        rows = len(dataset.train) + len(dataset.validation)
        if rows <= FEW_ROWS and not isinstance(dataset.train.features, Recordings):
            return _cross_validated(dataset)
        fits = (fit for count in windows for fit in _fits(dataset, count))
        return min(fits, key=lambda each: each.loss)

    def accuracy(self, split: Split) -> float:
        return self.fit.score(_rows(split, self.channels, self.windows), split.labels)


def _scalers() -> tuple[StandardScaler, Pipeline]:
    return StandardScaler(), make_pipeline(MinMaxScaler(), StandardScaler(with_std=False))


def _cross_validated(dataset: Dataset) -> Baseline:
    """Chosen on five folds of the training and validation rows, and fitted on the training part."""
    parts = dataset.train, dataset.validation
    rows = np.concatenate([part.features for part in parts], dtype=float)
    labels = np.concatenate([part.labels for part in parts])
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    losses = {}
    for scaler in _scalers():
        for inverse_penalty in INVERSE_PENALTIES:
            fit = make_pipeline(scaler, LogisticRegression(C=inverse_penalty, max_iter=10_000))
            odds = cross_val_predict(fit, rows, labels, cv=folds, method="predict_proba")
            losses[fit] = log_loss(labels, odds)
    best = min(losses, key=losses.__getitem__)
    fit = clone(best).fit(rows[: len(dataset.train)], dataset.train.labels)
    return Baseline(fit, dataset.schema.inputs, 1, losses[best])


def _fits(dataset: Dataset, windows: int) -> Iterator[Baseline]:
    channels = dataset.schema.inputs
    rows, held_out = (
        _rows(part, channels, windows) for part in (dataset.train, dataset.validation)
    )
    for scaler in _scalers():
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
