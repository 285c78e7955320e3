"""Stored trials last as long as the arithmetic, and no longer."""

import shutil
from pathlib import Path

import pytest

from spikeloop.config.loading import load_config
from spikeloop.config.resolving import dataset_for
from spikeloop.golden_model import learning, mismatch, readout
from spikeloop.golden_model.compiled import engine, formats
from spikeloop.studies import arithmetic, baselines, cluster
from spikeloop.studies.arithmetic import UNMARKED, mark_of, probes_for
from spikeloop.studies.probes import Probe
from spikeloop.studies.trials import Trial
from spikeloop.support.errors import ToolError
from spikeloop.training import loop, seeding

FORMAT_1 = Path(__file__).parent.parent / "stored" / "sweep-format-1"


def trial_of(preset, method, overrides=None):
    config = load_config(preset, overrides)
    return Trial(config, method, ""), dataset_for(config)


@pytest.fixture
def upgrade(monkeypatch, tmp_path):
    """`upgrade(module, name, value)` is an edit of the source, and then a new process."""
    monkeypatch.setenv("SPIKELOOP_CACHE", str(tmp_path / "cache"))

    def forget():
        arithmetic._digest.cache_clear()
        formats.formats_of.cache_clear()

    def edit(module, name, value):
        monkeypatch.setattr(module, name, value)
        monkeypatch.setattr(arithmetic, "_IMPORTED_SOURCES", repr(value))
        monkeypatch.setattr(arithmetic, "_sources", lambda: repr(value))
        forget()

    yield edit
    forget()


@pytest.mark.parametrize("name", UNMARKED)
def test_the_arithmetic_is_that_of_the_first_release(name):
    """If it is meant to differ, name the new digests here. UNMARKED must stay as it is."""
    method, kind, *wide = name.split()
    assert Probe(method, kind, bool(wide)).digest() == UNMARKED[name]


@pytest.mark.parametrize(
    ("module", "name", "value", "probe"),
    [
        (formats, "_half", lambda shift: 0, "fixed seeds"),  # the compiled engine alone
        (learning, "learn_from_batch", lambda *_: None, "float layers"),  # the reference alone
        (mismatch, "SMALLEST_FACTOR", 0.1, "fixed layers"),
        (loop, "RATE_LEVELS", 50, "float seeds"),
        (seeding, "_first_seed", lambda seed, purpose: seed, "quantized layers"),
        (baselines, "ADAM_DECAYS", (0.9, 0.99), "bptt baseline"),
    ],
)
def test_a_probe_notices_a_change(upgrade, module, name, value, probe):
    upgrade(module, name, value)
    assert Probe(*probe.split()).digest() != UNMARKED[probe]


def test_a_probe_compiles_one_kernel_and_only_if_the_trial_may_use_it(monkeypatch):
    used, kernel = set(), engine.kernel
    monkeypatch.setattr(engine, "kernel", lambda *given: used.add(given) or kernel(*given))
    for probe in probes_for(*trial_of("yinyang", "fixed")):
        before = len(used)
        probe.digest()
        assert len(used) == before + 1
    assert [variant for _, variant in used] == ["int32", "int32"]
    wide = {"precision.weight_bits": 20, "mismatch.neuron_cv": 0.1}
    found = probes_for(*trial_of("yinyang-hidden", "fixed", wide))
    assert [each.name for each in found] == ["fixed layers wide", "fixed spreads wide"]


def test_stored_trials_are_run_again_only_after_a_change(cli, upgrade, monkeypatch):
    shutil.copytree(FORMAT_1, "out/trials")
    stored = {path: path.read_bytes() for path in Path("out/trials").iterdir()}

    def sweep():
        varied = ["--vary", "engine=float,fixed", "--seeds", 1, "--workers", 1]
        outcome = cli("sweep", FORMAT_1 / "config.yaml", *varied, "--out", "out", "--json")
        counts = [outcome.json[f"trainings_{name}"] for name in ("reused", "run", "stale")]
        return counts, outcome.stderr

    upgrade(readout, "__doc__", "Another comment.")
    assert sweep()[0] == [2, 0, 0]
    half = formats._half
    upgrade(formats, "_half", lambda shift: 0)
    counts, said = sweep()
    assert counts == [1, 1, 1]
    assert "1 stored trainings are run again, since the model's arithmetic has changed" in said
    assert sweep()[0] == [2, 0, 0]
    upgrade(formats, "_half", half)
    assert sweep()[0] == [2, 0, 0]
    assert all(path.read_bytes() == content for path, content in stored.items())


def test_digests_are_kept_on_disk_until_a_source_changes(upgrade, monkeypatch):
    probe, digests = Probe("readout", "baseline"), iter("abc")
    upgrade(Probe, "digest", lambda _: next(digests))
    assert [arithmetic._digest.__wrapped__(probe) for _ in range(2)] == ["a", "a"]
    monkeypatch.setattr(arithmetic, "_sources", lambda: "edited under this process")
    assert arithmetic._digest.__wrapped__(probe) == "b"
    monkeypatch.setattr(arithmetic, "_IMPORTED_SOURCES", "edited under this process")
    assert arithmetic._digest.__wrapped__(probe) == "c"


def test_a_worker_with_other_arithmetic_is_refused(upgrade):
    trial, dataset = trial_of("yinyang", "readout")
    task = cluster.version("spikeloop"), cluster._Batch([trial], [mark_of(trial, dataset)]), dataset
    assert len(cluster._run_checked(*task)) == 1
    upgrade(baselines, "ADAM_DECAYS", (0.8, 0.999))
    with pytest.raises(ToolError, match="worker's arithmetic for the readout engine differs"):
        cluster._run_checked(*task)
