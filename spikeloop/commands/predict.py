"""`predict`, whichever engine it uses."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.commands.arguments import check_choice
from spikeloop.commands.model import note_drawn_spikes
from spikeloop.commands.results import NOT_JSON, Result, results_folder
from spikeloop.commands.sources import Inputs, Overrides, Trained, network_for
from spikeloop.data.schema import ClassName
from spikeloop.golden_model.engine import Engine
from spikeloop.golden_model.network import Network
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.storage.tables import write_csv
from spikeloop.support.earlier import keeping_inputs, superseding
from spikeloop.support.messages import warn, warned
from spikeloop.support.progress import Progress, progress_from
from spikeloop.training.engines import ENGINES, EngineName, engine_named
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.prediction import classify
from spikeloop.training.session import binning_warnings

PREDICTIONS = "predictions.csv"


@dataclass(frozen=True, kw_only=True, eq=False)
class PredictResult(Result):
    """Answers for new samples.

    Attributes:
        predictions: A label for each sample; of tied classes, the first.
        ties: The numbers of the samples whose answer was a tie.
        accuracy: None if the samples have no labels.
        names: Each sample's sound file, or its recording in a sensor log; otherwise None.
        counts: Output spikes, (samples, classes).
    """

    predictions: list[ClassName]
    ties: list[int]
    classes: tuple[ClassName, ...]
    accuracy: float | None
    csv: Path | None
    names: list[str] | None = None
    counts: np.ndarray = field(metadata=NOT_JSON, repr=False)


@keeping_inputs
def predict(
    checkpoint: Trained,
    data: Any,
    *,
    labels: Any = None,
    label: str | int | None = None,
    overrides: Overrides = None,
    engine: EngineName | None = None,
    out: str | Path | None = None,
    progress: bool | Progress = True,
) -> PredictResult:
    """Classify new data with a model or a checkpoint, and write `predictions.csv`.

    `engine="fixed"` and `"rtl"` quantize a floating-point model.
    """
    check_choice("engine", engine, ENGINES)
    inputs = Inputs(None, overrides, data, labels, label, checkpoint)
    place = (
        inputs.folder(out, "predict") if inputs.in_memory else results_folder(out, "predict", data)
    )
    with place as folder:
        trained = inputs.trained()
        network = network_for(trained, engine)
        chosen = engine_named(engine or "fixed", trained.config)
        with superseding(folder, [PREDICTIONS]):
            return predict_with(chosen, trained, network, inputs, folder, progress_from(progress))


def predict_with(
    engine: Engine,
    checkpoint: Checkpoint,
    network: Network,
    inputs: Inputs,
    folder: Path | None,
    progress: Progress,
) -> PredictResult:
    config, schema = checkpoint.config, checkpoint.schema
    features, truth = inputs.new_rows(checkpoint)
    warned(binning_warnings(config, features, evaluation_steps(config)))
    note_drawn_spikes(config, features)
    with progress(f"Classifying {len(features):,} rows"):
        answers = classify(config, schema, network, engine, features, truth)

    header = ["row", "prediction", "tie", *(f"spikes_{name}" for name in schema.class_names)]
    rows = (
        [row, name, int(answers.ties[row]), *answers.counts[row].tolist()]
        for row, name in enumerate(answers.labels)
    )
    if (names := getattr(features, "names", None)) is not None:
        header.insert(1, "name")
        rows = ([row[0], name, *row[1:]] for row, name in zip(rows, names, strict=True))
    path = folder and write_csv(folder / PREDICTIONS, header, rows)
    longer = "learning.judge_steps" if config.replays else "evaluation.steps"
    if ties := answers.ties.nonzero()[0].tolist():
        warn(
            f"{len(ties):,} of {len(features):,} rows are ties, answered with the first tied class "
            f"and marked as such; more {longer} make them rarer"
        )
    return PredictResult(
        predictions=answers.labels,
        names=None if names is None else names.tolist(),
        ties=ties,
        classes=schema.class_names,
        accuracy=answers.accuracy,
        csv=path,
        counts=answers.counts,
    )
