"""NAME_driver.h and NAME_driver.c."""

from spikeloop.config.derive import settings_of
from spikeloop.config.schema import Config
from spikeloop.firmware.blocks import blocks_of
from spikeloop.firmware.c_text import c_files
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.random_bits import STAGGER
from spikeloop.rtl import timing
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import register_values
from spikeloop.rtl.interface.mailbox import spoiling_zeros
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.presenting import EDGE
from spikeloop.training.seeding import Purpose

MOST = 2**32 - 1  # that the driver counts


def driver_files(config: Config, design: Design) -> dict[str, str]:
    blocks = blocks_of(design, Network.zeros(design.architecture))
    return c_files(
        design,
        "driver",
        needs="core",
        blocks=blocks,
        counts={part: sum(len(each.values) for each in blocks[part]) for part in blocks},
        setting_count=len(register_values(design, settings_of(config))),
        weight_type="int16_t" if design.precision.weight_bits <= 16 else "int32_t",
        patience=min(_longest_sample(config, design), MOST),
        order_purpose=int(Purpose.ORDER),
        spoiling_zeros=spoiling_zeros(design),
        stagger=STAGGER,
        edge=EDGE,
    )


def _longest_sample(config: Config, design: Design) -> int:
    """In clocks, of which a poll takes at least one. Two more steps cover packet and answer."""
    length = max(config.encoding.steps, evaluation_steps(config))
    steps = timing.most_steps(design, length, config.learning.judge_steps)
    return (steps + 2) * timing.longest_step(design) + timing.longest_recording(design)
