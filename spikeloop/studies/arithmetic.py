"""Which arithmetic a trial is trained with: the digests of the probes that share its code."""

import platform
import sys
from collections.abc import Mapping, Sequence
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
from spikeloop.studies.trials import Method, Outcome, Trial
from spikeloop.studies.working import run_batch
from spikeloop.support.cache import cached_build
from spikeloop.support.digests import source_digest
from spikeloop.support.errors import ToolError
from spikeloop.training.initial import initial_network

Mark = Mapping[str, str]  # digests, by the probes' names

# What release 0.1.0 gives, whose trials have no mark. These never change.
UNMARKED: Mark = {
    "readout baseline": "cb6724b9c086a047",
    "bptt baseline": "76fd09d87df9e366",
    "fixed layers": "cc91d09e0b7c69c9",
    "fixed layers wide": "6a83a8d70cbee0b6",
    "fixed seeds": "b51270271854c8fe",
    "fixed seeds wide": "6b1404dd73ae1ba9",
    "float layers": "22232edcb89e43db",
    "float seeds": "b1961aecc009ace6",
    "quantized layers": "fb4998ddbc327e49",
    "quantized layers wide": "f8a57f76db0217c5",
    "quantized seeds": "7721ee6019694667",
    "quantized seeds wide": "bbbd180a31c09a34",
}
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pydantic")


def mark_of(trial: Trial, dataset: Dataset) -> dict[str, str]:
    return {probe.name: _digest(probe) for probe in probes_for(trial, dataset)}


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
        return [Probe(method, "baseline")]
    kinds: list[Kind] = ["layers"]
    if not (config.network.hidden or isinstance(dataset.train.features, Recordings)):
        kinds.append("seeds")
    if (config.mismatch.neuron_cv, config.mismatch.controller_cv) != (None, None):
        kinds.append("spreads")
    widths = _widths(config.model_copy(update={"seed": 0}), method, schema.inputs, schema.classes)
    return [Probe(method, kind, wide) for kind in kinds for wide in widths]


@lru_cache(maxsize=1024)
def _widths(config: Config, method: Method, inputs: int, classes: int) -> list[bool]:
    """Whether the engine takes 64 bits, in training and in testing."""
    if method == "float":
        return [False]
    from spikeloop.golden_model.compiled.formats import INT64, numbers_for

    floating = architecture_of(config, inputs, classes, floating=True)
    network = initial_network(config, replace(floating, precision=precision_of(config)))
    modes = [TEST, training_mode_of(config)] if method == "fixed" else [TEST]
    none = Samples(np.empty(0), np.empty(0), np.empty(0))
    jobs = (Job(network, settings_of(config), mode, none) for mode in modes)
    return sorted({numbers_for(job) == INT64 for job in jobs})


@cache
def _digest(probe: Probe) -> str:
    """Kept on disk for as long as no source file and no library changes."""

    def save(folder: Path) -> None:
        (folder / "digest").write_text(probe.digest())

    if _sources() == _IMPORTED_SOURCES:  # or else this process runs other code than the files hold
        key = [probe.name, _IMPORTED_SOURCES, sys.version, platform.machine()]
        with suppress(OSError):  # a sweep needs no writable cache
            folder = cached_build("arithmetic", [*key, *map(version, _LIBRARIES)], save)
            return (folder / "digest").read_text()
    return probe.digest()


def _sources() -> str:
    return source_digest(Path(__file__).parents[1], *golden_model.__path__)


_IMPORTED_SOURCES = _sources()
