"""How a peer talks to benchmarks/speed.py, which takes turns between it and spikeloop.

Usage of a peer: python PEER.py TASK.npz RESULT.npz
"""

import os
import sys
from collections.abc import Callable

import numpy as np

Task = dict[str, np.ndarray]
Training = Callable[[], tuple[np.ndarray, float]]  # gives the learned weights and the seconds


def serve(prepare: Callable[[Task], Training]) -> None:
    """Train from the start for each line on stdin, save the result, and answer with a line."""
    task_path, result_path = sys.argv[1:]
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever the tool prints must not pass for an answer
    training = None
    for _ in sys.stdin:
        # Not before its turn, or it would compile while another is being timed.
        training = training or prepare(dict(np.load(task_path)))
        weights, seconds = training()
        np.savez(result_path, weights=weights, seconds=seconds)
        print("done", file=answers, flush=True)
