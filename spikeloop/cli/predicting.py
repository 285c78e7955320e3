"""What the commands that classify a file have in common, whichever engine they use."""

from pathlib import Path

from spikeloop.cli import inputs, output
from spikeloop.config.loading import merged
from spikeloop.golden_model.engine import Engine
from spikeloop.golden_model.network import Network
from spikeloop.storage.checkpoint import Checkpoint
from spikeloop.storage.tables import write_csv
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.prediction import classify, read_rows
from spikeloop.training.session import binning_warnings

PREDICTIONS = "predictions.csv"
SHOWN_ROWS = 20


def predict_file(
    checkpoint: Checkpoint,
    network: Network,
    engine: Engine,
    data: str,
    label: str | None,
    assignments: list[str] | None,
    folder: Path,
    as_json: bool,
) -> None:
    config, schema = checkpoint.config, checkpoint.schema
    overrides = merged({}, inputs.overrides_of(assignments, label=label))
    features, truth = read_rows(data, schema, overrides.get("data", {}))
    for warning in binning_warnings(config, features, evaluation_steps(config)):
        output.warn(warning)
    with output.progress(f"Classifying {len(features):,} rows"):
        answers = classify(config, schema, network, engine, features, truth)

    header = ["row", "prediction", "tie", *(f"spikes_{name}" for name in schema.class_names)]
    rows = [
        [row, name, int(answers.ties[row]), *answers.counts[row].tolist()]
        for row, name in enumerate(answers.labels)
    ]
    path = write_csv(folder / PREDICTIONS, header, rows)
    ties = answers.ties.nonzero()[0]
    if len(ties):
        output.warn(
            f"{len(ties):,} of {len(rows):,} rows are ties, answered with the first tied class "
            "and marked as such; more evaluation.steps make them rarer"
        )
    if not as_json:
        shown = rows[:SHOWN_ROWS]
        output.table(
            header[:3], ([row, name, "tie" if tie else ""] for row, name, tie, *_ in shown)
        )
    result = {
        "predictions": answers.labels,
        "ties": ties,
        "classes": schema.class_names,
        "accuracy": answers.accuracy,
        "csv": path,
    }
    summary: dict[str, object] = {"rows": len(rows), "ties": len(ties), "all answers": path}
    if answers.accuracy is not None:
        summary = {"accuracy": answers.accuracy, **summary}
    output.finish(result, as_json, summary)
