import shlex
from pathlib import Path

import pytest

import spikeloop

OFF = "the automatic settings are off"
BRIEFLY = ("--stop-after", 0)


@pytest.mark.parametrize("more", ["", "learning: {epochs: 1, rate: 1e-3}"])
def test_a_config_that_only_names_data_is_pointed_to_init(cli, fruit, more):
    Path("c.yaml").write_text(f"data: {{source: {fruit()[0].name}, label: kind}}\n{more}")
    outcome = cli("train", "c.yaml", *BRIEFLY)
    (line,) = (each for each in outcome.stderr.splitlines() if OFF in each)
    assert spikeloop.load("runs/c/train").config.neuron == spikeloop.Config().neuron
    written = cli(*shlex.split(line.split(": spikeloop ")[1]), "--json").json["config"]
    for complete in (written, "runs/c/train/resolved-config.yaml"):
        assert OFF not in cli("train", complete, *BRIEFLY).stderr


def test_presets_and_built_in_data_get_no_note(cli, fruit):
    Path("c.yaml").write_text("seed: 1")
    data = ("--data", fruit()[0], "--label", "kind")
    assert OFF in cli("train", "c.yaml", *data, *BRIEFLY).stderr
    for words in (["c.yaml"], ["binary", *data], data):
        outcome = cli("train", *words, *BRIEFLY)
        assert (outcome.status, OFF in outcome.stderr) == (0, False)


def test_python_is_told_of_overrides(caplog):
    rows, labels = [[each] for each in range(20)], [0, 1] * 10
    spikeloop.train(spikeloop.Config(), data=rows, labels=labels, stop_after=0)
    assert OFF in caplog.text and "overrides=" in caplog.text
