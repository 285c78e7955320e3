"""`spikeloop generate`."""

import spikeloop
from spikeloop.cli import options, output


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
    given = options.shared(assignments, data=data, label=label, out=out)
    output.finish(spikeloop.generate(config, checkpoint=checkpoint, **given), as_json)
