"""`spikeloop generate`."""

from spikeloop.cli import options, output
from spikeloop.support.errors import InputError


def generate(
    config: options.OptionalConfig = None,
    checkpoint: options.FromCheckpoint = None,
    data: options.Data = None,
    label: options.Label = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Write the Verilog, its register map, a C header and a FuseSoC file."""
    from spikeloop.cli import inputs
    from spikeloop.commands.generate import CORE_FILES, top_of, write_core, write_trained_core
    from spikeloop.config.writing import RESOLVED_CONFIG
    from spikeloop.support.earlier import superseding

    if checkpoint and (config or data or label):
        raise InputError("a checkpoint holds its own config: leave out CONFIG, --data and --label")
    folder = output.out_folder(out, "generate", config or checkpoint or data)
    earlier = superseding(folder, [*CORE_FILES, RESOLVED_CONFIG])
    if checkpoint:
        trained = inputs.checkpoint_with(checkpoint, assignments)
        chosen, network = trained.config, inputs.network_for(trained, "fixed")
        with earlier, output.progress("Generating Verilog"):
            files = write_trained_core(chosen, network, folder)
    else:
        chosen, design = inputs.config_and_design(config, assignments, data, label)
        with earlier, output.progress("Generating Verilog"):
            files = write_core(chosen, design, folder)
    output.finish({"top": top_of(chosen), **files}, as_json)
