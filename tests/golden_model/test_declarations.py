"""What is declared once reaches every user, and a new declaration disturbs nothing old."""

import math
from dataclasses import FrozenInstanceError, astuple, dataclass, replace

import numpy as np
import pytest

from spikeloop import load_config
from spikeloop.cocotb_tests.bins import plan_of
from spikeloop.cocotb_tests.stimulus import Stimulus
from spikeloop.config.derive import nominal_of, settings_of
from spikeloop.golden_model.architecture import Architecture, Precision
from spikeloop.golden_model.declaring import check_places
from spikeloop.golden_model.fields import FIELDS, NOMINAL_KEYS, NeuronField, Nominal
from spikeloop.golden_model.mismatch import draw_parameters
from spikeloop.golden_model.network import Network
from spikeloop.golden_model.settings import SETTINGS, Setting, Settings
from spikeloop.rtl.design import Design
from spikeloop.rtl.interface.address_map import AddressMap

TIMES_AND_THRESHOLDS = 20, 10, 8, 5, 4


@dataclass(frozen=True)
class NewArchitecture(Architecture):
    novel: bool = False
    other: bool = False


@dataclass(frozen=True)
class NewPrecision(Precision):
    novel_bits: int = 4


@dataclass(frozen=True)
class NewNominal(Nominal):
    tau_novel: float = 50.0


@pytest.fixture
def declare(monkeypatch):
    """Adds a parameter and a state that need the option `novel`, ahead of all other fields."""

    def add():
        monkeypatch.setitem(NOMINAL_KEYS, "tau_novel", "neuron.tau_novel_ms")
        old = dict(FIELDS)
        for each in (
            NeuronField("leak_novel", 31, "leak", "", "tau_novel", needs="novel"),
            NeuronField("trace", 30, "value", "", needs="novel"),
        ):
            monkeypatch.setitem(FIELDS, each.name, each)
        for name in old:
            FIELDS[name] = FIELDS.pop(name)

    return add


def fingerprint(architecture, constants=None):
    return Design(architecture, constants=constants).fingerprint


def test_a_new_field_changes_the_fingerprint_only_away_from_its_default():
    old, nominal = Architecture(4, 3), Nominal(*TIMES_AND_THRESHOLDS)
    assert fingerprint(NewArchitecture(4, 3, precision=NewPrecision())) == fingerprint(old)
    assert fingerprint(old, NewNominal(*TIMES_AND_THRESHOLDS)) == fingerprint(old, nominal)
    changed = {
        fingerprint(old),
        fingerprint(NewArchitecture(4, 3, novel=True)),
        fingerprint(NewArchitecture(4, 3, other=True)),
        fingerprint(Architecture(4, 3, precision=NewPrecision(novel_bits=5))),
        fingerprint(old, nominal),
        fingerprint(old, NewNominal(*TIMES_AND_THRESHOLDS, tau_novel=51)),
    }
    assert len(changed) == 6


def test_a_constant_counts_only_in_a_core_that_has_its_parameter(declare):
    declare()
    usual, slow = (NewNominal(*TIMES_AND_THRESHOLDS, tau_novel=tau) for tau in (50, 99))
    off, on = NewArchitecture(4, 3), NewArchitecture(4, 3, novel=True)
    assert fingerprint(off, usual) == fingerprint(off, slow)
    assert fingerprint(on, usual) != fingerprint(on, slow)


def held(architecture):
    """Every array of a network with mismatch, and every field's address."""
    network, address_map = Network.zeros(architecture), AddressMap(Design(architecture))
    draw_parameters(network, NewNominal(*TIMES_AND_THRESHOLDS), 0.2, np.random.RandomState(0))
    return {
        (index, name): (values.tolist(), address_map.field(name))
        for index, layer in enumerate(network.layers)
        for name, values in (layer.parameters | layer.state).items()
    }


def test_a_new_neuron_field_moves_no_address_and_no_mismatch_draw(declare):
    off = NewArchitecture(4, 3, hidden=(5,))
    before = held(off)
    declare()
    assert held(off) == before
    after = held(replace(off, novel=True))
    assert {key: after[key] for key in before} == before
    assert after.keys() - before.keys() == {(i, n) for i in (0, 1) for n in ("leak_novel", "trace")}


def test_an_option_adds_its_register_and_bins_and_without_it_stimulus_stays(declare, monkeypatch):
    def drawn(design):
        stimulus = Stimulus(design, np.random.RandomState(0))
        return [stimulus.wild_settings(8) for _ in range(5)]

    off, on = Design(NewArchitecture(4, 3)), Design(NewArchitecture(4, 3, novel=True))
    before = drawn(off), plan_of(off), AddressMap(off).registers
    declare()
    monkeypatch.setitem(SETTINGS, "boost", Setting(0x3C, "current", "", "", needs="novel"))
    assert (drawn(off), plan_of(off), AddressMap(off).registers) == before
    register = AddressMap(on).registers["boost"]
    assert (register.address, register.bits, register.signed) == (0x3C, 18, True)
    assert plan_of(on)["options"] == [
        "boost zero",
        "boost not zero",
        "trace zero",
        "trace not zero",
    ]


def test_whatever_is_added_needs_an_option():
    """Without one, stored checkpoints would lack its array, and flashed boards its address."""
    assert sorted(each.slot for each in FIELDS.values() if not each.needs) == [*range(20)]
    addresses = [each.address for each in SETTINGS.values() if not each.needs]
    assert addresses == [*range(0x40, 0x64, 4)]
    plain = Architecture(4, 3)
    optional = [each for each in (*FIELDS.values(), *SETTINGS.values()) if each.needs]
    assert [each for each in optional if plain.has(each.needs)] == []


@pytest.mark.parametrize(
    "places, message",
    [
        ([("a", 0), ("b", 4), ("c", 0)], "a and c both have slot 0"),
        ([("a", 0), ("a", 4)], "a is declared twice"),
        ([("a", 2)], "a has slot 2, which is not in"),
        ([("a", 8)], "a has slot 8, which is not in"),
    ],
)
def test_a_taken_or_impossible_place_is_refused(places, message):
    with pytest.raises(ValueError, match=message):
        check_places("slot", places, range(0, 8, 4))


def test_a_parameter_must_say_what_it_is_made_from():
    with pytest.raises(ValueError, match="name a field of Nominal"):
        NeuronField("leak_novel", 31, "leak", "")


def test_settings_is_a_frozen_dataclass_whose_every_field_is_declared():
    settings = Settings(1, 2, 3)
    assert astuple(settings)[:9] == (1, 2, 3, 0, 0, 0, math.inf, 0, False)
    assert list(vars(settings)) == list(SETTINGS)
    with pytest.raises(FrozenInstanceError):
        settings.steps = 2


def test_each_config_key_reaches_its_own_field_in_the_models_units():
    keys = {
        "encoding": {"steps": 70, "dt_ms": 2.0, "target_hz": [125.0, 250.0]},
        "learning": {"rate": 0.5, "hidden_rate": 3.0, "gate": -1.0, "settle_steps": 7},
        "neuron": {"tau_m_ms": 40.0, "tau_c_ms": 20.0, "v_th": 8.0},
        "controller": {"tau_u_ms": 10.0, "u_th": 4.0, "one_sided": True},
    }
    config = load_config(
        "yinyang", {f"{part}.{key}": value for part in keys for key, value in keys[part].items()}
    )
    expected = (70, 2**14, 2**15, 0.25, 1.5, -1, math.inf, 7, True)
    assert astuple(settings_of(config, rate_factor=0.5))[:9] == expected
    assert astuple(nominal_of(config))[:5] == TIMES_AND_THRESHOLDS
