"""Stored trials last as long as the arithmetic, and no longer."""

import operator
import shutil
from pathlib import Path

import pytest

from spikeloop.config.loading import load_config
from spikeloop.config.resolving import dataset_for
from spikeloop.golden_model import learning, mismatch, readout, replay
from spikeloop.golden_model.compiled import engine, formats, packing
from spikeloop.golden_model.compiled.layout import FORMATS
from spikeloop.studies import arithmetic, baselines, cluster
from spikeloop.studies.arithmetic import UNMARKED, mark_of, probes_for
from spikeloop.studies.probes import Probe
from spikeloop.studies.trials import Trial, over_seeds
from spikeloop.support.errors import ToolError
from spikeloop.training import evaluation, loop, presenting, seeding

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
    ("kind", "digest"), [("replay", "f6e746261b3c7daf"), ("augmented", "225dcdc4aff0cf59")]
)
def test_replay_and_augmentation_give_the_bits_that_users_have_stored(kind, digest):
    assert Probe("fixed", kind).digest() == digest


@pytest.mark.parametrize(
    ("module", "name", "value", "probe"),
    [
        (formats, "_half", lambda shift: 0, "fixed seeds"),  # the compiled engine alone
        (learning, "learn_from_batch", lambda *_: None, "float layers"),  # the reference alone
        (mismatch, "SMALLEST_FACTOR", 0.1, "fixed layers"),
        (loop, "RATE_LEVELS", 50, "float seeds"),
        (seeding, "first_seed", lambda seed, purpose: seed, "quantized layers"),
        (baselines, "ADAM_DECAYS", (0.9, 0.99), "bptt baseline"),
    ],
)
def test_a_probe_notices_a_change(upgrade, module, name, value, probe):
    upgrade(module, name, value)
    assert Probe(*probe.split()).digest() != UNMARKED[probe]


@pytest.mark.parametrize(
    ("module", "name", "value", "kind"),
    [
        (formats, "_half", lambda shift: 0, "replay"),  # the compiled engine alone
        (replay, "_zero", lambda *_: None, "replay"),  # the reference alone
        (presenting, "stretches", lambda seeds, most: seeds * 0 + 1.0, "replay"),
        (presenting, "kept_events", lambda *_: True, "augmented"),
    ],
)
def test_a_probe_notices_a_change_to_replay_or_augmentation(upgrade, module, name, value, kind):
    before = Probe("fixed", kind).digest()
    upgrade(module, name, value)
    assert Probe("fixed", kind).digest() != before


def test_only_trials_with_replay_or_augmentation_get_their_probes(replaying):
    def kinds(keys):
        return [each.kind for each in probes_for(*trial_of(replaying, "fixed", keys))]

    online = {"learning.mode": "online", "network.taps": 1}
    assert kinds({}) == ["replay"]
    assert kinds(online) == ["layers", "augmented"]
    assert kinds(online | {"augmentation": {"stretch": 0, "drop": 0}}) == ["layers"]


@pytest.mark.parametrize("module", [evaluation, loop])
def test_a_probe_notices_seeds_that_repeat_after_a_thousand_rows(upgrade, module):
    def repeating(seed, purpose, positions):
        return seeding.sample_seeds(seed, purpose, positions % 1000)

    upgrade(module, "sample_seeds", repeating)
    assert Probe("fixed", "layers").digest() != UNMARKED["fixed layers"]


def spoiled(name, value):
    """Another value, unless this one does nothing: a probe must use a format to notice."""
    if name.endswith("_shift"):  # a shorter shift would wake the kernels' padding neurons
        return value + (value > 0)
    return int(name.endswith("_scale"))


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    ("kind", "hidden"), [("layers", True), ("layers", False), ("seeds", False)]
)
def test_a_probe_notices_a_change_to_any_format(monkeypatch, kind, hidden, wide):
    probe = Probe("fixed", kind, wide)
    right, unnoticed = list(probe.outcomes()), set()
    unused = {"spike_share"} if hidden else {"feedback_half", "feedback_shift", "gate", "gate_high"}
    for name in set(FORMATS) - unused:

        def changed(architecture, settings, name=name):
            at = FORMATS.index(name)
            rows = list(map(list, formats.formats_of(architecture, settings)))
            for row in rows[:-1] if hidden else rows[-1:]:
                row[at] = spoiled(name, row[at])
            return rows

        monkeypatch.setattr(packing, "formats_of", changed)
        if all(map(operator.eq, probe.outcomes(), right)):
            unnoticed.add(name)
    assert not unnoticed


@pytest.mark.parametrize(("epochs", "valid"), [(2, True), (1.7, True), (1.3, False), (0.2, False)])
def test_the_first_releases_baselines_are_stale_where_it_rounded_epochs_down(epochs, valid):
    mark = mark_of(*trial_of("yinyang", "readout", {"learning.epochs": epochs}))
    assert arithmetic.is_current({}, mark) == valid


def test_each_seed_gets_the_probes_of_the_width_that_its_mismatch_needs(monkeypatch):
    near_the_limit = {"precision.state_bits": 21, "mismatch.cv": 0.2, "neuron.tau_c_ms": 12}
    short = {"learning.epochs": 0.001, "encoding.steps": 2, "evaluation.steps": 2}
    first, dataset = trial_of("yinyang", "fixed", near_the_limit | short)
    used, kernel, seen = set(), engine.kernel, set()
    monkeypatch.setattr(engine, "kernel", lambda *given: used.add(given[1]) or kernel(*given))
    for trial in over_seeds(first.config, "fixed", "", 8):
        used.clear()
        arithmetic.run_batch([trial], dataset)
        assert {"int64" if each.wide else "int32" for each in probes_for(trial, dataset)} == used
        seen |= used
    assert seen == {"int32", "int64"}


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
