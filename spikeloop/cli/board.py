"""`spikeloop board`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import CheckFailed, InputError

board = typer.Typer(help="Use a board, or a simulated one, over a serial port.")

SHOWN_MISMATCHES = 20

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
    from spikeloop.cli import connecting

    subject = connecting.subject_of(source, assignments, data, label)
    with connecting.opened(subject, port, timeout) as device:
        found = connecting.identity_of(device)
    output.finish({"port": port, **found}, as_json)


@board.command()
def train(
    port: Port,
    config: options.OptionalConfig = None,
    timeout: Timeout = None,
    data: options.Data = None,
    label: options.Label = None,
    weights: options.Weights = None,
    stop_after: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Stop after sample N of the training.")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="CHECKPOINT", help="Go on with a training.")
    ] = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Train and test on the board, and save a checkpoint."""
    from spikeloop.cli import connecting, inputs, training
    from spikeloop.training.session import require_online, start_runs

    if resume and weights:
        raise InputError("--resume goes on from the checkpoint's weights: leave out --weights")
    folder = output.out_folder(out, "board", config or data)
    resumed = [resume] if resume else []
    if resumed:
        runs = training.resumed_runs(resumed, config, assignments, data, label, "rtl")
    else:
        runs = start_runs(*inputs.config_and_dataset(config, assignments, data, label), "rtl")
    require_online(runs[0].config)
    warnings = training.load_weights(runs, weights) if weights else []
    command = ["board", "train", "--port", port]
    command += [] if timeout is None else ["--timeout", str(timeout)]
    subject = connecting.Subject(runs[0].config, runs[0].network)
    with connecting.opened(subject, port, timeout) as device:
        result = training.train_and_test(
            runs, device.engine(), folder, stop_after, warnings, resumed, command
        )
    training.show_training({"engine": "board", **result, **connecting.traffic_of(device)}, as_json)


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
    from spikeloop.cli import connecting, inputs
    from spikeloop.cli.predicting import PREDICTIONS, predict_file
    from spikeloop.support.earlier import superseding

    folder = output.out_folder(out, "predict", data)
    trained = inputs.checkpoint_with(checkpoint, assignments)
    subject = connecting.trained_subject(trained)
    with (
        superseding(folder, [PREDICTIONS]),
        connecting.opened(subject, port, timeout, wakes_trained=held) as device,
    ):
        network = connecting.held_network(device, subject) if held else subject.network
        predict_file(trained, network, device.engine(), data, label, assignments, folder, as_json)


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
    from spikeloop.cli import connecting
    from spikeloop.storage.exports import FILES, export_npy
    from spikeloop.support.earlier import superseding

    folder = output.out_folder(out, "board", source)
    subject = connecting.subject_of(source, assignments, data, label)
    network = subject.network.copy()
    with superseding(folder, [*FILES["npy"], "npy.json"]):
        with connecting.opened(subject, port, timeout, wakes_trained=True) as device:
            device.fetch(network, ("weights",))
        files = list(export_npy(subject.config, network, folder))
    output.finish({"weights": files[-1], "files": files}, as_json)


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
    from spikeloop.cli import connecting
    from spikeloop.config.derive import settings_of
    from spikeloop.storage import weights as weight_files

    subject = connecting.subject_of(source, assignments, data, label)
    network = subject.network
    if weights:
        given = weight_files.read_weights(weights)
        for warning in weight_files.set_weights(network, given, str(weights)):
            output.warn(warning)
    elif not subject.is_trained:
        raise InputError("give a checkpoint in place of CONFIG, or --weights FILE")
    with connecting.opened(subject, port, timeout) as device:
        device.configure(settings_of(subject.config))
        if wrong := device.load_and_compare(network):
            raise CheckFailed(f"{len(wrong):,} values read back wrong; the first is {wrong[0]}")
    output.finish({"weights_written": sum(each.weights.size for each in network.layers)}, as_json)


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
    from spikeloop.cli import connecting
    from spikeloop.config.derive import settings_of
    from spikeloop.fpga.host.self_test import COMPARED, self_test

    subject = connecting.subject_of(source, assignments, data, label)
    config = subject.config
    with connecting.opened(subject, port, timeout) as device, output.progress("Testing"):
        found = self_test(device, subject.network, settings_of(config), config.seed)
    wrong = found.mismatches
    result = {
        "passed": not wrong,
        **vars(found),
        "compared": COMPARED,
        "mismatches": len(wrong),
        "differences": wrong[:SHOWN_MISMATCHES],
        **connecting.traffic_of(device),
    }
    output.finish(result, as_json)
    if wrong:
        raise CheckFailed(f"the board differs from the golden model: {wrong[0]}")


@board.command()
def simulate(
    source: Source,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Keep a simulated board running until Ctrl-C, and print its port."""
    from spikeloop.cli import connecting

    subject = connecting.subject_of(source, assignments, data, label)
    with connecting.simulated(subject, wakes_trained=True) as simulation:
        output.finish({"port": simulation.port}, as_json)
        sys.stdout.flush()
        output.note("give this port to other `spikeloop board` commands; Ctrl-C stops the board")
        simulation.serve_until_interrupted()
