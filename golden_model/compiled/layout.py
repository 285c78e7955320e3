"""The arrays that the kernels work on.

Neurons are stored in blocks of one vector's lanes, and each layer is padded to whole blocks.
A padding neuron has zero weights and parameters, so it stays at zero.
"""

from collections import namedtuple
from typing import Any, NamedTuple, cast

import numpy as np

from spikeloop.golden_model import network
from spikeloop.golden_model.architecture import OPTIONS, Architecture
from spikeloop.golden_model.compiled.memory import named_rows
from spikeloop.golden_model.settings import settings_of_kind

PARAMETERS = network.NEURON_PARAMETERS + network.CONTROLLER_PARAMETERS
CELL = (*PARAMETERS, *network.NEURON_STATE, *network.CONTROLLER_STATE)
FIRST_STATE = len(PARAMETERS)
FIRST_CONTROLLER_STATE = len(CELL) - len(network.CONTROLLER_STATE)
CELL_ROWS = len(CELL)


class Constants(NamedTuple):
    """A layer's constants. Each `*_half` is added before its shift, to round to nearest."""

    forward_scale: float
    feedback_scale: float
    spike_share: float
    rate: float  # in fixed point, the gain's mantissa
    forward_half: int = 0
    forward_shift: int = 0
    feedback_half: int = 0
    feedback_shift: int = 0
    decay_half: int = 0
    decay_shift: int = 0
    state_low: int = 0
    state_high: int = 0
    weight_low: int = 0
    weight_high: int = 0
    product_shift: int = 0
    dither_shift: int = 0
    step_shift: int = 0
    dither_mask: int = 0
    dither_constant: int = 0


# A layer's formats are its constants, then the settings that may differ from lane to lane.
LANE_SETTINGS = settings_of_kind("current")
FORMATS = (*Constants._fields, *LANE_SETTINGS)
ODDS = settings_of_kind("odds")
TARGET_LOW, TARGET_HIGH = ODDS.index("target_low"), ODDS.index("target_high")

# A tally has three rows for each variable: its saturations, its lowest and its highest value.
VARIABLES = ("i_ff", "i_fb", "v", "j", "u", "weight", "hidden_weight")
I_FF, I_FB, V, J, U, WEIGHT, HIDDEN_WEIGHT = range(len(VARIABLES))
LOWEST, HIGHEST, TALLY_ROWS = (len(VARIABLES) * part for part in (1, 2, 3))
UNSEEN = 2**31 - 1  # the lowest value starts here, and the highest at its negative

cell_at = named_rows(CELL)
formats_at = named_rows(FORMATS)
tally_at = named_rows(tuple(f"tally_{row}" for row in range(TALLY_ROWS)))

LAYER = np.dtype(
    [
        ("inputs", np.int64),
        ("neurons", np.int64),
        ("first_neuron", np.int64),
        ("first_block", np.int64),
        ("blocks", np.int64),
        ("weights", np.int64),  # where its (inputs, padded neurons) matrix starts
        ("feedback", np.int64),  # where its (neurons, padded outputs) matrix starts
    ]
)


class Networks(NamedTuple):
    """Networks of one shape. Every array but `layers` has a row for each job."""

    layers: np.ndarray  # of LAYER
    cells: np.ndarray  # (jobs, blocks, CELL, lanes)
    formats: np.ndarray  # (jobs, layers, FORMATS, lanes), the same in every lane
    weights: np.ndarray  # (jobs, all matrices)
    totals: np.ndarray  # offline, the batch's I_fb s_in^T, laid out like the weights
    tallies: np.ndarray  # (jobs, TALLY_ROWS), in float64, which holds them exactly


class Stimuli(NamedTuple):
    """The samples of all jobs, one job after another."""

    starts: np.ndarray  # (jobs + 1,)
    setting_odds: np.ndarray  # (jobs, ODDS)
    labels: np.ndarray
    seeds: np.ndarray
    lengths: np.ndarray
    odds: np.ndarray  # (samples, inputs)
    event_offsets: np.ndarray
    event_steps: np.ndarray
    event_channels: np.ndarray
    counts: np.ndarray  # the result, (samples, classes)


class Presentation(NamedTuple):
    """The part of a plan that is neither a setting nor an option."""

    classes: int
    buffer_steps: int
    batch: int  # 0 unless learning offline
    control: bool
    online: bool
    reset: bool
    poisson: bool
    given_inputs: bool
    given_targets: bool
    observing: bool


# What the jobs of one kernel call have in common, each under its own name.
PLAN_COUNTS, PLAN_FLAGS = settings_of_kind("steps"), settings_of_kind("flag")
PLAN_OPTIONS = tuple(name for name in OPTIONS if isinstance(getattr(Architecture, name), int))
PLAN = (*Presentation._fields, *PLAN_COUNTS, *PLAN_FLAGS, *PLAN_OPTIONS)
Plan: Any = cast(Any, namedtuple)("Plan", PLAN)  # a type checker cannot know its fields
