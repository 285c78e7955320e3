"""What a user's own cocotb bench imports. docs/verification.md has a worked example."""

from spikeloop.cocotb_tests.driver import CoreDriver
from spikeloop.cocotb_tests.failure import CoreFault
from spikeloop.cocotb_tests.scoreboard import Scoreboard
from spikeloop.commands.subjects import subject_of
from spikeloop.golden_model.samples import ONLINE, TEST, Events, Samples, spike_odds

__all__ = [
    "ONLINE",
    "TEST",
    "CoreDriver",
    "CoreFault",
    "Events",
    "Samples",
    "Scoreboard",
    "spike_odds",
    "subject_of",
]
