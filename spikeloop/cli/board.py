"""`spikeloop board`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import spikeloop
from spikeloop.cli import options, output
from spikeloop.cli.predict import show_predictions
from spikeloop.cli.train import show_training
from spikeloop.commands.results import default_folder
from spikeloop.support.progress import bars

board = typer.Typer(help="Use a board, or a simulated one, over a serial port.")

Source = Annotated[
    str,
    typer.Argument(
        metavar="CONFIG", help="What the board was built from: a preset, YAML file or checkpoint."
    ),
]
Port = Annotated[
    str, typer.Option(metavar="P", help="A serial port, such as /dev/ttyUSB1 or COM4, or sim.")
]
Timeout = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Give up on a silent board after this [default: 5]."),
]


@board.command()
def identify(
    source: Source,
    port: Port,
    timeout: Timeout = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Check that the board holds the core that CONFIG describes."""
    with _connection(source, port, timeout, assignments, data, label) as connection:
        output.finish(connection.identify(), as_json)


@board.command()
def train(
    port: Port,
    config: options.OptionalConfig = None,
    timeout: Timeout = None,
    data: options.Data = None,
    label: options.Label = None,
    weights: options.Weights = None,
    stop_after: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=options.whole, help="Stop after sample N of the training."
        ),
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="CHECKPOINT", help="Go on with a training.")
    ] = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Train and test on the board, and save a checkpoint."""
    from spikeloop.commands.board import Connection, train_on
    from spikeloop.commands.sources import Inputs

    inputs = Inputs(config, **options.shared(assignments, data=data, label=label))
    folder = out or default_folder("board", inputs.name)
    with Connection(inputs, port, timeout) as connection:
        result = train_on(connection, weights, stop_after, resume, folder)
        show_training(result, as_json, **connection.traffic)


@board.command()
def predict(
    checkpoint: options.CheckpointArgument,
    port: Port,
    data: Annotated[str, typer.Option(metavar="PATH", help="The rows to classify.")],
    held: Annotated[
        bool, typer.Option("--held", help="Use the network that the board already holds.")
    ] = False,
    timeout: Timeout = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Classify new data on the board. The checkpoint gives the scaling and class names."""
    from spikeloop.commands.board import Connection
    from spikeloop.commands.sources import Inputs

    inputs = Inputs(None, checkpoint=checkpoint, **options.shared(assignments))
    folder = out or default_folder("predict", data)
    with Connection(inputs, port, timeout, wakes_trained=held) as connection:
        show_predictions(connection.predict(data, label=label, held=held, out=folder), as_json)


@board.command()
def read_weights(
    source: Source,
    port: Port,
    timeout: Timeout = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Save the board's weights in real units, as --weights reads them."""
    with _connection(
        source, port, timeout, assignments, data, label, wakes_trained=True
    ) as connection:
        output.finish(connection.read_weights(out or default_folder("board", source)), as_json)


@board.command()
def write_weights(
    source: Source,
    port: Port,
    weights: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An .npy or .npz in real units, in place of CONFIG's."),
    ] = None,
    timeout: Timeout = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Load weights, with CONFIG's parameters and settings, and read them back to check."""
    with _connection(source, port, timeout, assignments, data, label) as connection:
        output.finish({"weights_written": connection.write_weights(weights)}, as_json)


@board.command()
def self_test(
    source: Source,
    port: Port,
    timeout: Timeout = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Compare the board with the golden model, and put back what it held."""
    with _connection(source, port, timeout, assignments, data, label) as connection:
        output.finish(connection.self_test(), as_json)


@board.command()
def simulate(
    source: Source,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Keep a simulated board running until Ctrl-C, and print its port."""
    from spikeloop.commands.board import board_inputs, simulated

    inputs = board_inputs(source, **options.shared(assignments, data=data, label=label))
    with simulated(inputs.for_hardware(), True, bars) as simulation:
        output.finish({"port": simulation.port}, as_json)
        sys.stdout.flush()
        output.note("give this port to other `spikeloop board` commands; Ctrl-C stops the board")
        simulation.serve_until_interrupted()


def _connection(
    source: str,
    port: str,
    timeout: float | None,
    assignments: list[str] | None,
    data: str | None,
    label: str | None,
    wakes_trained: bool = False,
) -> "spikeloop.Connection":
    from spikeloop.commands.board import Connection, board_inputs

    inputs = board_inputs(source, **options.shared(assignments, data=data, label=label))
    return Connection(inputs, port, timeout, wakes_trained=wakes_trained)
