"""`spikeloop sweep`."""

from typing import Annotated, Literal

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import InputError

SEEDS, STUDY_SEEDS = 5, 15
MAX_LOSS = 0.01

Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=1024, help="Local processes [default: one a core]."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Train on this Dask cluster instead.")
]


def sweep(
    config: options.OptionalConfig = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Values of a config key, or of engine. Repeatable."),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help=f"Seeds a point [default: {SEEDS}; {STUDY_SEEDS} in a study]."
        ),
    ] = None,
    engine: Annotated[
        Literal["float", "fixed", "quantized"] | None,
        typer.Option(help="quantized trains in float and tests in fixed point [default: fixed]."),
    ] = None,
    study: Annotated[
        Literal["quantization"] | None,
        typer.Option(help="Find the narrowest number format, and write it as a config."),
    ] = None,
    max_loss: Annotated[
        float | None,
        typer.Option(
            metavar="X", help=f"Validation accuracy that the study may lose [default: {MAX_LOSS}]."
        ),
    ] = None,
    cost: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="Add LUTs and RAM, synthesized for this board."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Train a grid of configs over seeds. The same command resumes it."""
    if not vary and not study:
        raise InputError(
            "give --vary KEY=A,B,C, such as mismatch.cv=0,0.1, or --study quantization"
        )
    if max_loss is not None and not study:
        raise InputError("--max-loss is for --study quantization")
    if engine and study:
        raise InputError("the study compares the engines itself: leave out --engine")

    from spikeloop.cli import inputs, sweeping
    from spikeloop.studies.grid import ENGINE, grid_points, parse_axes
    from spikeloop.studies.quantization import QuantizationStudy
    from spikeloop.studies.runner import runner_in
    from spikeloop.support.earlier import superseding

    overrides = inputs.overrides_of(assignments, data, label)
    axes = parse_axes(vary or [], overrides)
    if engine and ENGINE in axes:
        raise InputError("engine is given twice: keep --engine or --vary engine")
    seeds = seeds or (STUDY_SEEDS if study else SEEDS)
    points = grid_points(config, overrides, {} if study else axes, engine or "fixed", seeds)
    loss = MAX_LOSS if max_loss is None else max_loss
    planned = QuantizationStudy.plan(points[0], axes, seeds, loss) if study else None
    if cost is not None:
        from spikeloop.studies.cost import check_costable

        check_costable(points, cost)

    folder = output.out_folder(out, study or "sweep", config or data)
    with (
        runner_in(folder, workers, scheduler, output.progress) as runner,
        superseding(folder, sweeping.FILES),
    ):
        session = sweeping.Sweeping(config or data or "", folder, runner, cost, as_json)
        if planned:
            session.study(planned)
        else:
            session.grid(points, axes, seeds)
