"""What `build` says of a core that replays recordings of unequal length. No flow is run."""

import numpy as np
import pytest

from spikeloop.commands import hardware_flow
from spikeloop.config.loading import validated
from spikeloop.config.resolving import design_for
from spikeloop.data.dataset import Dataset, Recordings, Schema, Split
from spikeloop.data.schema import Sensor
from spikeloop.fpga.build import BuildRequest
from spikeloop.fpga.flows.results import Built
from spikeloop.report.build_report import figures, summary
from spikeloop.support.errors import InputError
from spikeloop.training.initial import initial_network

CLOCK_MHZ, DT_MS, JUDGED = 50, 8, 200
SCHEMA = Schema(class_names=("no", "yes"), sensor=Sensor(fields=("x",), sizes=(2,)))
CONFIG = validated(
    {
        "encoding": {"dt_ms": DT_MS, "steps": 100, "input_hz": [0, 125], "target_hz": [0, 100]},
        "network": {"inputs": 2, "classes": 2},
        "controller": {"u_th": 1},
        "learning": {"mode": "replay", "judge_steps": JUDGED},
    }
)


@pytest.fixture
def build(monkeypatch, tmp_path):
    """Builds for recordings of these many steps, each with one event."""
    design = design_for(CONFIG)
    network = initial_network(CONFIG, design.architecture)

    def run_flow(*_):
        with_lengths.flows += 1
        return Built(design, "chip", CLOCK_MHZ, None, {}, {}, "")

    def with_lengths(*lengths):
        count, times = len(lengths), (np.array(lengths) - 1.0) * DT_MS
        recordings = Recordings(np.arange(count + 1), times, np.zeros(count, np.int32))
        split = Split(recordings, np.zeros(count, np.int64))
        dataset = Dataset(split, split, split, SCHEMA)
        return hardware_flow.build_config(CONFIG, network, dataset, BuildRequest("ulx3s"), tmp_path)

    with_lengths.flows = 0
    monkeypatch.setattr(hardware_flow, "_run_flow", run_flow)
    return with_lengths


def test_real_time_is_the_recordings_own_duration_over_all_three_phases(build):
    built = build(5, 10, 30)
    values, seconds = figures(built, CONFIG), 15 * DT_MS / 1000
    clocks = CLOCK_MHZ * 1e6 / values["samples_per_second"]
    assert clocks > (2 * 15 + JUDGED) * 10  # no step takes under 10
    assert values["clocks_per_step"] == pytest.approx(clocks / 15)
    assert values["times_real_time"] == pytest.approx(seconds * values["samples_per_second"])
    # A header, a seed, a spike and the steps' ends go out. Two counts and a decision come back.
    assert values["uart_times_real_time"] == pytest.approx(seconds * 1e6 / (40 * (3 + 15 + 3)))
    assert values["timed_on"].endswith("of 15.0 steps on average, 100% of them replayed")
    assert built.inference.replayed == 0
    assert "fed by the UART, at most 142.9 times" in summary(built, CONFIG)["real time"]


def test_a_recording_longer_than_the_buffer_is_refused_before_the_flow(build):
    with pytest.raises(InputError, match="101 steps"):
        build(5, 101)
    assert build.flows == 0
