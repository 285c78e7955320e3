import runpy
import sys
from pathlib import Path

import numpy as np

from spikeloop.data.builtin import yinyang, yinyang_class

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "drift.py")


def test_the_figure_turns_by_a_quarter():
    validation = yinyang().validation
    x, y, *complements = runpy.run_path(EXAMPLE)["turned"](validation.features).T
    np.testing.assert_allclose(complements, [1 - x, 1 - y], atol=1e-12)
    assert list(map(yinyang_class, y, 1 - x)) == validation.labels.tolist()


def test_the_core_recovers_after_the_classes_move(monkeypatch, capsys, tmp_path):
    def output(*arguments):
        monkeypatch.setattr(sys, "argv", [EXAMPLE, "--samples=600", "--rows=100", *arguments])
        runpy.run_path(EXAMPLE, run_name="__main__")
        return capsys.readouterr().out

    on_the_core = output("--engine=rtl")
    accuracies = [float(line.split()[1]) for line in on_the_core.splitlines()[1:]]
    before, at_the_turn, at_the_end = accuracies[3], accuracies[4], accuracies[-1]
    assert before > 0.7
    assert at_the_turn < 0.4
    assert at_the_end > 0.7

    plot = tmp_path / "drift.png"
    assert output("--engine=fixed", f"--plot={plot}") == on_the_core
    assert plot.read_bytes().startswith(b"\x89PNG")
