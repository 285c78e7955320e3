import json
from pathlib import Path

import pytest

from spikeloop.config.derive import precision_of
from spikeloop.config.loading import load_config

WEIGHTS, STATE, ROUNDING = (f"precision.{key}" for key in ("weight_bits", "state_bits", "rounding"))


def study(cli, *more):
    shorter = ["--set", "learning.epochs=0.2", "--seeds", 8, "--vary", "mismatch.cv=0,0.05"]
    where = ["--workers", 1, "--out", "out", "--json"]
    return cli("sweep", "yinyang", "--study", "quantization", *shorter, *more, *where)


def test_the_narrowest_good_format_becomes_a_config_for_generate(cli):
    widths = ["--vary", f"{WEIGHTS}=16,3,12", "--vary", f"{STATE}=10,17,19"]
    roundings = ["--vary", f"{ROUNDING}=stochastic,floor"]
    result = study(cli, *widths, *roundings, "--max-loss", 0.025).json
    chosen = {WEIGHTS: 12, STATE: 17, ROUNDING: "stochastic"}
    assert result["recommended"] == chosen

    def row(engine, **keys):
        wanted = {"engine": engine, "mismatch.cv": 0} | {
            f"precision.{name}": value for name, value in keys.items()
        }
        return next(each for each in result["rows"] if wanted.items() <= each.items())

    floating, ours = row("float"), row("fixed", weight_bits=12, state_bits=17)
    lost = floating["validation_accuracy"] - ours["validation_accuracy"]
    assert ours["accuracy_loss"] == pytest.approx(lost)
    assert row("fixed", weight_bits=3, rounding="stochastic")["accuracy_loss"] > 0.025
    assert row("fixed", state_bits=10)["accuracy_loss"] > 0.025
    assert abs(row("quantized", weight_bits=16)["accuracy_loss"]) < 0.01
    assert row("quantized", weight_bits=3)["accuracy_loss"] > 0.025

    ranges = {each["variable"]: each for each in result["ranges"]}
    assert list(ranges) == ["weight", "i_ff", "i_fb", "v", "j", "u"]
    assert ranges["weight"]["format"] == [-4, 4 - 2**-9]
    for arithmetic in ("float", "fixed"):
        assert 64 < ranges["v"][arithmetic][1] < 128  # just above the threshold, in real units
    assert ranges["j"]["saturations"] == 0

    precision = precision_of(load_config(result["config"]))
    assert (precision.weight_bits, precision.state_bits, precision.state_frac_bits) == (12, 17, 8)
    assert Path(cli("generate", result["config"], "--json").json["verilog"]).exists()
    assert Path(result["report"]).read_text().count("<img") == 3


def test_no_good_format_is_a_failed_check_with_a_report(cli):
    narrow = ["--vary", f"{WEIGHTS}=3", "--vary", f"{STATE}=17", "--vary", f"{ROUNDING}=nearest"]
    Path("out").mkdir()
    Path("out/recommended.yaml").write_text("seed: 7")
    outcome = study(cli, *narrow)
    assert Path("out/previous/recommended.yaml").read_text() == "seed: 7"
    result = json.loads(outcome.stdout)
    assert outcome.status == 1
    assert "no format stays within 0.01" in outcome.stderr
    assert "round to nothing" in outcome.stderr
    assert result["recommended"] is None
    assert Path(result["report"]).exists()
    assert not Path("out/recommended.yaml").exists()
