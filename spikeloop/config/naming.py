"""A config as text that stays the same when keys are added, to name folders after it."""

from pydantic import BaseModel

from spikeloop.config.schema import Config

_FIRST_KEYS = {
    "data": "label ignore seed validation_fraction test_fraction scaling image_size "
    "encoding decimal header time_unit pool windows source",
    "encoding": "kind dt_ms steps input_hz target_hz bias_inputs",
    "network": "inputs classes hidden population",
    "neuron": "tau_m_ms tau_c_ms v_th",
    "controller": "tau_u_ms u_th one_sided hidden_gain",
    "weights": "distribution mean sd hidden_mean hidden_sd feedback_sd",
    "learning": "mode rate hidden_rate schedule epochs batch reset settle_steps gate gate_high",
    "evaluation": "steps curve_points curve_samples",
    "mismatch": "cv neuron_cv controller_cv",
    "precision": "weight_bits weight_range hidden_weight_range state_frac_bits state_bits "
    "decay_bits rounding",
    "hardware": "lanes interface parameters clock_mhz baud",
}


def naming_text(config: Config) -> str:
    """Its JSON, without the later keys that are at their defaults."""
    unset: dict[str, set[str] | bool] = {}
    for section, values in config:
        default = getattr(Config(), section)
        if section in _FIRST_KEYS:
            later = type(values).model_fields.keys() - _FIRST_KEYS[section].split()
            unset[section] = {key for key in later if getattr(values, key) == getattr(default, key)}
        elif isinstance(values, BaseModel) and values == default:
            unset[section] = True
    return config.model_dump_json(exclude=unset)
