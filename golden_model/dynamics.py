"""One time step of the neurons and their controllers. Each line uses the newest values."""

import numpy as np

from spikeloop.golden_model.arithmetic import arithmetic_of
from spikeloop.golden_model.network import CONTROLLER_STATE, Layer, Network
from spikeloop.golden_model.settings import Settings


def control_signal(network: Network, settings: Settings, label: int) -> np.ndarray:
    """For each output neuron, +1, 0 or -1 from its controllers' spikes of the previous step."""
    architecture, state = network.architecture, network.output.state
    if not settings.one_sided:
        return state["s_p"] - state["s_n"]
    is_label = np.arange(architecture.outputs) // architecture.population == label
    return np.where(is_label, state["s_p"], -state["s_n"])


def feedback_input(network: Network, layer: Layer, control: np.ndarray) -> np.ndarray:
    """What the control signal adds to a layer's feedback current."""
    architecture = network.architecture
    arithmetic = arithmetic_of(architecture)
    if layer.shape.is_output:
        return _class_totals(network, control) * arithmetic.spike_share
    weights = network.output.weights if layer.feedback is None else layer.feedback
    return arithmetic.to_current(control @ weights, True, architecture.feedback_shift)


def forward_input(network: Network, layer: Layer, spikes_in: np.ndarray) -> np.ndarray:
    """What the spiking inputs add to a layer's feed-forward current."""
    weight_sum = layer.weights[:, spikes_in].sum(axis=1)
    return arithmetic_of(network.architecture).to_current(weight_sum, layer.shape.is_output)


def update_neurons(
    network: Network, layer: Layer, spikes_in: np.ndarray, control: np.ndarray, settings: Settings
) -> None:
    decay, state = arithmetic_of(network.architecture).decay, layer.state
    for name, amount in (
        ("i_ff", forward_input(network, layer, spikes_in)),
        ("i_fb", feedback_input(network, layer, control)),
    ):
        state[name] = network.limit(decay(state[name], layer.parameters["leak_i"]) + amount, name)
        network.observe(name, state[name])
    fire(network, layer, state["i_fb"], settings)


def fire(network: Network, layer: Layer, i_fb: np.ndarray | int, settings: Settings) -> None:
    """Charge the membranes with I_ff and this feedback, and see who spikes and who may learn."""
    arithmetic = arithmetic_of(network.architecture)
    state, v_th = layer.state, layer.parameters["v_th"]
    i_ff = state["i_ff"]
    v = arithmetic.decay(state["v"], layer.parameters["leak_v"]) - v_th * state["s"] + i_ff + i_fb
    v = network.limit(v, "v")
    if not layer.shape.is_output:
        v = np.maximum(v, 0)
        low, high = arithmetic.raw_state([settings.gate, settings.gate_high])
        is_active = (v > 0) & (low < i_ff + i_fb) & (i_ff + i_fb < high)
        state["active"] = is_active.astype(arithmetic.dtype)
    state.update(v=v, s=(v > v_th).astype(arithmetic.dtype))
    network.observe("v", v)


def update_controllers(network: Network, targets: np.ndarray) -> None:
    """Drive each controller with its class's target spike less the class's mean output spike.

    The paper's J_fb and J_ff decay alike, so a controller keeps only their difference, j.
    """
    population = network.architecture.population
    arithmetic = arithmetic_of(network.architecture)
    decay, limit = arithmetic.decay, network.limit
    state, parameters = network.output.state, network.output.parameters

    missing = np.repeat(targets, population) * population - _class_totals(network, state["s"])
    for side, sign in (("p", 1), ("n", -1)):
        j, u, s = (state[f"{name}_{side}"] for name in "jus")
        u_th = parameters[f"u_th_{side}"]
        j = decay(j, parameters[f"leak_j_{side}"]) + sign * missing * arithmetic.spike_share
        j = limit(j, "j")
        u = limit(decay(u, parameters[f"leak_u_{side}"]) - u_th * s + j, "u")
        s = (u > u_th).astype(arithmetic.dtype)
        state.update({f"j_{side}": j, f"u_{side}": u, f"s_{side}": s})
        network.observe("j", j)
        network.observe("u", u)


def silence_controllers(network: Network) -> None:
    state = network.output.state
    state.update({name: np.zeros_like(state[name]) for name in CONTROLLER_STATE if name in state})


def class_spikes(network: Network) -> np.ndarray:
    """This step's spikes of each class."""
    return _per_class(network, network.output.state["s"]).astype(np.int64)


def _per_class(network: Network, values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, network.architecture.population).sum(axis=1)


def _class_totals(network: Network, values: np.ndarray) -> np.ndarray:
    """For each output neuron, the sum of `values` over its class."""
    return np.repeat(_per_class(network, values), network.architecture.population)
