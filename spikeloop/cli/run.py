"""`spikeloop run`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloop.cli import options, output
from spikeloop.support.errors import CheckFailed


def run(
    config: options.OptionalConfig = None,
    data: options.Data = None,
    label: options.Label = None,
    weights: options.Weights = None,
    rtl_samples: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Simulate only the first N samples in the RTL."),
    ] = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Train the models and the Verilog, compare them bit for bit, and report."""
    from spikeloop.cli import inputs
    from spikeloop.cli.running import run_all

    folder = output.out_folder(out, "run", config or data)
    chosen, dataset = inputs.config_and_dataset(config, assignments, data, label)
    name = Path(config or chosen.data.source).name
    result = run_all(name, chosen, dataset, weights, rtl_samples, folder)
    in_full, by_counts = result["steps_compared_in_full"], result["steps_compared_by_counts"]
    summary = {
        "test accuracy": f"{result['test_accuracy']:.4f}",
        "in floating point": f"{result['float_test_accuracy']:.4f}",
        "target error": f"{result['target_error_hz']:.2f} Hz",
        "steps compared in full": f"{in_full:,}, every state variable after each",
        "further steps": f"{by_counts:,}, by spike counts and final state only",
        **{name: result[name] for name in ("mismatches", "checkpoint", "verilog", "report")},
    }
    output.finish(result, as_json, summary)
    if result["mismatches"]:
        raise CheckFailed(f"the Verilog differs from the model: {result['first_mismatch']}")
