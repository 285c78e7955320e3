"""`spikeloop predict`."""

from typing import Annotated

import typer

from spikeloop.cli import options, output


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
    from spikeloop.cli import inputs
    from spikeloop.cli.predicting import PREDICTIONS, predict_file
    from spikeloop.support.earlier import superseding
    from spikeloop.training.engines import engine_named

    folder = output.out_folder(out, "predict", data)
    trained = inputs.checkpoint_with(checkpoint, assignments)
    network = inputs.network_for(trained, engine)
    chosen = engine_named(engine or "fixed", trained.config)
    with superseding(folder, [PREDICTIONS]):
        predict_file(trained, network, chosen, data, label, assignments, folder, as_json)
