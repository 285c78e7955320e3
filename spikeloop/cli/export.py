"""`spikeloop export`."""

from typing import Annotated, Literal

import typer

from spikeloop.cli import options, output


def export(
    checkpoint: options.CheckpointArgument,
    kind: Annotated[
        Literal["nir", "npy", "readmemh"], typer.Option("--format", help="What to write.")
    ] = "nir",
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Write a trained network for other tools."""
    from spikeloop.cli import inputs
    from spikeloop.storage.exports import FILES, export_npy, export_readmemh, write_manifest
    from spikeloop.storage.nir_graph import differences_from_nir, export_nir
    from spikeloop.support.earlier import superseding

    folder = output.out_folder(out, "export", checkpoint)
    trained = inputs.checkpoint_with(checkpoint, assignments)
    network = inputs.network_for(trained, "fixed" if kind == "readmemh" else None)
    writer = {"nir": export_nir, "npy": export_npy, "readmemh": export_readmemh}[kind]
    with superseding(folder, [*FILES[kind], f"{kind}.json"]):
        files = writer(trained.config, network, folder)
        manifest = write_manifest(
            trained.config, trained.schema, network, files, folder / f"{kind}.json"
        )
    if kind == "nir":
        output.note(f"in the graph: {'; '.join(differences_from_nir(network))}")
    result = {"format": kind, "path": next(iter(files)), "files": list(files), "manifest": manifest}
    output.finish(result, as_json, {path.name: path for path in (*files, manifest)})
