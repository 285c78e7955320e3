"""A board whose core replays: long packets of events, each of which must count once."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from spikeloop.config.derive import architecture_of
from spikeloop.config.hardware import design_of
from spikeloop.config.loading import changed
from spikeloop.config.writing import save_config
from spikeloop.fpga.host.device import open_core
from spikeloop.fpga.host.framing import Deframer, frame
from spikeloop.fpga.host.link import SerialLink
from spikeloop.fpga.host.port import LinkError
from spikeloop.fpga.host.script import Script
from spikeloop.fpga.host.self_test import self_test
from spikeloop.fpga.host.session import Reply
from spikeloop.fpga.host.simulated import PATIENT
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.comparison import differences
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import EVERYTHING
from spikeloop.rtl.interface.packets import sample_packet
from spikeloop.rtl.uart.protocol import Status
from spikeloop.storage.checkpoint import load_checkpoint
from spikeloop.support.errors import InputError

RATE_HZ = 8000
SWEEPS_HZ = {"rising": (400, 2400), "falling": (2400, 400), "level": (1000, 1000)}


@pytest.fixture
def bench(replaying):
    return replaying


@pytest.fixture
def whistles(tmp_path):
    random = np.random.default_rng(0)
    for name, sweep in SWEEPS_HZ.items():
        (folder := tmp_path / "whistles" / name).mkdir(parents=True)
        for number in range(8):
            pitch = np.linspace(*sweep, random.integers(800, 2000)) * random.uniform(0.9, 1.1)
            sound = 0.5 * np.sin(2 * np.pi * pitch.cumsum() / RATE_HZ)
            soundfile.write(folder / f"{number}.wav", sound, RATE_HZ)
    return tmp_path / "whistles"


def test_a_training_on_sounds_through_port_sim_equals_the_model(cli, bench, whistles, tmp_path):
    keys = {"data.source": str(whistles), "evaluation.curve_points": 2, "mismatch.cv": 0.1}
    keys |= {"augmentation": {"stretch": 0.1, "drop": 0.1}}
    config = save_config(changed(bench.config, keys), tmp_path / "whistles.yaml")
    results = [
        cli(*command, "--json").json
        for command in (
            ("train", config, "--out", "start", "--stop-after", 0),
            ("train", config, "--out", "model"),
            ("board", "train", config, "--port", "sim"),
        )
    ]
    start, model, board = (load_checkpoint(each["checkpoint"]) for each in results)
    for before, after in zip(start.network.layers, board.network.layers, strict=True):
        assert (before.weights != after.weights).any()
    assert list(differences(model.network, board.network)) == []
    assert model.curve == board.curve
    assert results[1]["test_accuracy"] == results[2]["test_accuracy"]


def test_no_sample_trains_twice_when_every_request_is_repeated(bench, simulation, board):
    job, seen, deframer = bench.job(2, events=True), set(), Deframer()
    assert sample_packet(job.samples, 0, job.mode, 20).nbytes > 2 * board.link.session.room
    board.load(job.network)

    def lose_the_first_copy(content):
        messages = list(deframer.feed(content))
        repeated = [frame(each) for each in messages if each in seen]
        seen.update(messages)
        return b"".join(repeated)

    simulation.to_host, board.link.session._timeouts = lose_the_first_copy, bench.eager
    bench.assert_learns_like_the_model(board, job)
    assert board.link.session.retries >= len(seen) > 6


def test_the_part_of_a_sample_that_a_killed_host_sent_changes_nothing(bench, simulation):
    job = bench.job(1, events=True)
    with bench.connect(simulation) as board:
        board.load(job.network)
        board.configure(job.settings)
        script = Script()
        script.send(sample_packet(job.samples, 0, job.mode, 20))
        assert board.link.session.request(script.encode(board.link.session.room)).done > 200
    found = job.network.copy()
    with bench.connect(simulation) as board:
        board.fetch(found, EVERYTHING)
        assert list(differences(job.network, found)) == []
        assert (board.register("busy"), board.register("steps_done")) == (0, 0)


def test_the_self_test_passes(bench, board):
    job = bench.job(1)
    found = self_test(board, job.network, job.settings)
    assert found.mismatches == []
    assert min(found.spikes, found.weight_changes) > 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"network.taps": 3}, "network.taps is 2 on the board and 3 here"),
        ({"encoding.steps": 99}, "encoding.steps is 40 on the board and 99 here"),
    ],
)
def test_another_buffer_is_refused_by_name(bench, simulation, overrides, message):
    config = changed(bench.config, overrides)
    design = design_of(config, architecture_of(config, 65, 3))
    with (
        pytest.raises(InputError, match=message),
        open_core(simulation.port, design, timeouts=PATIENT),
    ):
        pass


class SlowLink(SerialLink):
    """Its board answers once `steps_done` has read as each of these, a turn apart."""

    def __init__(self, readings):
        design = Design(Architecture(1000, 2, buffer_steps=2000))  # records for up to 7 turns
        super().__init__(SimpleNamespace(port=SimpleNamespace(baud=10**6)), design)
        self.readings = list(readings)

    def _advance(self, script):
        return Reply(Status.UNFINISHED, int(not self.readings), np.zeros(0))

    def _register(self, name):
        return self.readings.pop(0)


def test_a_long_recording_is_not_taken_for_a_stuck_core():
    assert SlowLink([4000] * 7 + list(range(20)))._await_progress(Script()).done
    for stuck in ([4000] * 20, [0, 1, 2] * 20):
        with pytest.raises(LinkError, match="paused or stuck"):
            SlowLink(stuck)._await_progress(Script())
