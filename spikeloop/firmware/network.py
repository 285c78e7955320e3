"""NAME_network.h and NAME_network.c: a network, its encoding and its training, as C data."""

import json
import zlib
from dataclasses import dataclass

from spikeloop.config.derive import settings_of, training_mode_of
from spikeloop.config.schema import Config
from spikeloop.data.schema import Schema
from spikeloop.firmware.blocks import blocks_of
from spikeloop.firmware.c_text import c_files
from spikeloop.firmware.columns import columns_of, inputs_of
from spikeloop.firmware.driver import MOST
from spikeloop.golden_model.network import Network
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.image import register_values
from spikeloop.support.messages import warn
from spikeloop.training.augmenting import drop_below
from spikeloop.training.evaluation import evaluation_steps
from spikeloop.training.loop import rate_factor, stair_length
from spikeloop.training.seeding import Purpose, first_seed


@dataclass(frozen=True)
class Start:
    """What firmware starts from: a network that has seen `samples` of a training's `total`."""

    network: Network
    schema: Schema | None = None
    samples: int = 0
    total: int = 0


def network_files(config: Config, design: Design, start: Start) -> dict[str, str]:
    schema, blocks = start.schema, blocks_of(design, start.network)
    inputs = inputs_of(schema) if schema else []
    is_described = schema and inputs and (schema.column_names or schema.text_columns)
    if start.total > MOST:
        warn(f"the driver counts to {MOST:,} samples, and cannot repeat all {start.total:,}")
    total = min(start.total, MOST)
    stair = min(stair_length(config, start.total), MOST)
    unchanging = [
        [each.values for each in blocks["parameters"] + blocks["feedback"]],
        schema and [schema.class_names, [each[:4] for each in inputs]],
    ]
    return c_files(
        design,
        "network",
        needs="driver",
        config=config,
        schema=schema,
        blocks=blocks,
        inputs=inputs,
        columns=columns_of(schema) if schema and is_described else [],
        identity=zlib.crc32(json.dumps(unchanging).encode()),
        samples=start.samples & MOST,
        total=total,
        settings=register_values(design, settings_of(config)),
        mode=training_mode_of(config),
        stair_samples=stair,
        stairs=[_stair(config, design, start.total, at) for at in range(0, total or 1, stair)],
        training_seed=int(first_seed(config.seed, Purpose.TRAINING_SPIKES)),
        evaluation_seed=int(first_seed(config.seed, Purpose.EVALUATION_SPIKES)),
        evaluation_steps=evaluation_steps(config),
        drop_below=int(drop_below(config.augmentation.drop)),
    )


def _stair(config: Config, design: Design, total: int, position: int) -> str:
    factor = rate_factor(config, total, position) if position else 1.0
    registers = register_values(design, settings_of(config, factor))
    return f"{{0x{registers['rate']:04X}, 0x{registers.get('hidden_rate', 0):04X}}}"
