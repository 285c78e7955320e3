"""Settings for recordings that come without a config: the network listens, judges and replays.

The outputs sum a whole recording of T steps, so their weights scale as 1 / T and their learning
rate as 1 / T^2. A replay moves a hidden neuron's current by its rate times T |x|^2, for x spikes a
step on its taps, so that rate is divided by this power, as in normalised least mean squares.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spikeloop.config.choosing import PROBE_ROWS, Values, checked_timing, rounded, weight_range
from spikeloop.config.derive import MAX_STATE_BITS
from spikeloop.config.loading import flattened, merged, validated
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset, Recordings
from spikeloop.golden_model.architecture import MAX_BUFFER_BITS, MAX_BUFFER_STEPS, MAX_INPUTS

HIDDEN, TAPS, LANES = 128, 8, 16
MOST_FIRST_WEIGHTS = 1_200_000  # a wide sensor gets fewer taps, so that its core can be built
TAP_SPAN = 0.5  # the share of a mean recording that the taps cover
EVENT_STEPS = 80  # of a mean recording, if no encoder has set the step
ROW_STEPS = 48
HEADROOM = 1.5  # the buffer holds this many times the longest recording

# Time constants in steps, and rates in spikes a step.
TAU_M, TAU_C, TAU_U = 32, 2, 16
V_TH, U_TH = 64, 0.625
TOP_INPUT_RATE, LOW_TARGET, HIGH_TARGET = 0.8, 0.15, 0.8
GATE, GATE_HIGH = 2, 64
STATE_HEADROOM = 8  # thresholds: an output's sum may go far astray before it ends

HIDDEN_SPREAD, HIDDEN_RANGE, HIDDEN_STEP_SIZE = 48, 64, 1.0
OUTPUT_SPREAD, OUTPUT_RANGE, OUTPUT_STEP_SIZE = 8, 256, 0.3
EPOCHS, FEWEST_EPOCHS, MOST_EPOCHS = 40, 2, 200
FEWEST_SAMPLES, MOST_SAMPLES = 40_000, 200_000
STRETCH, DROP = 0.15, 0.1

_ONLINE_ONLY = ("learning.settle_steps", "learning.reset", "evaluation.steps")


def wants_replay(dataset: Dataset, chosen: Mapping[str, Any]) -> bool:
    """Recordings are replayed, unless the user's own values only make sense without that."""
    keys = flattened(chosen)
    if "learning.mode" in keys:
        return keys["learning.mode"] == "replay"
    if not isinstance(dataset.train.features, Recordings):
        return False
    if any(keys.get(name) is not None for name in _ONLINE_ONLY):
        return False
    if "encoding.steps" not in keys or dataset.schema.front_end:
        return True
    dt_ms, steps = checked_timing(merged(_timing(dataset, chosen), chosen)["encoding"])
    return _longest_ms(dataset) < steps * dt_ms and steps <= MAX_BUFFER_STEPS


def replay_settings(dataset: Dataset, chosen: Mapping[str, Any]) -> Values:
    """Nested config values: the user's `chosen` ones, and the rest fitted to them and the data."""
    values = merged(_timing(dataset, chosen), chosen)
    values = merged(_dynamics(dataset, checked_timing(values["encoding"])[0]), values)
    values = merged(_taps(dataset, validated(values)), values)
    return merged(_learning(dataset, validated(values)), values)


def _timing(dataset: Dataset, chosen: Mapping[str, Any]) -> Values:
    recordings, front_end = dataset.train.features, dataset.schema.front_end
    if not isinstance(recordings, Recordings):
        return {"encoding": {"dt_ms": 1, "steps": ROW_STEPS}}
    dt_ms = front_end.step_ms if front_end else _event_step(recordings)
    dt_ms, _ = checked_timing(merged({"encoding": {"dt_ms": dt_ms}}, chosen)["encoding"])
    needed = HEADROOM * (_longest_ms(dataset) / dt_ms + 1)
    most = min(MAX_BUFFER_STEPS, MAX_BUFFER_BITS // (dataset.schema.inputs + 1))
    return {"encoding": {"dt_ms": dt_ms, "steps": min(2 ** math.ceil(math.log2(needed)), most)}}


def _event_step(recordings: Recordings) -> float:
    """Whole ticks of the sensor's clock, if that is coarse: other steps would beat against it."""
    wanted = rounded(recordings.ends_ms.mean() / EVENT_STEPS) or 1
    times_ns = np.rint(recordings[:PROBE_ROWS].times_ms * 1e6).astype(np.int64)
    tick = np.gcd.reduce(times_ns) / 1e6
    return wanted if tick < wanted / 10 else rounded(tick * max(1, round(wanted / tick)), 9)


def _longest_ms(dataset: Dataset) -> float:
    """In any part, since the buffer's size is a limit, and nothing that is learned."""
    parts = (split.features for split in (dataset.train, dataset.validation, dataset.test))
    return max(each.ends_ms.max(initial=0) for each in parts if isinstance(each, Recordings))


def _dynamics(dataset: Dataset, dt_ms: float) -> Values:
    is_recorded, rows = isinstance(dataset.train.features, Recordings), len(dataset.train)
    top, low, high = (
        rounded(rate * 1000 / dt_ms, 3) for rate in (TOP_INPUT_RATE, LOW_TARGET, HIGH_TARGET)
    )
    tau_m, tau_c, tau_u = (rounded(tau * dt_ms, 9) for tau in (TAU_M, TAU_C, TAU_U))
    samples = min(max(EPOCHS * rows, FEWEST_SAMPLES), MOST_SAMPLES)
    return {
        "encoding": {
            "kind": "regular",
            "input_hz": [0, top],
            "target_hz": [low, high],
            # Its taps would together outweigh a recording's spikes.
            "bias_inputs": 0 if is_recorded else 1,
        },
        "network": {"hidden": [HIDDEN]},
        "neuron": {"tau_m_ms": tau_m, "tau_c_ms": tau_c, "v_th": V_TH},
        "controller": {"tau_u_ms": tau_u, "u_th": U_TH, "one_sided": True, "hidden_gain": 1},
        "learning": {
            "mode": "replay",
            "schedule": "linear",
            "epochs": min(max(rounded(samples / rows), FEWEST_EPOCHS), MOST_EPOCHS),
            "gate": GATE,
            "gate_high": GATE_HIGH,
        },
        "augmentation": {"stretch": STRETCH * is_recorded, "drop": DROP * is_recorded},
        "evaluation": {"same_seed": True},
        "precision": {"weight_bits": 16, "hidden_weight_range": HIDDEN_RANGE},
    }


def _taps(dataset: Dataset, config: Config) -> Values:
    if not isinstance(dataset.train.features, Recordings):
        return {}
    network, length = config.network, _mean_steps(dataset, config)
    taps = network.taps
    if "taps" not in network.model_fields_set:
        inputs = dataset.schema.inputs + config.encoding.bias_inputs
        first_layer = (*network.hidden, dataset.schema.classes)[0]
        room = min(MOST_FIRST_WEIGHTS // (inputs * first_layer), MAX_INPUTS // inputs)
        taps = max(min(TAPS, room, int(length / network.tap_steps)), 1)
    return {"network": {"taps": taps, "tap_steps": max(1, round(TAP_SPAN * length / taps))}}


def _mean_steps(dataset: Dataset, config: Config) -> float:
    features = dataset.train.features
    if not isinstance(features, Recordings):
        return config.encoding.steps
    return min(features.ends_ms.mean() / config.encoding.dt_ms + 1, config.encoding.steps)


def _learning(dataset: Dataset, config: Config) -> Values:
    length, hidden = _mean_steps(dataset, config), config.network.hidden
    inputs = (dataset.schema.inputs + config.encoding.bias_inputs) * config.network.taps
    power = _power(dataset, config, length)
    largest = max(config.neuron.v_th, config.controller.u_th, 1)
    whole_bits = 1 + math.ceil(math.log2(STATE_HEADROOM * largest))
    values: Values = {
        "weights.sd": rounded(OUTPUT_SPREAD / length),
        "weights.hidden_sd": rounded(HIDDEN_SPREAD / math.sqrt(inputs)),
        "learning.rate": rounded(OUTPUT_STEP_SIZE / length**2),
        "learning.hidden_rate": rounded(HIDDEN_STEP_SIZE / power),
        "precision.weight_range": weight_range(OUTPUT_RANGE / length),
        "precision.state_bits": min(whole_bits + config.precision.state_frac_bits, MAX_STATE_BITS),
        "hardware.lanes": min(max((*hidden, dataset.schema.classes)), LANES),
    }
    if not hidden:
        values |= {"weights.sd": 0, "learning.rate": rounded(HIDDEN_STEP_SIZE / power / length)}
    return merged({}, values)


def _power(dataset: Dataset, config: Config, length: float) -> float:
    """What a replay adds to a neuron's mean current, at a learning rate and a feedback of 1."""
    encoding, probe = config.encoding, dataset.train.features[:PROBE_ROWS]
    low, high = (rate * encoding.dt_ms / 1000 for rate in encoding.input_hz)
    if isinstance(probe, Recordings):
        steps = probe.ends_ms[:, None] / encoding.dt_ms + 1
        rates = np.minimum(probe.counts(dataset.schema.inputs) / steps, 1)
    else:
        rates = low + (high - low) * dataset.schema.scale(probe)
    power = np.square(rates).sum(axis=1).mean() + encoding.bias_inputs * high**2
    return max(float(config.network.taps * length * power), 1)
