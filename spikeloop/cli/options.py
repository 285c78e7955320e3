"""Arguments and options that commands share."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

_PRESETS = sorted(path.stem for path in Path(__file__).parents[1].glob("presets/*.yaml"))
_CONFIG = f"A YAML file or a preset: {', '.join(_PRESETS)}."


def whole(text: str | int) -> int:
    """A parser that takes 1e4 too. The command checks the limits."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r:.60} is not a whole number.")


ConfigArgument = Annotated[str, typer.Argument(metavar="CONFIG", help=_CONFIG)]
OptionalConfig = Annotated[
    str | None,
    typer.Argument(metavar="[CONFIG]", help=f"{_CONFIG} Without one, settings follow --data."),
]
CheckpointArgument = Annotated[
    Path, typer.Argument(metavar="CHECKPOINT", help="A checkpoint saved by train or run.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a config key. Repeatable."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the results [default: under runs/]."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Data = Annotated[
    str | None,
    typer.Option("--data", metavar="PATH", help="A file of rows, series or events, or a folder."),
]
Label = Annotated[
    str | None,
    typer.Option("--label", metavar="COLUMN", help="The label column: its name or number."),
]
Engine = Annotated[
    Literal["float", "fixed", "rtl"] | None,
    typer.Option("--engine", help="A model or the Verilog [default: fixed, or a checkpoint's]."),
]
Weights = Annotated[
    Path | None,
    typer.Option(
        "--weights", metavar="FILE", help="Initial weights: an .npy, an .npz or a checkpoint."
    ),
]
FromCheckpoint = Annotated[
    Path | None,
    typer.Option("--checkpoint", metavar="FILE", help="A trained network, in place of CONFIG."),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", parser=whole, help="Local processes [default: one a core]."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Train on this Dask cluster instead.")
]


def shared(assignments: list[str] | None, **others: Any) -> dict[str, Any]:
    """As a command's function takes them: --set becomes `overrides`."""
    from spikeloop.config.loading import parse_overrides

    return {"overrides": parse_overrides(assignments or []), **others}
