import re
import runpy
import sys
from pathlib import Path

import pytest

import spikeloop

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "amaranth_design.py")


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, *arguments])
    runpy.run_path(EXAMPLE, run_name="__main__")


def test_the_node_learns_and_converts(monkeypatch, capsys, tmp_path):
    run(monkeypatch, f"--verilog={tmp_path / 'node.v'}")
    assert "LEDs for sensor a: 01, for sensor b: 10" in capsys.readouterr().out
    text = (tmp_path / "node.v").read_text()
    defined = set(re.findall(r"(?m)^module (\S+?)\s*\(", text))
    used = set(re.findall(r"(?m)^  (\S+)\s+\S+\s+\($", text))
    assert "sensor_node" in defined
    assert r"\sensor_node.core" in used
    assert used <= defined


def test_it_fails_if_the_core_misses_a_sample(monkeypatch, capsys):
    learn = spikeloop.CoreHost.learn
    monkeypatch.setattr(
        spikeloop.CoreHost, "learn", lambda host, rows, labels: learn(host, rows[:-1], labels[:-1])
    )
    with pytest.raises(SystemExit) as stop:
        run(monkeypatch)
    assert stop.value.code == 1
    assert "the weights differ" in capsys.readouterr().err
