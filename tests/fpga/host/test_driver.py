"""The driver, through a pseudo-terminal, against the simulated board."""

from dataclasses import replace

import numpy as np
import pytest

from spikeloop.fpga.host.port import LinkError
from spikeloop.fpga.host.script import Script
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.rtl.interface.image import EVERYTHING
from spikeloop.rtl.interface.packets import PacketError, parse_answer, sample_packet


def packet_of(job, index=0, **options):
    return sample_packet(job.samples, index, job.mode, job.settings.steps, **options)


def prepare(board, job):
    board.load(job.network)
    board.configure(job.settings)


def test_many_samples_share_a_request(bench, board):
    bench.assert_learns_like_the_model(board, bench.job(140))
    assert board.link.session.requests < 25


@pytest.mark.parametrize("events", [False, True])
def test_packets_and_padded_weights_span_requests(wide, events):
    job = wide.job(3, events)
    with wide.simulated() as simulation, wide.connect(simulation) as board:
        session = board.link.session
        assert board.load_and_compare(job.network) == []
        assert session.requests < 25  # there are more than 140 bursts
        assert not events or packet_of(job).nbytes > session.room
        wide.assert_learns_like_the_model(board, job)


def test_reported_spikes_span_replies(bench, board):
    job = bench.job(2)
    job = replace(job, settings=replace(job.settings, steps=400))
    prepare(board, job)
    packets = [packet_of(job, index, report_spikes=True) for index in range(2)]
    answers = map(parse_answer, board.link.exchange(packets, 400))
    [expected] = ReferenceEngine().present([job])
    for answer, counts in zip(answers, expected, strict=True):
        assert len(answer.spikes) == 400
        spikes = [neuron for step in answer.spikes for neuron in step]
        assert np.bincount(spikes, minlength=3).tolist() == counts.tolist() == answer.counts


def test_a_sample_may_run_for_many_turns(bench, board):
    job = bench.job(1)
    job = replace(job, settings=replace(job.settings, steps=65_535))
    prepare(board, job)
    before = board.link.session.requests
    [words] = board.link.exchange([packet_of(job)], 65_535)
    assert parse_answer(words).error is None
    assert board.register("steps_done") == 65_535
    assert board.link.session.requests - before > 8


def test_a_stuck_core_is_reported(bench, board):
    job = bench.job(1)
    prepare(board, job)
    board.set_register("pause", 1)
    with pytest.raises(LinkError, match="paused or stuck"):
        board.link.exchange([packet_of(job)], 20)


def test_bad_addresses_and_packets_get_errors_and_the_board_goes_on(bench, board):
    with pytest.raises(LinkError, match="refused an address"):
        board.link.read(0xFC, 1)
    with pytest.raises(LinkError, match="refused an address"):
        board.link.write(2**30, np.ones(1))
    good = packet_of(bench.job(1))
    answers = board.link.exchange([good[1:2] * 0, good[:-1], np.append(good, [0] * 500)], 20)
    assert [parse_answer(each).error for each in answers] == [
        PacketError.BAD_HEADER,
        PacketError.TOO_SHORT,
        PacketError.TOO_LONG,
    ]
    bench.assert_learns_like_the_model(board, bench.job(3))


def send_and_die(board, packet, words):
    """Leave the board as a host does that is killed after sending this many words."""
    script = Script()
    script.send(packet if words == len(packet) else packet[: words + 1])
    assert board.link.session.request(script.encode(1 + 4 * words + 1)).done == words


@pytest.mark.parametrize("words", [1, 2, 3, 4])
def test_a_killed_hosts_sample_is_learned_once_if_whole_and_else_never(bench, simulation, words):
    job = bench.job(1)
    with bench.connect(simulation) as board:
        prepare(board, job)
        board.set_register("pause", 1)
        send_and_die(board, packet_of(job), words)
    found = job.network.copy()
    if words == len(packet_of(job)):
        ReferenceEngine().present([job])
        assert list(differences(job.network, found))
    with bench.connect(simulation) as board:
        board.fetch(found, EVERYTHING)
        assert list(differences(job.network, found)) == []
        bench.assert_learns_like_the_model(board, bench.job(3, seed=1))


@pytest.mark.parametrize("words", [2, 5, 30])
def test_a_new_host_takes_over_in_the_middle_of_events(bench, simulation, words):
    job = bench.job(1, events=True)
    with bench.connect(simulation) as board:
        prepare(board, job)
        send_and_die(board, packet_of(job, report_spikes=True), words)
    with bench.connect(simulation) as board:
        assert board.register("busy") == 0
        bench.assert_learns_like_the_model(board, bench.job(3, events=True, seed=1))
