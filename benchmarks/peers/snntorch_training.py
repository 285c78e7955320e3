"""Online training in snnTorch, with the seeds as a batch and the steps under torch.compile."""

import time

import numpy as np
import snntorch
import torch
from serving import Task, Training, serve
from snntorch import spikegen

UNROLLED = 10  # steps in one compiled graph, which share the cost of calling it

State = tuple[torch.Tensor, ...]


def prepare(task: Task) -> Training:
    torch.set_num_threads(1)
    steps, keep_i = task["steps"].item(), task["keep_i"].item()
    input_odds, target_odds = (
        torch.tensor(task[name] * task["dt_ms"] / 1000).float().unbind(1)
        for name in ("input_hz", "target_hz")
    )
    rates = torch.tensor(task["rates"]).float()
    neurons = snntorch.Leaky(task["keep_v"].item(), task["v_th"].item())
    positive, negative = (snntorch.Leaky(task["keep_u"].item(), task["u_th"].item()) for _ in "pn")

    def advance(
        state: State, inputs: torch.Tensor, targets: torch.Tensor, rate: torch.Tensor
    ) -> State:
        weights, i_ff, i_fb, drive, control, v, u_p, u_n = state
        for spikes_in, target in zip(inputs.unsqueeze(2), targets, strict=True):
            i_ff = keep_i * i_ff + (weights * spikes_in).sum(2)
            i_fb = keep_i * i_fb + control
            spikes, v = neurons(i_ff + i_fb, v)
            drive = keep_i * drive + target - spikes
            s_p, u_p = positive(drive, u_p)
            s_n, u_n = negative(-drive, u_n)
            control = s_p - s_n
            weights = weights + rate * i_fb.unsqueeze(2) * spikes_in
        return weights, i_ff, i_fb, drive, control, v, u_p, u_n

    compiled = torch.compile(advance, fullgraph=True, dynamic=False)

    @torch.inference_mode()
    def training(samples: int = len(rates)) -> tuple[np.ndarray, float]:
        torch.manual_seed(0)
        weights = torch.tensor(task["weights"]).float()  # (seeds, classes, inputs)
        state = weights, *(torch.zeros(weights.shape[:2]) for _ in range(7))
        start = time.process_time()
        for sample in range(samples):
            inputs, targets = (
                spikegen.rate(odds[sample], steps).split(UNROLLED)
                for odds in (input_odds, target_odds)
            )
            rate = rates[sample]
            for spikes in zip(inputs, targets, strict=True):
                state = compiled(state, *spikes, rate)
        return state[0].numpy(), time.process_time() - start

    training(samples=1)  # compiles
    return training


if __name__ == "__main__":
    serve(prepare)
