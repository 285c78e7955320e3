"""The cocotb regression for a config."""

from pathlib import Path
from typing import Any

import numpy as np

from spikeloop.cocotb_tests.plan import Subject
from spikeloop.cocotb_tests.regression import verify
from spikeloop.cocotb_tests.verdict import Verdict
from spikeloop.config.derive import nominal_of, settings_of, training_mode_of
from spikeloop.config.resolving import design_for
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset
from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.training.initial import initial_network
from spikeloop.training.presenting import samples_of
from spikeloop.training.seeding import Purpose, sample_seeds

OWN_SAMPLES = 8


def subject_of(
    config: Config,
    dataset: Dataset | None = None,
    network: Network | None = None,
    design: Design | None = None,
) -> Subject:
    """The config's core and untrained network, with the data set's first training samples."""
    design = design or design_for(config, dataset.schema if dataset else None)
    settings, samples = settings_of(config), None
    if dataset is not None:
        rows = dataset.train[:OWN_SAMPLES]
        seeds = sample_seeds(config.seed, Purpose.TRAINING_SPIKES, np.arange(len(rows)))
        samples = samples_of(config, dataset.schema, rows, seeds, settings.steps)
    network = network or initial_network(config, design.architecture)
    return Subject(design, network, settings, nominal_of(config), samples, training_mode_of(config))


def verify_config(
    config: Config,
    dataset: Dataset | None = None,
    *,
    out: Path,
    network: Network | None = None,
    design: Design | None = None,
    seed: int | None = None,
    **options: Any,
) -> Verdict:
    """`options` are those of `cocotb_tests.regression.verify`."""
    subject = subject_of(config, dataset, network, design)
    return verify(subject, out=out, seed=config.seed if seed is None else seed, **options)
