"""From a config's physical values to the golden model's objects."""

import math
from typing import Any

import numpy as np

from spikeloop.config.schema import Config
from spikeloop.golden_model.architecture import OPTIONS, Architecture, Precision
from spikeloop.golden_model.arithmetic import FixedArithmetic
from spikeloop.golden_model.fields import FIELDS, NOMINAL_KEYS, Nominal, network_fields
from spikeloop.golden_model.samples import Mode, spike_odds
from spikeloop.golden_model.settings import SETTINGS, Settings
from spikeloop.support.errors import InputError

MAX_STATE_BITS = 24
STATE_HEADROOM = 4  # the derived state format holds this many times the largest threshold
LARGEST_ERROR = 0.25  # of a value that is turned into an integer


def precision_of(config: Config) -> Precision:
    chosen, weights = config.precision, config.weights
    largest = max(config.neuron.v_th, config.controller.u_th, 1)
    state_bits = chosen.state_bits or (
        1 + math.ceil(math.log2(STATE_HEADROOM * largest)) + chosen.state_frac_bits
    )
    if state_bits > MAX_STATE_BITS:
        raise InputError(
            f"the state would need {state_bits} bits and the limit is {MAX_STATE_BITS}: "
            "lower precision.state_frac_bits or the thresholds"
        )
    if chosen.state_frac_bits > state_bits - 2:
        raise InputError(
            f"precision.state_bits ({state_bits}) must be at least precision.state_frac_bits + 2, "
            "to hold a sign and one spike"
        )
    hidden_range = chosen.hidden_weight_range or min(
        max(abs(weights.hidden_mean) + 4 * weights.hidden_sd, 1), 2**12
    )

    def frac_bits(weight_range: float) -> int:
        return chosen.weight_bits - 1 - math.ceil(math.log2(weight_range))

    return Precision(
        weight_bits=chosen.weight_bits,
        weight_frac_bits=frac_bits(chosen.weight_range),
        hidden_weight_frac_bits=frac_bits(
            hidden_range if config.network.hidden else chosen.weight_range
        ),
        state_bits=state_bits,
        state_frac_bits=chosen.state_frac_bits,
        decay_bits=chosen.decay_bits,
        rounding=chosen.rounding,
    )


def architecture_of(
    config: Config, features: int, classes: int, *, floating: bool = False
) -> Architecture:
    """The network for `features` inputs, to which the config's bias inputs are added."""
    population = config.network.population
    architecture = Architecture(
        inputs=features + config.encoding.bias_inputs,
        classes=classes,
        feedback_shift=round(math.log2(population / config.controller.hidden_gain)),
        precision=None if floating else precision_of(config),
        buffer_steps=config.encoding.steps if config.replays else 0,
        **{name: _value_at(config, option.key) for name, option in OPTIONS.items()},
    )
    if not floating:
        _check_achieved(config, architecture)
    return architecture


def nominal_of(config: Config) -> Nominal:
    values = {name: _value_at(config, key) for name, key in NOMINAL_KEYS.items()}
    taus = {each.nominal for each in FIELDS.values() if each.kind == "leak"}
    return Nominal(**values | {name: values[name] / config.encoding.dt_ms for name in taus})


def settings_of(config: Config, rate_factor: float = 1.0) -> Settings:
    values: dict[str, Any] = {}
    for name, declared in SETTINGS.items():
        value = _value_at(config, declared.key)
        if value is None:
            continue
        if declared.kind == "odds":
            value = spike_odds(value, config.encoding.dt_ms).item()
        values[name] = value * rate_factor if declared.kind == "rate" else value
    return Settings(**values)


def _value_at(config: Config, key: str) -> Any:
    """A number in a dotted key picks an entry of a list."""
    value: Any = config
    for part in key.split("."):
        value = value[int(part)] if part.isdigit() else getattr(value, part)
    return value


def training_mode_of(config: Config) -> Mode:
    learning = config.learning
    if learning.mode == "offline":
        return Mode(control=True, learn=True, reset=True, batch=learning.batch)
    return Mode(control=True, learn=True, reset=learning.reset or config.replays)


def achieved_values(config: Config, architecture: Architecture) -> dict[str, tuple[float, float]]:
    """For each key that becomes an integer: the value asked for and the value the core uses."""
    arithmetic = FixedArithmetic(architecture)
    dt = config.encoding.dt_ms
    values = {}
    for key in _parameter_keys(architecture, "leak"):
        tau = _value_at(config, key)
        values[key] = tau, dt / (arithmetic.raw_leak(dt / tau).item() * arithmetic.leak_unit)
    for key in _parameter_keys(architecture, "threshold"):
        threshold = _value_at(config, key)
        values[key] = threshold, arithmetic.raw_threshold(threshold).item() * arithmetic.state_unit
    if architecture.hidden:
        gain = architecture.population * 2.0**-architecture.feedback_shift
        values["controller.hidden_gain"] = config.controller.hidden_gain, gain
    for declared in SETTINGS.values():
        if declared.kind == "rate" and declared.is_register_of(architecture):
            rate, is_output = _value_at(config, declared.key), not declared.hidden
            scale = arithmetic.weight_unit(is_output) / arithmetic.state_unit
            values[declared.key] = rate, arithmetic.gain(rate, is_output).value * scale
    for name in ("input_hz", "target_hz"):
        for end, rate in zip(("low", "high"), getattr(config.encoding, name), strict=True):
            odds = np.float64(spike_odds(rate, dt))
            values[f"encoding.{name} ({end})"] = rate, float(odds / 2**16 * 1000 / dt)
    return values


def _parameter_keys(architecture: Architecture, kind: str) -> list[str]:
    used = {each.nominal for each in network_fields(architecture) if each.kind == kind}
    return [key for name, key in NOMINAL_KEYS.items() if name in used]


def _check_achieved(config: Config, architecture: Architecture) -> None:
    for name, (asked, achieved) in achieved_values(config, architecture).items():
        if name != "controller.hidden_gain" and abs(achieved - asked) > LARGEST_ERROR * asked:
            raise InputError(
                f"{name} is {asked:g}, but the nearest value in fixed point is {achieved:g}: "
                f"change it or {_format_behind(name)}"
            )


def _format_behind(name: str) -> str:
    if "tau" in name:
        return "precision.decay_bits"
    if name.endswith("_th"):
        return "precision.state_bits and precision.state_frac_bits"
    return "precision.weight_bits" if "rate" in name else "encoding.dt_ms"
