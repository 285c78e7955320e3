"""Why a trained network does badly, and which config key is the likely cause."""

import numpy as np

from spikeloop.config.derive import nominal_of
from spikeloop.config.schema import Config
from spikeloop.golden_model.arithmetic import FixedArithmetic
from spikeloop.golden_model.fixed_point import signed_range
from spikeloop.golden_model.network import Layer, Network
from spikeloop.training.scores import Scores

SILENT_SHARE = 0.5  # of samples
STUCK_SHARE = 0.1  # of a layer's weights
NEAR_LIMIT = 0.97  # a weight that is pressed against a limit still jitters
DEAD_ZONE = 2.5  # target rates; below this, bursts of target spikes still fire a controller
UNSTABLE_LOOP_GAIN = 10
HEAVY_SATURATION = 0.05  # of a variable's values


def warnings_for(
    config: Config, network: Network, scores: Scores, samples: int | None = None
) -> list[str]:
    """`samples` is how many the network was trained on; saturation is judged as a share of them.

    The texts hold no measured figure, so that the warnings of many seeds can be merged.
    """
    found = [_silence(config, network, scores)]
    if network.architecture.precision is not None:
        for layer in network.layers:
            found += [_stuck_weights(network, layer), _lost_updates(config, network, layer)]
        found.append(_saturation(config, network, samples))
    return list(dict.fromkeys(filter(None, found)))


def _silence(config: Config, network: Network, scores: Scores) -> str | None:
    if scores.silent_fraction < SILENT_SHARE:
        return None
    return f"the network is silent on most samples: {_cause_of_silence(config, network)}"


def _cause_of_silence(config: Config, network: Network) -> str:
    nominal, encoding, learning = nominal_of(config), config.encoding, config.learning
    target = encoding.target_hz[1] * encoding.dt_ms / 1000  # spikes a step
    for name in ("epochs", "rate"):
        if getattr(learning, name) == 0:
            return f"learning.{name} is 0"
    if config.replays and target * learning.judge_steps < 1:
        return "the judging is too short for one target spike; raise learning.judge_steps"
    if target * (config.evaluation.steps or encoding.steps) < 1:
        return "a sample is too short for one target spike; raise encoding.steps"
    if nominal.u_th > DEAD_ZONE * target * nominal.tau_c * nominal.tau_u:
        return "the target rate is too low to make a controller fire; lower controller.u_th"
    if nominal.tau_c**2 > UNSTABLE_LOOP_GAIN * nominal.u_th * nominal.v_th:
        return "the controllers overshoot; raise controller.u_th or lower neuron.tau_c_ms"
    if network.architecture.precision is not None:
        if _stuck_weights(network, network.output):
            return "its weights are at their limit; raise precision.weight_range"
        if _lost_updates(config, network, network.output):
            return "it cannot learn; set precision.rounding=stochastic"
    more = ", or raise weights.hidden_sd" if config.network.hidden else ""
    return f"lower neuron.v_th or change learning.rate{more}"


def _stuck_weights(network: Network, layer: Layer) -> str | None:
    low, high = (NEAR_LIMIT * end for end in signed_range(network.architecture.fixed.weight_bits))
    if np.mean((layer.weights <= low) | (layer.weights >= high)) < STUCK_SHARE:
        return None
    kind, prefix = ("output", "") if layer.shape.is_output else ("hidden", "hidden_")
    return (
        f"{STUCK_SHARE:.0%} or more of the {kind} weights are stuck at a limit: "
        f"raise precision.{prefix}weight_range or lower learning.{prefix}rate"
    )


def _lost_updates(config: Config, network: Network, layer: Layer) -> str | None:
    """Whether the feedback that holds a neuron at its target moves a weight by half a step."""
    rounding, is_output = network.architecture.fixed.rounding, layer.shape.is_output
    name = "rate" if is_output else "hidden_rate"
    rate = getattr(config.learning, name)
    if rounding == "stochastic" or rate == 0:
        return None
    nominal, encoding = nominal_of(config), config.encoding
    per_step = encoding.dt_ms / 1000
    current = nominal.v_th * (encoding.target_hz[1] * per_step + 1 / nominal.tau_m)
    if config.learning.mode == "offline":
        current *= encoding.steps * encoding.input_hz[1] * per_step
    half_step = FixedArithmetic(network.architecture).weight_unit(is_output) / 2
    if rate * current >= half_step:
        return None
    fate = "round to nothing" if rounding == "nearest" else "round to nothing or to one step down"
    return (
        f"most weight updates {fate}: set precision.rounding=stochastic, "
        f"or raise precision.weight_bits or learning.{name}"
    )


def _saturation(config: Config, network: Network, samples: int | None) -> str | None:
    if not samples:
        return None
    steps, architecture = samples * config.encoding.steps, network.architecture
    holders = dict.fromkeys(("i_ff", "i_fb"), architecture.neurons)
    holders |= dict.fromkeys(("j", "u"), 2 * architecture.outputs)
    # With room above the threshold, v saturates only in neurons that never or always fire.
    precision = architecture.fixed
    if 2 ** (precision.state_bits - precision.state_frac_bits - 1) < 2 * config.neuron.v_th:
        holders["v"] = architecture.neurons
    heavy = [
        name
        for name, count in holders.items()
        if network.saturations[name] > HEAVY_SATURATION * steps * count
    ]
    if not heavy:
        return None
    return (
        f"{' and '.join(heavy)} saturated in over {HEAVY_SATURATION:.0%} of the steps: "
        "raise precision.state_bits"
    )
