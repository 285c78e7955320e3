"""Online training in Brian2's C++ standalone mode, with every seed in one model.

Neurons and controllers share one code object. That runs faster than spiking groups joined by
synapses, and keeps the golden model's update order.
"""

from pathlib import Path

import brian2 as b2
import numpy as np
from brian2_clock import reading_clock_every
from serving import Task, Training, serve

# Beside Brian2's own -O3 -ffast-math -march=native. Without them g++ does not vectorize STEP.
FLAGS = ["-ffinite-math-only", "--param=vect-max-version-for-alias-checks=100"]
STATE = "i_ff i_fb v s target drive u_p u_n s_p s_n"
ON_INPUT_SPIKE = "i_ff_post += w; w += rate(t) * i_fb_post"
# On its own, because a random draw in STEP would keep the compiler from vectorizing it.
DRAW_TARGET = "target = int(rand() < target_hz(t, i) * dt)"
# The last two lines begin the next step, before its input spikes arrive.
STEP = """
v = keep_v * v - v_th * s + i_ff + i_fb
s = int(v > v_th)
drive = keep_i * drive + target - s
u_p = keep_u * u_p - u_th * s_p + drive
u_n = keep_u * u_n - u_th * s_n - drive
s_p = int(u_p > u_th)
s_n = int(u_n > u_th)
i_ff = keep_i * i_ff
i_fb = keep_i * i_fb + s_p - s_n
"""


def model(task: Task) -> b2.Synapses:
    b2.seed(0)
    b2.defaultclock.dt = task["dt_ms"].item() * b2.ms
    sample_time = task["steps"].item() * b2.defaultclock.dt
    constants = ("keep_i", "keep_v", "keep_u", "v_th", "u_th")
    namespace = {name: task[name].item() for name in constants}
    for name in ("input_hz", "target_hz"):
        namespace[name] = b2.TimedArray(np.hstack(task[name]) * b2.Hz, dt=sample_time)
    namespace["rate"] = b2.TimedArray(task["rates"], dt=sample_time)

    seeds, classes, features = task["weights"].shape
    inputs = b2.PoissonGroup(seeds * features, "input_hz(t, i)")
    outputs = b2.NeuronGroup(seeds * classes, "\n".join(f"{name} : 1" for name in STATE.split()))
    outputs.run_regularly(DRAW_TARGET, when="before_end")
    outputs.run_regularly(STEP, when="end")
    synapses = b2.Synapses(inputs, outputs, "w : 1", on_pre=ON_INPUT_SPIKE)
    seed, post, pre = np.indices(task["weights"].shape).reshape(3, -1)
    synapses.connect(i=seed * features + pre, j=seed * classes + post)
    synapses.w = task["weights"].ravel()
    network = b2.Network(inputs, outputs, synapses)
    network.run(len(task["rates"]) * sample_time, namespace=namespace)
    return synapses


def prepare(task: Task) -> Training:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.devices.cpp_standalone.extra_make_args_unix = []  # one compiler at a time
    b2.prefs.codegen.cpp.extra_compile_args_gcc += FLAGS
    synapses, folder = model(task), Path("brian2")
    b2.device.build(str(folder), compile=False, run=False)
    if (steps := task["clock_every"].item()) > 1:
        source = folder / "network.cpp"
        source.write_text(reading_clock_every(steps, source.read_text()))
    b2.device.compile_source(str(folder), "unix", debug=False, clean=False)

    def training() -> tuple[np.ndarray, float]:
        b2.device.run()
        seconds = b2.device._last_run_time  # processor time of the simulation loop alone
        return synapses.w[:].reshape(task["weights"].shape), seconds

    return training


if __name__ == "__main__":
    serve(prepare)
