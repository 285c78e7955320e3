"""Notes on configs that work, but probably not as well as their users expect."""

import shlex
from pathlib import Path

from spikeloop.commands.sources import Inputs
from spikeloop.config.loading import flattened, preset_names, read_values
from spikeloop.config.resolving import ARRAYS
from spikeloop.config.schema import Config
from spikeloop.data.builtin import BUILT_IN
from spikeloop.support.messages import note

# These must suit each other and the data. Whoever gives most of them has chosen the network.
FITTED = {
    *("encoding.input_hz", "encoding.target_hz", "learning.rate"),
    *("neuron.tau_m_ms", "neuron.tau_c_ms", "neuron.v_th"),
    *("controller.tau_u_ms", "controller.u_th"),
}


def note_default_settings(inputs: Inputs, config: Config) -> None:
    """Any config turns the automatic settings off, even one that only names the data."""
    source, data = inputs.source, config.data.source
    if source is None or str(source) in preset_names() or data in BUILT_IN:
        return
    own = (
        source.model_dump(exclude_unset=True) if isinstance(source, Config) else read_values(source)
    )
    if 2 * len(FITTED & {*flattened(own), *flattened(inputs.overrides)}) > len(FITTED):
        return
    if data == ARRAYS:
        remedy = "leave the config out, and give its keys as overrides="
    else:
        label = [] if config.data.label is None else ["--label", config.data.label]
        command = shlex.join(["spikeloop", "init", "--data", data, *label])
        remedy = f"write a config with them: {command}"
    name = "this config" if isinstance(source, Config) else Path(source).name
    note(
        f"the automatic settings are off, since a config is given, and {name} leaves most of the "
        f"network at defaults that are not fitted to this data. To get them, {remedy}"
    )
