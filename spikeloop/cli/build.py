"""`spikeloop build`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spikeloop.cli import options, output
from spikeloop.fpga.boards.catalog import ASIC, BOARDS
from spikeloop.support.errors import InputError

if TYPE_CHECKING:
    from spikeloop.config.schema import Config
    from spikeloop.data.dataset import Dataset
    from spikeloop.fpga.build import Build
    from spikeloop.golden_model.network import Network

FORMAT = 1

Target = Annotated[
    str, typer.Option("--target", metavar="T", help=f"{', '.join(BOARDS)} or {ASIC}.")
]
Liberty = Annotated[
    Path | None, typer.Option("--liberty", metavar="FILE", help="The cell library, for asic.")
]
Simulate = Annotated[
    bool,
    typer.Option(
        "--simulate", help="Check the netlist against the golden model (icebreaker and asic)."
    ),
]
CellModels = Annotated[
    list[Path] | None,
    typer.Option(
        "--cell-models", metavar="FILE", help="The library's Verilog, for --simulate. Repeatable."
    ),
]
PlacementSeed = Annotated[
    int,
    typer.Option(
        "--placement-seed", metavar="N", min=1, max=2**31 - 1, help="Try another placement."
    ),
]


def build(
    config: options.OptionalConfig = None,
    *,
    target: Target,
    checkpoint: options.FromCheckpoint = None,
    data: options.Data = None,
    label: options.Label = None,
    liberty: Liberty = None,
    simulate: Simulate = False,
    cell_models: CellModels = None,
    placement_seed: PlacementSeed = 1,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Make a bitstream or an ASIC netlist, and report its size and speed.

    Choose the clock with --set hardware.clock_mhz=N.
    """
    from spikeloop.commands.build import build_config
    from spikeloop.fpga.asic import mapping
    from spikeloop.fpga.build import BuildRequest
    from spikeloop.report.build_report import summary
    from spikeloop.support.earlier import superseding

    models = tuple(cell_models or ())
    request = BuildRequest(
        target, checkpoint is not None, placement_seed, liberty, simulate, models
    )
    if checkpoint and (config or label):
        raise InputError("a checkpoint holds its own config: leave out CONFIG and --label")
    if liberty:
        mapping.Liberty.read(liberty)  # a mistyped name must not disturb earlier results
    folder = output.out_folder(out, target, config or checkpoint or data)
    if checkpoint:
        chosen, network, dataset = _trained(checkpoint, assignments, data)
    else:
        chosen, network, dataset = _untrained(config, assignments, data, label)

    # A clock that the board cannot make is a failed build too: nobody should flash the old one.
    with superseding(folder, _file_names(target, folder), undo_if_refused=False):
        done = build_config(
            chosen, network, dataset, request, folder / "simulation", output.progress
        )
        result = _save(done, chosen, folder)
    shown = {name: result[name] for name in ("bitstream", "netlist", "tcl", "report")}
    paths = {name: path for name, path in shown.items() if path}
    output.finish(result, as_json, summary(done, chosen) | paths)
    if done.verdict:
        done.verdict.require()


def _file_names(target: str, folder: Path) -> list[str]:
    """With those of another target, if the folder's last build was for that one."""
    from spikeloop.cocotb_tests.regression import FILES
    from spikeloop.config.writing import RESOLVED_CONFIG
    from spikeloop.fpga.build import files_of

    names = files_of(target)
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        names += files_of(json.loads((folder / "build.json").read_bytes())["target"])
    simulated = [f"simulation/{name}" for name in FILES]
    return [*names, "build.json", "report.html", RESOLVED_CONFIG, *simulated]


def _untrained(
    source: str | None, assignments: list[str] | None, data: str | None, label: str | None
) -> tuple["Config", "Network", "Dataset | None"]:
    from spikeloop.cli import inputs
    from spikeloop.config.resolving import design_for
    from spikeloop.training.initial import initial_network

    dataset: Dataset | None
    if data or source is None:
        config, dataset = inputs.config_and_dataset(source, assignments, data, label)
        design = design_for(config, dataset.schema)
    else:
        config, design = inputs.config_and_design(source, assignments, data, label)
        dataset = _data_if_present(config)
    return config, initial_network(config, design.architecture), dataset


def _trained(
    path: Path, assignments: list[str] | None, data: str | None
) -> tuple["Config", "Network", "Dataset | None"]:
    from spikeloop.cli import inputs
    from spikeloop.config.loading import changed
    from spikeloop.config.resolving import dataset_for

    trained = inputs.checkpoint_with(path, assignments)
    config = changed(trained.config, inputs.overrides_of(None, data))
    dataset = dataset_for(config) if data else _data_if_present(config)
    sizes = trained.schema.inputs, trained.schema.classes
    if dataset and (dataset.schema.inputs, dataset.schema.classes) != sizes:
        if data:
            raise InputError(f"{data}: the checkpoint has {sizes[0]} inputs and {sizes[1]} classes")
        dataset = None
    return config, inputs.network_for(trained, "fixed"), dataset


def _data_if_present(config: "Config") -> "Dataset | None":
    """The hardware needs no data. Only its simulated speed depends on the samples."""
    from spikeloop.config.resolving import dataset_for

    try:
        return dataset_for(config)
    except InputError as error:
        output.note(f"Speeds will be for random samples, since the data cannot be used: {error}")
        return None


def _save(done: "Build", config: "Config", folder: Path) -> dict[str, Any]:
    from spikeloop.config.writing import RESOLVED_CONFIG, save_config
    from spikeloop.report.build_report import figures, write_report
    from spikeloop.support.files import write_atomically

    built = done.built
    for name, content in built.files.items():
        write_atomically(folder / name, content)
    save_config(config, folder / RESOLVED_CONFIG)
    kind = {".v": "netlist", ".tcl": "tcl"}.get(Path(built.product).suffix, "bitstream")
    result = {
        **dict.fromkeys(("bitstream", "netlist", "tcl")),
        kind: folder / built.product,
        **figures(done, config),
        "report": write_report(done, config, folder / "report.html"),
    }
    stored = json.dumps(output.plain({"format": FORMAT, **result}), indent=2)
    write_atomically(folder / "build.json", stored + "\n")
    return result
