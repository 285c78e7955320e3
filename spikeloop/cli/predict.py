"""`spikeloop predict`."""

from typing import Annotated

import typer

import spikeloop
from spikeloop.cli import options, output

SHOWN_ROWS = 20


def predict(
    checkpoint: options.CheckpointArgument,
    data: Annotated[str, typer.Option(metavar="PATH", help="The rows to classify.")],
    label: options.Label = None,
    engine: options.Engine = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Classify new data with a checkpoint."""
    given = options.shared(assignments, label=label, out=out)
    show_predictions(spikeloop.predict(checkpoint, data, engine=engine, **given), as_json)


def show_predictions(result: "spikeloop.PredictResult", as_json: bool) -> None:
    if not as_json:
        names = result.names or range(len(result.predictions))
        rows = enumerate(zip(names, result.predictions[:SHOWN_ROWS], strict=False))
        output.table(
            ("name" if result.names else "row", "prediction", "tie"),
            ((*cells, "tie" if row in result.ties else "") for row, cells in rows),
        )
    summary = {"rows": len(result.predictions), "ties": len(result.ties), "all answers": result.csv}
    accuracy = {} if result.accuracy is None else {"accuracy": result.accuracy}
    output.finish(result, as_json, {**accuracy, **summary})
