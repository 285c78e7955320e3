"""The Verilator harness on the cores with one port."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest

from spikeloop.cocotb_tests.stimulus import Stimulus
from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.comparison import differences
from spikeloop.golden_model.engine import Job
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.reference import ReferenceEngine
from spikeloop.golden_model.samples import ONLINE
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import MAGIC
from spikeloop.rtl.interface.device import Device
from spikeloop.rtl.interface.mailbox import MAILBOX, Status
from spikeloop.rtl.interface.packets import parse_answer, sample_packet
from spikeloop.rtl.simulation.harness import DONE, REFUSED, VerilatedCore

AT = {name: each.address for name, each in MAILBOX.items()}
IDLE = Status.PRESENT | Status.CAN_SEND


@pytest.fixture(params=["wishbone", "axi-lite"])
def design(request):
    return Design(Architecture(3, 2), ports=request.param, name="ear")


def test_it_learns_as_the_model_does(design):
    dice, device = Stimulus(design, np.random.RandomState(0)), Device(design, VerilatedCore(design))
    start = dice.wild_network(Network.zeros(design.architecture))
    settings = dice.lively(dice.wild_settings(40), 40)
    for kind in dice.kinds:
        job, core = Job(start.copy(), settings, ONLINE, dice.samples(3, 40, kind)), start.copy()
        (counts,) = ReferenceEngine().present([job])
        assert device.present(replace(job, network=core)).tolist() == counts.tolist()
        assert not list(differences(job.network, core))
        assert (core.output.weights != start.output.weights).any()

    # The report backs up long before the packet's end, so both must move in turns.
    packet = sample_packet(job.samples, 0, ONLINE, 40, report_spikes=True)
    assert len(parse_answer(device.link.exchange([packet], 40)[0]).spikes) == 40


def test_a_bus_error_is_reported_and_raises_the_interrupt(design):
    core = VerilatedCore(design)
    assert core.try_read(0) == MAGIC
    assert core.try_write(AT["interrupt_enable"], Status.REFUSED)
    assert (core.try_read(AT["status"]), core.irq) == (IDLE, False)
    assert core.try_read(AT["answer"]) is None
    assert core.irq
    assert not core.try_write(0, 1)
    assert core.try_read(AT["status"]) == IDLE | Status.REFUSED
    core.reset()
    assert (core.try_read(AT["status"]), core.irq) == (IDLE, False)


def test_c_reaches_the_same_core(design):
    core = VerilatedCore(design)
    bus, word, pointer = core.c_bus, ctypes.c_uint32, ctypes.c_void_p
    write = ctypes.CFUNCTYPE(ctypes.c_int, pointer, word, word)(bus.write.value)
    read = ctypes.CFUNCTYPE(ctypes.c_int, pointer, word, ctypes.POINTER(word))(bus.read.value)
    irq = ctypes.CFUNCTYPE(ctypes.c_bool, pointer)(bus.irq.value)
    idle = ctypes.CFUNCTYPE(None, pointer, ctypes.c_uint64)(bus.idle.value)
    found = word()
    assert (read(bus.context, 0, found), found.value) == (DONE, MAGIC)
    assert (read(bus.context, AT["answer"], found), found.value) == (REFUSED, 0)
    assert write(bus.context, AT["interrupt_enable"], Status.HAS_ANSWER) == DONE
    assert write(bus.context, AT["sample_last"], 0) == DONE
    assert not irq(bus.context)
    idle(bus.context, 20)
    assert irq(bus.context) and core.irq
