"""A RISC-V CPU trains the core with no Python, in LiteX's Verilator simulation.

The firmware learns examples/motors.csv from its raw rows, classifies the test rows and prints the
core's weights. Only then does Python train, and the two must agree to the bit.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from prerequisites import require_all

import spikeloop

HERE = Path(__file__).absolute().parent
DATA = {"data": HERE.parent / "motors.csv", "label": "condition"}
KEYS = ("fraction_bits", "untrained", "learned", "answer", "weights", "interrupts", "clocks")

# For each key, the numbers on each line that starts with it.
Printed = dict[str, list[list[int]]]


def run_firmware(keys: dict[str, object], out: Path, seconds: float) -> Printed:
    # These need LiteX, so they wait until it is known to be there.
    from firmware import compile_firmware
    from simulator import compiled, console_lines
    from system import System

    print(f"Generating the core, its driver and the SoC in {out}", flush=True)
    core = spikeloop.generate(**DATA, overrides=keys, rows=True, out=out / "core")
    soc = System(core)
    soc.write_headers(out / "firmware" / "generated")
    sources = [HERE / "main.c", core.driver, core.network, core.rows]
    image = compile_firmware(sources, out / "firmware", [core.driver.parent])
    verilog = soc.write_gateware(out / "gateware", image)
    simulator = compiled(out / "gateware", verilog, out / "simulators")

    print(f"Running {image.stat().st_size:,} bytes of firmware", flush=True)
    printed: Printed = defaultdict(list)
    with (out / "console.txt").open("w") as log:
        for line in console_lines(simulator, out / "gateware", seconds):
            print(line, file=log, flush=True)
            key, _, rest = line.partition(" ")
            if key == "error":
                raise spikeloop.CheckFailed(f"the firmware stopped: {rest}")
            if key in KEYS and line.endswith(tuple("0123456789")):
                printed[key].append([int(word) for word in rest.split()])
            if key == "progress":
                print(f"  {rest} samples learned", flush=True)
    if missing := [key for key in KEYS if key not in printed]:
        raise spikeloop.CheckFailed(f"the firmware never printed {', '.join(missing)}")
    return printed


def differences(printed: Printed, model: spikeloop.Model, rows: np.ndarray) -> list[str]:
    """Empty if the firmware has learned and answered as the model has."""
    # The driver reads a row of weights for each input, and a model has one for each neuron.
    weights = model.weights[0].T.ravel() * 2 ** printed["fraction_bits"][0][0]
    decisions = [model.class_names.index(name) for name in model.predict(rows)]
    expected = {
        "samples learned": ([model.samples], printed["learned"][0]),
        "weights": (weights.tolist(), printed["weights"][0]),
        "answers": (np.c_[decisions, model.spike_counts(rows)].tolist(), printed["answer"]),
        "interrupts": ([len(rows)], printed["interrupts"][0]),
    }
    found = ["the weights did not move"] if printed["weights"] == printed["untrained"] else []
    for what, (python, firmware) in expected.items():
        if len(python) != len(firmware):
            found.append(f"the firmware printed {len(firmware)} {what}, not {len(python)}")
        elif wrong := [at for at in range(len(python)) if python[at] != firmware[at]]:
            first = wrong[0]
            found.append(
                f"the {what} differ in {len(wrong)} of {len(python)}: number {first} is "
                f"{firmware[first]} in the firmware and {python[first]} in Python"
            )
    return found


def prove(epochs: float | None, out: Path, seconds: float) -> None:
    require_all()
    keys: dict[str, object] = {"hardware.interface": "wishbone"}
    if epochs is not None:
        keys["learning.epochs"] = epochs
    printed = run_firmware(keys, out.absolute(), seconds)

    model = spikeloop.train(**DATA, overrides=keys, progress=False)
    rows, labels = spikeloop.load_data(model.config).test
    if found := differences(printed, model, rows):
        raise spikeloop.CheckFailed("; ".join(found))
    answers = [model.class_names[decision] for decision, *_ in printed["answer"]]
    right = int(np.sum(labels == answers))
    print("The core's raw weights, with a row for each class:")
    print(np.reshape(printed["weights"], (-1, len(model.class_names))).T)
    print(f"{model.samples:,} samples learned, in a run of {printed['clocks'][0][0]:,} clocks")
    print(f"{right} of {len(rows)} test rows right ({right / len(rows):.3f}), each by interrupt")
    print(f"All {model.weights[0].size} weights and {len(rows)} answers equal Python's")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=float, help="passes over the rows; 0.2 makes a short run")
    parser.add_argument("--out", type=Path, default=Path("runs/litex_soc"), help="%(default)s")
    parser.add_argument(
        "--timeout", type=float, default=3600, help="seconds for the simulation (%(default)s)"
    )
    arguments = parser.parse_args()
    if not 0 < arguments.timeout <= 1e6:
        parser.error("--timeout must be above 0, and at most 1,000,000")
    try:
        prove(arguments.epochs, arguments.out, arguments.timeout)
    except spikeloop.SpikeloopError as error:
        parser.exit(error.exit_status, f"error: {error}\n")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
