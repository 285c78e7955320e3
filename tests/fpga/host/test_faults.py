"""Damaged lines, resets, and devices that are not the expected board."""

import os
import select
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from spikeloop.config.derive import architecture_of
from spikeloop.config.hardware import design_of
from spikeloop.config.loading import changed
from spikeloop.fpga.host.device import open_core
from spikeloop.fpga.host.framing import Deframer, frame
from spikeloop.fpga.host.port import LinkError
from spikeloop.fpga.host.self_test import self_test
from spikeloop.fpga.host.session import Timeouts
from spikeloop.fpga.host.simulated import PATIENT
from spikeloop.golden_model.comparison import differences
from spikeloop.rtl.interface.image import EVERYTHING
from spikeloop.support.errors import InputError

DAMAGE = {
    "lost": lambda byte: b"",
    "corrupt": lambda byte: bytes([byte ^ 0x10]),
    "duplicated": lambda byte: bytes([byte, byte]),
    "flag inserted": lambda byte: bytes([0x7E, byte]),
    "escape inserted": lambda byte: bytes([0x7D, byte]),
}


def damaging(damage, every=701):
    """A line that damages one byte in `every`. Frames of samples are about 500 bytes long."""
    passed = 0

    def line(content):
        nonlocal passed
        numbered, passed = enumerate(content, passed + 1), passed + len(content)
        return b"".join(bytes([byte]) if at % every else damage(byte) for at, byte in numbered)

    return line


def for_each_frame(change):
    deframer = Deframer()
    return lambda content: b"".join(map(change, deframer.feed(content)))


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("kind", DAMAGE)
def test_training_is_exact_over_a_damaged_line(bench, simulation, direction, kind):
    setattr(simulation, direction, damaging(DAMAGE[kind]))
    with bench.connect(simulation, bench.eager) as board:
        bench.assert_learns_like_the_model(board, bench.job(60))
        assert board.link.session.retries


def test_a_request_whose_reply_is_lost_is_not_carried_out_again(bench, simulation):
    seen = set()

    def lose_the_first_copy(message):
        is_new = message not in seen
        seen.add(message)
        return b"" if is_new else frame(message)

    simulation.to_host = for_each_frame(lose_the_first_copy)
    with bench.connect(simulation, bench.eager) as board:
        bench.assert_learns_like_the_model(board, bench.job(40))
        assert board.link.session.retries >= board.link.session.requests


def test_stale_replies_are_ignored_even_by_a_restarted_host(bench, simulation):
    earlier = []

    def with_all_earlier_ones(message):
        earlier.append(frame(message))
        return b"".join(earlier)

    simulation.to_host = for_each_frame(with_all_earlier_ones)
    for seed in (0, 1):
        with bench.connect(simulation, bench.eager) as board:
            bench.assert_learns_like_the_model(board, bench.job(3, seed=seed))


def test_a_reset_in_training_is_reported(bench, simulation, board):
    def reset_at_the_first_full_reply(message):
        if len(message) > 400:
            simulation.reset()
        return frame(message)

    simulation.to_host = for_each_frame(reset_at_the_first_full_reply)
    with pytest.raises(LinkError, match="was reset"):
        board.present(bench.job(60))
    simulation.to_host = bytes
    board.open()
    bench.assert_learns_like_the_model(board, bench.job(3))


@contextmanager
def fake_device(respond):
    near, far = os.openpty()
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            if select.select([near], [], [], 0.01)[0]:
                os.write(near, respond(os.read(near, 4096)))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(far)
    finally:
        stop.set()
        thread.join()
        os.close(near)
        os.close(far)


def opening_with(trailer, then=lambda message: b""):
    return for_each_frame(
        lambda message: frame(message + trailer) if message[0] == 0x80 else then(message)
    )


V1 = b"\x00\x00\x90\x01"


@pytest.mark.parametrize(
    ("respond", "error", "message"),
    [
        (lambda content: b"", InputError, "no answer from"),
        (lambda content: b"login: ", InputError, "not a spikeloop core"),
        (lambda content: content, InputError, "not a spikeloop core"),
        (opening_with(b"anything\x07"), InputError, "speaks protocol 7"),
        (opening_with(V1), LinkError, "stopped answering"),
        (opening_with(V1, lambda m: frame(m)[1:-2]), LinkError, "every reply .* is damaged"),
        (opening_with(V1, lambda m: frame(b"\x55" + m)), LinkError, "another program"),
        (opening_with(V1, lambda m: frame(m[:5])), LinkError, "breaks the protocol"),
        (opening_with(V1, lambda m: frame(m[:4] + V1)), LinkError, "does not respond"),
        (
            opening_with(V1, lambda m: frame(m[:4] + bytes(28) + b"\x08" + V1[1:])),
            InputError,
            "not a spikeloop core",
        ),
    ],
)
def test_other_devices_are_named(bench, respond, error, message):
    with (
        fake_device(respond) as port,
        pytest.raises(error, match=message),
        open_core(port, bench.design, timeouts=Timeouts(give_up=0.5, retry=0.2)),
    ):
        pass


def test_an_unplugged_board_is_reported(bench):
    with bench.simulated() as simulation:
        connection = bench.connect(simulation)
        board = connection.__enter__()
    with pytest.raises(LinkError, match="unplugged"):
        board.register("id")
    connection.__exit__(None, None, None)


def test_a_port_has_one_host(bench, simulation, board):
    with pytest.raises(InputError, match="another program is using it"), bench.connect(simulation):
        pass
    assert board.register("inputs") == 4


@pytest.mark.parametrize(
    ("overrides", "inputs", "message"),
    [
        ({}, 9, "inputs is 4 on the board and 9 here$"),
        ({"network.hidden": [8], "hardware.lanes": 2}, 4, "neurons is 3 .* 11 here; lanes is 1"),
        ({"precision.weight_bits": 10}, 4, "weight_bits is 12 on the board and 10 here"),
        ({"precision.state_frac_bits": 6}, 4, "state_frac_bits is 8 on the board and 6 here"),
        ({"precision.rounding": "floor"}, 4, "rounding is stochastic on the board and floor here"),
        ({"encoding.kind": "regular"}, 4, "encoding.kind is poisson on the board"),
        ({"hardware.parameters": "constant"}, 4, "parameters is runtime on the board"),
        ({"encoding.kind": "regular", "precision.rounding": "floor"}, 4, "the sizes agree"),
    ],
)
def test_another_config_is_refused_by_name(bench, simulation, overrides, inputs, message):
    config = changed(bench.config, overrides)
    design = design_of(config, architecture_of(config, inputs, 3))
    with (
        pytest.raises(InputError, match=message),
        open_core(simulation.port, design, timeouts=PATIENT),
    ):
        pass


def test_the_self_test_passes_and_restores_the_board(bench, board):
    job = bench.job(3)
    board.present(job)
    found = self_test(board, bench.job(1).network, replace(job.settings, target_high=999))
    assert found.mismatches == []
    assert min(found.spikes, found.weight_changes) > 0
    after = job.network.copy()
    board.fetch(after, EVERYTHING)
    assert list(differences(job.network, after)) == []
    assert board.register("steps") == job.settings.steps
    assert board.register("target_high") == job.settings.target_high


def test_an_interrupted_self_test_restores_the_board(bench, board, monkeypatch):
    job = bench.job(3)
    board.present(job)

    def interrupt(packets, steps):
        raise KeyboardInterrupt

    monkeypatch.setattr(board.link, "exchange", interrupt)
    with pytest.raises(KeyboardInterrupt):
        self_test(board, bench.job(1).network, job.settings)
    after = job.network.copy()
    board.fetch(after, EVERYTHING)
    assert list(differences(job.network, after)) == []
