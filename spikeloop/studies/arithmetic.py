"""Which arithmetic a trial is trained with: the digests of the probes that share its code."""

import platform
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from spikeloop import golden_model
from spikeloop.config.derive import architecture_of, precision_of, settings_of, training_mode_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset, Recordings
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.samples import TEST, Samples
from spikeloop.studies.probes import Kind, Probe
from spikeloop.studies.processes import run_locally
from spikeloop.studies.trials import Method, Outcome, Trial
from spikeloop.studies.working import run_batch
from spikeloop.support.cache import cached_build, is_built
from spikeloop.support.digests import source_digest
from spikeloop.support.errors import ToolError
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.initial import initial_network

Mark = Mapping[str, str]  # digests, by the probes' names

# What release 0.1.0 gives, whose trials have no mark. These never change.
UNMARKED: Mark = {
    "readout baseline": "678eb014e4a332e1",
    "bptt baseline": "0e8fdb1adecf8fcd",
    "fixed layers": "f6a9f80777a1c196",
    "fixed layers wide": "6dfe79b99c64dd80",
    "fixed seeds": "6e9128d20328ce01",
    "fixed seeds wide": "620987fadad5f9c8",
    "float layers": "5808f9530bd5a29a",
    "float seeds": "0a07895919db2983",
    "quantized layers": "87450a46d05cbc2c",
    "quantized layers wide": "812f2e39cb7cf26f",
    "quantized seeds": "2b540612d701e802",
    "quantized seeds wide": "b8cecb10b30c65d6",
}
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pydantic")


def mark_of(trial: Trial, dataset: Dataset) -> dict[str, str]:
    return {probe.name: _digest(probe) for probe in probes_for(trial, dataset)}


def prepare_marks(trials: Iterable[tuple[Trial, Dataset]], workers: int) -> None:
    """Run the probes that are not on disk yet side by side, since each may compile a kernel."""
    probes = dict.fromkeys(probe for each in trials for probe in probes_for(*each))
    calls = [(probe,) for probe in probes if not is_built("arithmetic", _key(probe))]
    for _ in run_locally(_digest, calls, workers):
        pass


def is_current(stored: Mark, wanted: Mark) -> bool:
    """A probe that a stored trial does not name counts as it was in release 0.1.0."""
    return all(stored.get(name, UNMARKED.get(name)) == digest for name, digest in wanted.items())


def run_marked(trials: Sequence[Trial], dataset: Dataset, marks: Sequence[Mark]) -> list[Outcome]:
    """A worker's task. It has imported spikeloop for itself, maybe from other files."""
    for trial, mark in zip(trials, marks, strict=True):
        if mark_of(trial, dataset) != mark:
            raise ToolError(
                f"a worker's arithmetic for the {trial.method} engine differs from this "
                "command's: give every worker the same spikeloop, and run the command again"
            )
    return run_batch(trials, dataset)


def probes_for(trial: Trial, dataset: Dataset) -> list[Probe]:
    """Only those whose kernels the trial may use, since each kernel takes seconds to compile."""
    config, method, schema = trial.config, trial.method, dataset.schema
    if method in ("readout", "bptt"):
        # Release 0.1.0 dropped up to half an epoch, and its other baselines are still right.
        has_remainder = round(config.learning.epochs) < config.learning.epochs
        return [Probe(method, "baseline")] + [Probe(method, "remainder")] * has_remainder
    widths = _widths(config, method, schema.inputs, schema.classes)
    return [Probe(method, kind, wide) for kind in _kinds(config, dataset) for wide in widths]


def _kinds(config: Config, dataset: Dataset) -> list[Kind]:
    if config.replays:
        return ["replay"]
    is_recorded, varied = isinstance(dataset.train.features, Recordings), config.augmentation
    kinds: list[Kind] = ["layers"]
    if not (config.network.hidden or is_recorded):
        kinds.append("seeds")
    if (config.mismatch.neuron_cv, config.mismatch.controller_cv) != (None, None):
        kinds.append("spreads")
    if is_recorded and (varied.stretch or varied.drop):
        kinds.append("augmented")
    return kinds


@lru_cache(maxsize=8192)
def _widths(config: Config, method: Method, inputs: int, classes: int) -> list[bool]:
    """Whether the engine takes 64 bits, in training and testing. It depends on the seed."""
    if method == "float":
        return [False]
    from spikeloop.golden_model.compiled.formats import INT64, numbers_for

    floating = architecture_of(config, inputs, classes, floating=True)
    network = initial_network(config, replace(floating, precision=precision_of(config)))
    settings = settings_of(config)
    uses = [(replace(settings, steps=evaluation_steps(config)), TEST)]
    if method == "fixed":
        uses.append((settings, training_mode_of(config)))
    none = Samples(np.empty(0), np.empty(0), np.empty(0))
    jobs = (Job(network, *use, none) for use in uses)
    return sorted({numbers_for(job) == INT64 for job in jobs})


@cache
def _digest(probe: Probe) -> str:
    """Kept on disk for as long as no source file and no library changes."""

    def save(folder: Path) -> None:
        (folder / "digest").write_text(probe.digest())

    if _sources() == _IMPORTED_SOURCES:  # or else this process runs other code than the files hold
        with suppress(OSError):  # a sweep needs no writable cache
            folder = cached_build("arithmetic", _key(probe), save)
            return (folder / "digest").read_text()
    return probe.digest()


def _key(probe: Probe) -> list[str]:
    system = [sys.version, platform.machine(), *map(version, _LIBRARIES)]
    return [probe.name, _IMPORTED_SOURCES, *system]


def _sources() -> str:
    return source_digest(Path(__file__).parents[1], *golden_model.__path__)


_IMPORTED_SOURCES = _sources()
