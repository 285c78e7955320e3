"""Bounds on how long the core takes, for time-outs."""

from spikeloop.rtl.design import Design


def longest_step(design: Design) -> int:
    """More clocks than any one step takes, with every input and every controller spiking."""
    architecture = design.architecture
    synapses = design.weight_words * (2 if design.single_port_weights else 1)
    passes = 3 * architecture.neurons + len(architecture.layers) * (
        64 + 4 * architecture.population
    )
    feedback = architecture.outputs * sum(size + 8 for size in architecture.hidden)
    encoding = 4 * (architecture.layers[0].inputs + architecture.classes)
    return synapses + passes + feedback + encoding + 128


def longest_recording(design: Design) -> int:
    """More clocks than a core that replays takes to record a sample of rates, before any step."""
    architecture = design.architecture
    return architecture.buffer_steps * (2 * architecture.inputs + 8)


def most_steps(design: Design, length: int, judge_steps: int) -> int:
    """The steps that a sample of `length` takes, if it is judged and replayed."""
    return 2 * length + judge_steps if design.architecture.replays else length
