"""The parts of the run report that follow single test rows through the network."""

import numpy as np

from spikeloop.config.derive import settings_of, training_mode_of
from spikeloop.golden_model.encoders import SpikeTrains
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import TEST, Mode
from spikeloop.report.page import Section
from spikeloop.report.recording_figures import MOST_CHANNELS, Heard, recordings_figure
from spikeloop.report.trace_figures import raster_figure
from spikeloop.training.run import Run
from spikeloop.training.tracing import MAX_VALUES, Trace, record, trains_of_row

RASTER_STEPS = 1000
MOST_RECORDINGS = 4


def recordings(section: Section, run: Run, test_counts: np.ndarray) -> None:
    dataset, front_end = run.dataset, run.dataset.schema.front_end
    if front_end:
        section.text(
            f"The {front_end.kind} was encoded as spikes on the host, outside the core: "
            f"{front_end.summary}. The core gets those {front_end.channels:,} channels of spikes, "
            "and has no filter bank or converter of its own."
        )
    else:
        section.text("The events were recorded as spikes. The host only sorted them into steps.")
    heard = heard_recordings(run, test_counts)
    channels = len(heard[0].example.signal) if heard[0].example else 0
    which = "each class" if len(heard) == dataset.schema.classes else f"{len(heard)} of the classes"
    section.figure(
        recordings_figure(heard, dataset.schema, run.config.encoding.dt_ms),
        f"The first test recording of {which}, after training in fixed point. The answer is the "
        "class with the most output spikes, and the true class's bar is green."
        + f" Of {channels:,} channels, {MOST_CHANNELS} are drawn."
        * (channels > MOST_CHANNELS),
    )


def heard_recordings(run: Run, test_counts: np.ndarray) -> list[Heard]:
    """Chosen by their place in the test part, whether or not the answer is right."""
    examples = {each.row: each for each in run.dataset.examples}
    labels = run.dataset.test.labels
    rows = list(examples) or np.unique(labels, return_index=True)[1].tolist()
    heard = []
    for row in rows[:MOST_RECORDINGS]:
        trains, _ = _trains(run, row)
        *hidden, _ = _trace(run, run.network, TEST, trains).layers
        rasters = [("input\nspikes", trains.inputs)]
        for index, state in enumerate(hidden):
            rasters.append((f"hidden {index}\nspikes", state["s"][: len(trains.inputs)]))
        heard.append(Heard(int(labels[row]), examples.get(row), rasters, test_counts[row]))
    return heard


def raster(section: Section, untrained: Run, run: Run) -> None:
    config, label = run.config, run.dataset.test.labels[0]
    learning, is_cut = _trains(run, 0)
    answering = learning._replace(targets=np.zeros_like(learning.targets))
    before = _trace(run, untrained.network, training_mode_of(config), learning)
    after = _trace(run, run.network, TEST, answering)
    story = (
        "Left: the controllers push the outputs toward the targets, and that push is what changes "
        "the weights. Right: after training, with the controllers off."
    )
    if config.replays:
        story = "Left: the network listens. While it judges, the controllers measure its error. "
        if before.phase_steps["replay"]:
            story += "The core then replays the sample, and that feedback changes the weights. "
        else:
            story += "Here they found none, so the core skips the replay. "
        story += "Right: after training it listens, and judges with the controllers off."
    section.figure(
        raster_figure(
            [("untrained, learning", before), ("trained, answering alone", after)],
            config.encoding.dt_ms,
        ),
        f"The first test row{f', cut to {len(learning.inputs):,} steps' * is_cut}. Its class, "
        f"{run.dataset.schema.class_names[label]}, is number {label} among the targets. {story}",
    )


def _trains(run: Run, row: int) -> tuple[SpikeTrains, bool]:
    """As much of a test row as can be drawn, and whether it is cut. Judging stays whole."""
    architecture, dataset = run.network.architecture, run.dataset
    room = MAX_VALUES // (architecture.inputs + architecture.neurons)
    steps = min(RASTER_STEPS, room // 2 if architecture.replays else room)
    whole = trains_of_row(run.config, dataset.schema, run.network, dataset.test[row : row + 1])
    length = len(whole.inputs)
    targets = np.delete(whole.targets, slice(steps, length), axis=0)
    return whole._replace(inputs=whole.inputs[:steps], targets=targets), length > steps


def _trace(run: Run, network: Network, mode: Mode, trains: SpikeTrains) -> Trace:
    return record(network, settings_of(run.config), mode, trains, ReferenceEngine())
