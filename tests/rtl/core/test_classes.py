import numpy as np
import pytest

from spikeloop.golden_model.encoders import encode
from spikeloop.golden_model.settings import Settings
from spikeloop.rtl.core.classes import TOTAL_STAGE, Classes

STEPS = 10


@pytest.mark.parametrize(
    "encoder, population, kind",
    [("poisson", 1, "rates"), ("regular", 3, "rates"), ("poisson", 2, "events and targets")],
)
def test_it_compares_with_the_models_targets_and_counts(simulate, draw, encoder, population, kind):
    dice = draw(encoder=encoder, population=population)
    samples, settings = dice.samples(2, STEPS, kind), Settings(STEPS, 15_000, 45_000)
    is_given, outputs = kind != "rates", dice.architecture.outputs

    async def burst(bench, spikes):
        missing = []
        for clock in range(outputs + TOTAL_STAGE):
            bench["valid"] = clock < outputs
            if clock >= TOTAL_STAGE:
                bench["spikes"] = spikes[(clock - TOTAL_STAGE) // population]
                missing.append(bench["missing"])
            await bench.tick()
        return missing

    @simulate(Classes(dice.design))
    async def _(bench):
        bench["settings"] = {"target_low": 15_000, "target_high": 45_000}
        for index in range(2):
            trains = encode(dice.architecture, settings, samples, index)
            spikes = dice.random.randint(population + 1, size=(STEPS, 3))
            bench["sample"] = {"label": trains.label, "given_targets": is_given}
            await bench.seed(samples.seeds[index])
            for step, targets in enumerate(trains.targets):
                bench["is_first_step"] = step == 0
                for target in np.flatnonzero(targets & is_given):
                    bench["given_class"] = target
                    await bench.pulse("give_target")
                expected = np.repeat(targets * population - spikes[step], population)
                assert await burst(bench, spikes[step]) == expected.tolist()
                await bench.pulse("step_done")
            for target, count in enumerate(spikes.sum(axis=0)):
                bench["count_index"] = target
                await bench.tick(2)
                assert bench["count"] == count
