"""Cores that replay, under Verilator, against the reference model."""

from dataclasses import replace

import numpy as np
import pytest

from spikeloop.cocotb_tests.stimulus import Stimulus
from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.fields import Nominal
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import ONLINE, Events
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface import image
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.interface.packets import (
    Flag,
    PacketError,
    Tag,
    parse_answer,
    sample_packet,
    word,
)
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.support.errors import InputError

NARROW = Precision(6, 4, 2, state_bits=9, state_frac_bits=3, decay_bits=6)
NOMINAL = Nominal(4, 2, 3, 4, 1)
LAYERED = Design(Architecture(35, 3, (7, 4), 3, "regular", 1, NARROW, 12, taps=3), lanes=3)
PLAIN = Design(
    Architecture(3, 2, precision=NARROW, buffer_steps=8, taps=2),
    constants=NOMINAL,
    single_port_weights=True,
)


def drawn_job(dice, mode):
    """Wild or lively, from rates or from events of unequal lengths."""
    architecture, random = dice.architecture, dice.random
    network = Network.zeros(architecture)
    draw_parameters(network, NOMINAL, 0 if dice.design.constants else 0.2, random)
    network.set_real_weights([random.rand(*each.weights.shape) - 0.3 for each in network.layers])
    steps = dice.number(1, architecture.buffer_steps)
    settings = dice.lively(Settings(0, 0, 0), steps)
    if dice.chance(0.5):
        network, settings = dice.wild_network(network), dice.wild_settings(steps)
    settings = replace(
        settings, judge_steps=dice.pick(0, 1, 9, 14), tap_steps=dice.pick(0, 1, 2, 5, 2**15)
    )
    if dice.chance(0.3):
        return Job(network, settings, mode, dice.samples(3, steps, "rates"))
    lengths = np.array([steps, architecture.buffer_steps, 1])
    rasters = random.rand(3, lengths.max(), architecture.inputs) < dice.pick(0.05, 0.4, 1)
    rasters &= np.arange(lengths.max())[:, None] < lengths[:, None, None]
    events = replace(Events.from_rasters(rasters), lengths=lengths)
    return Job(network, settings, mode, dice.labelled(events))


def compare_jobs(design, count):
    """Returns how many jobs moved each layer's weights."""
    dice, device = Stimulus(design, np.random.RandomState(0)), Device(design, VerilatedCore(design))
    moved = np.zeros(len(design.architecture.layers), int)
    for _ in range(count):
        job = drawn_job(dice, dice.mode())
        start, core = job.network.copy(), job.network.copy()
        (counts,) = ReferenceEngine().present([job])
        assert device.present(replace(job, network=core)).tolist() == counts.tolist()
        assert [str(each) for each in differences(job.network, core)] == []
        moved += [
            (old.weights != new.weights).any()
            for old, new in zip(start.layers, core.layers, strict=True)
        ]
    return moved


@pytest.mark.parametrize("design", [LAYERED, PLAIN], ids=["layered", "plain"])
def test_it_equals_the_model(design):
    assert compare_jobs(design, 80).min() >= 3


@pytest.fixture
def loaded():
    """A core with a state that is not zero, and a job whose sample fills its buffer."""
    dice, device = Stimulus(PLAIN, np.random.RandomState(1)), Device(PLAIN, VerilatedCore(PLAIN))
    job = replace(drawn_job(dice, ONLINE), samples=dice.samples(1, 8, "events"))
    job = replace(job, network=dice.wild_state(job.network))
    device.load(job.network)
    device.configure(replace(job.settings, steps=9))
    return device, job


def test_a_refused_packet_changes_nothing(loaded):
    device, job = loaded
    header, seed, *events = sample_packet(job.samples, 0, ONLINE, 8).tolist()
    end, rates = word(Tag.STEP_END), word(Tag.RATES, header % 2**28)
    for packet, error in (
        ([header, seed, *events, end], PacketError.BUFFER_FULL),
        ([rates, seed, 2**32 - 1, 2**16 - 1], PacketError.BUFFER_FULL),
        ([header | Flag.GIVEN_TARGETS, seed, *events], PacketError.BAD_HEADER),
        ([header, seed, *events[:-1], word(Tag.SPIKE, 3), end], PacketError.BAD_EVENT),
        ([header, seed, end, word(Tag.SPIKE, 2)], PacketError.TOO_SHORT),
    ):
        (words,) = device.link.exchange([np.array(packet, np.uint32)], 20)
        assert parse_answer(words).error == error
        held = job.network.copy()
        device.fetch(held, image.CHANGING)
        assert not list(differences(job.network, held))
        assert device.register("steps_done") == 0

    job = replace(job, settings=replace(job.settings, steps=8))
    counts = device.present(replace(job, network=held))
    assert counts.tolist() == ReferenceEngine().present([job])[0].tolist()
    assert not list(differences(job.network, held))


def test_too_long_a_sample_is_refused_before_anything_is_sent(loaded):
    device, job = loaded
    clocks = device.link.clocks
    dice = Stimulus(PLAIN, np.random.RandomState(0))
    for samples in dice.of_lengths(np.ones((1, 9, 3), bool), [9]), dice.samples(1, 9, "rates"):
        with pytest.raises(InputError, match="9 steps, and the replay buffer holds 8"):
            device.present(replace(job, samples=samples, settings=replace(job.settings, steps=9)))
    assert device.link.clocks == clocks
    with pytest.raises(InputError, match=r"more encoding\.steps"):
        parse_answer([word(Tag.ERROR, PacketError.BUFFER_FULL)]).check()


def test_the_steps_of_the_longest_judging_are_counted(loaded):
    device, job = loaded
    settings = replace(job.settings, steps=8, judge_steps=2**16 - 1)
    device.present(replace(job, settings=settings, mode=replace(ONLINE, learn=False)))
    assert device.register("steps_done") == 8 + 2**16 - 1
