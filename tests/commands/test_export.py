import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.config.resolving import design_for
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.network import Network
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.storage.checkpoint import load_checkpoint


def test_exported_arrays_load_as_initial_weights(cli, small, trained):
    exported = cli("export", trained, "--format", "npy", "--out", "npy", "--json").json
    weights = spikeloop.load(trained).weights
    np.testing.assert_equal(
        [np.load("npy/hidden0_weights.npy"), np.load(exported["path"])], weights
    )
    for source in ("npy/weights.npz", trained):
        start = cli("train", small, "--weights", source, "--stop-after", 0, "--json").json
        np.testing.assert_equal(spikeloop.load(start["checkpoint"]).weights, weights)


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus: apt install iverilog")
def test_readmemh_reads_the_weights(cli, trained):
    manifest = cli("export", trained, "--format", "readmemh", "--out", ".", "--json").json[
        "manifest"
    ]
    described = json.loads(Path(manifest).read_text())["files"]["weights.hex"]
    Path("read.v").write_text("""
        module read; reg signed [11:0] w [0:14]; integer i;
        initial begin $readmemh("weights.hex", w); for (i = 0; i < 15; i++) $display(w[i]); end
        endmodule""")
    subprocess.run(["iverilog", "-g2012", "read.v"], check=True)
    printed = subprocess.run(["vvp", "a.out"], capture_output=True, text=True, check=True).stdout
    read = np.array(printed.split(), int).reshape(described["shape"]) / 2 ** described["frac_bits"]
    np.testing.assert_equal(read, spikeloop.load(trained).weights[-1])
    assert read.min() < 0


def test_the_bus_writes_load_a_core(cli, trained):
    cli("export", trained, "--format", "readmemh", "--out", ".")
    checkpoint = load_checkpoint(trained)
    design = design_for(checkpoint.config)
    device = Device(design, VerilatedCore(design))
    for line in Path("bus_writes.hex").read_text().split():
        device.link.write(int(line[:8], 16), np.array([int(line[8:], 16)]))
    held = Network.zeros(design.architecture)
    device.fetch(held, ("parameters", "feedback", "weights"))
    checkpoint.network.reset_state()
    held.saturations = checkpoint.network.saturations
    assert not list(differences(checkpoint.network, held))
    assert (device.register("steps"), device.register("settle_steps")) == (40, 5)


def lif_spikes(node, drive, dt):
    current = v = fired = np.zeros_like(node.v_threshold)
    spikes = np.zeros_like(drive)
    for step, each in enumerate(drive):
        current = current + dt / node.tau_syn * (node.w_in * each - current)
        v = v + dt / node.tau_mem * (node.v_leak - v + node.r * current) - fired * node.v_threshold
        v = np.maximum(v, node.metadata["v_floor"])
        spikes[step] = fired = v > node.v_threshold
    return spikes


@pytest.mark.parametrize("name", ["network.nir", "network-snntorch.nir"])
def test_the_nir_graph_integrates_to_the_models_spikes(cli, trained, name):
    nir = pytest.importorskip("nir", reason="needs the nir extra")
    cli("export", trained, "--format", "nir", "--out", ".")
    arguments = ("--checkpoint", trained, "--no-learn", "--engine", "float", "--json")
    traced = np.load(cli("trace", *arguments, "--set", "encoding.steps=200").json["trace"])
    graph = nir.read(name)
    dt, signal = graph.metadata["dt"], traced["inputs"]
    following = dict(graph.edges)
    at = following["input"]
    while at != "output":
        signal = lif_spikes(graph.nodes[following[at]], signal @ graph.nodes[at].weight.T, dt)
        at = following[following[at]]
    np.testing.assert_equal(signal, traced["spikes"])
    assert signal.any()
    assert dt == (1e-3 if name == "network.nir" else 1e-4)


@pytest.mark.parametrize("hidden", [[], [6, 4]])
def test_the_nir_graph_of_a_replay_network_listens_as_the_model_does(cli, replaying, hidden):
    nir = pytest.importorskip("nir", reason="needs the nir extra")
    keys = {"network.hidden": hidden, "learning.epochs": 0}
    model = spikeloop.train(replaying, overrides=keys, engine="float")
    (path,) = spikeloop.export(model, "nir").files
    traced = np.load(spikeloop.trace(model, learn=False).trace)
    graph, listening = nir.read(path), traced["phase"] == 0
    dt = graph.metadata["dt"]

    def signal(name):
        node = graph.nodes[name]
        drive = sum(signal(source) for source, to in graph.edges if to == name)
        match node:
            case nir.Input():
                return traced["inputs"][listening]
            case nir.Delay():
                (steps,) = {round(delay / dt) for delay in node.delay}
                return np.pad(drive, ((steps, 0), (0, 0)))[:-steps]
            case nir.Linear():
                return drive @ node.weight.T
            case nir.CubaLIF():
                return lif_spikes(node, drive, dt)
            case nir.I():
                return np.cumsum(dt * node.r * drive, axis=0)
        return drive

    np.testing.assert_allclose(signal("output"), traced["i_ff"][listening], atol=1e-9)
    assert traced["i_ff"].any()


def test_a_missing_nir_gives_the_install_command(cli, trained, monkeypatch):
    monkeypatch.setitem(sys.modules, "nir", None)
    assert "[nir]" in cli("export", trained, "--format", "nir").error
