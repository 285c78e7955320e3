"""Sorting jobs into kernel calls, and running those on threads."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spikeloop.golden_model.architecture import Architecture
from spikeloop.golden_model.compiled import (
    across_neurons,
    across_samples,
    lanes,
    packing,
    replaying,
)
from spikeloop.golden_model.compiled.formats import Numbers, numbers_for
from spikeloop.golden_model.compiled.jit import kernel
from spikeloop.golden_model.compiled.layout import Networks, Plan, Stimuli
from spikeloop.golden_model.compiled.memory import lanes_of
from spikeloop.golden_model.engine import Job


class Method(NamedTuple):
    present: Callable
    new_scratch: Callable


ACROSS_NEURONS = Method(across_neurons.present, across_neurons.new_scratch)
ACROSS_SAMPLES = Method(across_samples.present, lanes.new_scratch)
REPLAYING = Method(replaying.present, replaying.new_scratch)


class Call(NamedTuple):
    method: Method
    numbers: Numbers
    plan: Plan
    indices: list[int]  # of its jobs


class CompiledEngine:
    """Floating or fixed point, as each network says. `threads=None` uses every core."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or _usable_cores()

    def present(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        counts: dict[int, np.ndarray] = {}

        def run(call: Call) -> None:
            counts.update(zip(call.indices, _run(call, jobs), strict=True))

        for job in jobs:
            job.check()
        calls = list(calls_for(jobs, self.threads))
        if self.threads == 1 or len(calls) == 1:
            for call in calls:
                run(call)
        else:
            with ThreadPoolExecutor(self.threads) as pool:
                list(pool.map(run, calls))  # an interrupt cancels the calls not yet started
        return [counts[index] for index in range(len(jobs))]


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def calls_for(jobs: Sequence[Job], threads: int) -> Iterator[Call]:
    groups = defaultdict(list)
    for index, job in enumerate(jobs):
        architecture = job.network.architecture
        shape = architecture.inputs, architecture.hidden
        groups[numbers_for(job), packing.plan_of(job), shape].append(index)
    for (numbers, plan, _), indices in groups.items():
        width, architecture = lanes_of(numbers.lane), jobs[indices[0]].network.architecture
        in_order = plan.online or not plan.reset
        independent = len(indices) if in_order else sum(len(jobs[i].samples) for i in indices)
        # The kernels sum a batch in different orders, so its company must not choose between them.
        filled = width if plan.batch else min(independent, width)
        if architecture.replays:
            yield from (Call(REPLAYING, numbers, plan, [index]) for index in indices)
        elif (
            plan.given_inputs or architecture.hidden or filled < _lanes_to_break_even(architecture)
        ):
            yield from (Call(ACROSS_NEURONS, numbers, plan, [index]) for index in indices)
        else:
            parts = max(min(threads, len(indices), -(-independent // width)), 1)
            for part in range(parts):
                yield Call(ACROSS_SAMPLES, numbers, plan, indices[part::parts])


def _lanes_to_break_even(architecture: Architecture) -> float:
    """The ratio of the kernels' times for a step, each roughly fitted in nanoseconds."""
    inputs, outputs = architecture.inputs, architecture.outputs
    across_samples_ns = 10 + 2 * inputs + outputs * (11 + inputs)
    across_neurons_ns = 30 + inputs / 2 + outputs
    return across_samples_ns / across_neurons_ns


def arguments_of(call: Call, jobs: Sequence[Job]) -> tuple[Networks, Stimuli, Plan, tuple]:
    """What the kernel takes, given the call's own jobs."""
    stimuli = packing.pack_stimuli(jobs)
    networks = packing.pack_networks(jobs, call.numbers, call.plan)
    return networks, stimuli, call.plan, call.method.new_scratch(networks, call.plan)


def _run(call: Call, all_jobs: Sequence[Job]) -> list[np.ndarray]:
    jobs = [all_jobs[index] for index in call.indices]
    networks, stimuli, plan, scratch = arguments_of(call, jobs)
    kernel(call.method.present, call.numbers.name)(networks, stimuli, plan, scratch)
    packing.unpack_networks(networks, jobs)
    return [stimuli.counts[start:stop] for start, stop in pairwise(stimuli.starts.tolist())]
