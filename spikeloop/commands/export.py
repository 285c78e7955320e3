"""`export`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from spikeloop.commands.arguments import check_choice
from spikeloop.commands.results import Result
from spikeloop.commands.sources import Inputs, Overrides, Trained, network_for
from spikeloop.storage.exports import FILES, export_npy, export_readmemh, write_manifest
from spikeloop.storage.nir_graph import differences_from_nir, export_nir
from spikeloop.support.earlier import keeping_inputs, superseding
from spikeloop.support.messages import note

_WRITERS = {"nir": export_nir, "npy": export_npy, "readmemh": export_readmemh}


@dataclass(frozen=True, kw_only=True, eq=False)
class ExportResult(Result):
    """Exported files. `path` is the main one, and `manifest` describes them all."""

    format: str
    path: Path
    files: list[Path]
    manifest: Path


@keeping_inputs
def export(
    checkpoint: Trained,
    format: Literal["nir", "npy", "readmemh"] = "nir",
    *,
    overrides: Overrides = None,
    out: str | Path | None = None,
) -> ExportResult:
    """Write a model or a checkpoint for other tools.

    `format` is `"nir"`, which needs the `nir` extra, `"npy"` or `"readmemh"`.
    """
    check_choice("format", str(format), list(_WRITERS))
    inputs = Inputs(None, overrides, checkpoint=checkpoint)
    with inputs.folder(out, "export") as folder:
        trained = inputs.trained()
        config, network = trained.config, network_for(trained, _engine_for(format))
        with superseding(folder, [*FILES[format], f"{format}.json"]):
            files = _WRITERS[format](config, network, folder)
            path = folder / f"{format}.json"
            manifest = write_manifest(config, trained.schema, network, files, path)
    if format == "nir":
        note(f"in the graph: {'; '.join(differences_from_nir(network))}")
    return ExportResult(format=format, path=next(iter(files)), files=list(files), manifest=manifest)


def _engine_for(format: str) -> str | None:
    return "fixed" if format == "readmemh" else None
