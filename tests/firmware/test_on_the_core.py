"""The driver, compiled for this machine, against the Verilog under Verilator."""

import zlib
from ctypes import c_size_t
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.commands.model import checkpoint_of
from spikeloop.config.hardware import design_of
from spikeloop.config.resolving import dataset_for
from spikeloop.golden_model import readout
from spikeloop.rtl.interface.address_map import AddressMap
from spikeloop.rtl.interface.packets import PacketError, Tag
from spikeloop.rtl.simulation.harness import VerilatedCore
from spikeloop.training.engines import engine_named
from spikeloop.training.evaluation import Query, count_spikes

MOTORS = Path(__file__).parents[2] / "examples" / "motors.csv"
TABLE = {
    "hardware.interface": "wishbone",
    "seed": 4_000_000_000,
    "mismatch.cv": 0.1,
    "learning": {"epochs": 2.3, "schedule": "linear", "settle_steps": 4},
    "encoding.steps": 20,
    "evaluation.steps": 30,
}
# Its neurons are not reset between samples, and each row has a seed of its own.
HIDDEN = {
    "hardware.interface": "axi-lite",
    "network.hidden": [7, 5],
    "precision.weight_bits": 18,
    "learning": {"schedule": "linear", "gate": -2},
}
ANY = np.zeros(64, np.uint16)  # rates

core_of = cache(VerilatedCore)


class Subject:
    """A training in Python, and the firmware and the core that are to repeat it."""

    def __init__(self, firmware, config=None, **options):
        self.model = spikeloop.train(config, **options, progress=False)
        self.config, self.trained = self.model.config, checkpoint_of(self.model)
        self.design = design_of(self.config, self.trained.network.architecture)
        self.core, self.driver = core_of(self.design), firmware(config, rows=True, **options)

    def start(self):
        self.core.reset()
        self.driver.start(self.core)
        return self.driver

    def check(self, driver):
        assert driver.device.samples == self.model.samples
        assert driver.weights() == raw_weights(self.model)
        dataset = dataset_for(self.config)
        query = Query(self.config, dataset.schema, self.trained.network, dataset.test)
        (counts,) = count_spikes([query], engine_named("fixed", self.config))
        assert len(np.unique(counts)) > 2
        for found, expected in zip(
            driver.answers(), (counts, *readout.decide(counts)), strict=True
        ):
            assert found.tolist() == expected.tolist()


def raw_weights(model):
    layers = checkpoint_of(model).network.layers
    return np.concatenate([layer.weights.T.ravel() for layer in layers]).tolist()


def rows_file(path):
    rows = dataset_for(spikeloop.load_config("yinyang")).train[:120]
    np.savez(path, features=rows.features, labels=rows.labels)
    return path


@pytest.fixture(scope="module")
def table(firmware):
    return Subject(firmware, data=MOTORS, overrides=TABLE)


@pytest.fixture(scope="module")
def hidden(firmware, small, tmp_path_factory):
    data = rows_file(tmp_path_factory.mktemp("data") / "rows.npz")
    return Subject(
        firmware,
        small,
        data=data,
        overrides=HIDDEN | {"learning.epochs": 1.5, "data.scaling": "none"},
    )


@pytest.fixture(scope="module")
def replay(firmware, replaying):
    keys = {"hardware.interface": "wishbone", "augmentation.stretch": 0.5}
    return Subject(firmware, replaying, overrides=keys)


@pytest.fixture(scope="module")
def events(firmware, small, tmp_path_factory):
    """Unsorted channels, repeats within a step, and events after the last step."""
    random, path = np.random.RandomState(1), tmp_path_factory.mktemp("data") / "events.npz"
    recordings = [
        np.rec.fromarrays(
            [np.sort(random.randint(0, 50_000, 150)), random.choice([0, 1, 33], 150)], names="t,x"
        )
        for _ in range(45)
    ]
    np.savez(path, *recordings, labels=np.arange(45) % 3)
    keys = {"encoding": {"bias_inputs": 3, "dt_ms": 0.7}, "evaluation.steps": 150}
    keys |= {"augmentation": {"stretch": 0.3, "drop": 0.2}}
    keys |= {"weights": {"mean": 0.5, "hidden_mean": 3}}
    return Subject(firmware, small, data=path, overrides=HIDDEN | keys | {"learning.epochs": 2})


@pytest.fixture(params=["table", "hidden", "replay", "events"])
def subject(request):
    return request.getfixturevalue(request.param)


def test_firmware_repeats_the_training_and_its_answers(subject):
    driver = subject.start()
    assert driver.weights() != raw_weights(subject.model)
    assert driver.train() == "OK"
    subject.check(driver)


def test_classifying_and_a_power_cut_leave_the_training_as_it_was(subject):
    driver = subject.start()
    assert driver.train(11) == "OK"
    driver.answers()
    assert driver.train(23) == "OK"
    driver.answers()
    saved = driver.saved()
    assert int.from_bytes(saved[-4:], "little") == zlib.crc32(saved[:-4])
    driver.start(VerilatedCore(subject.design))
    assert driver.restore(saved) == "OK"
    assert (driver.device.samples, driver.train()) == (23, "OK")
    subject.check(driver)


def test_firmware_finishes_an_interrupted_checkpoint(hidden, firmware, tmp_path):
    spikeloop.train(hidden.config, stop_after=37, out=tmp_path, progress=False)
    (stopped,) = tmp_path.glob("*.npz")
    driver = firmware(checkpoint=stopped, rows=True)
    driver.start(hidden.core)
    assert (driver.device.samples, driver.train()) == (37, "OK")
    hidden.check(driver)


def test_a_checkpoint_classifies_as_predict_does_and_learns_on_as_learn_does(
    table, firmware, tmp_path
):
    model, driver = spikeloop.load(table.model.save(tmp_path / "m.npz")), firmware(table.model)
    driver.start(table.core)
    rows = np.array([[5.7, 54.9, 4.6], [2.2, np.nan, 6.3], [1.9, 45, 3.9]])
    answer = np.zeros(5, np.uint32)
    rates = np.array([driver.rates(row) for row in rows], np.uint16)
    for row, expected in enumerate(model.predict(rows)):
        assert driver("classify", rates[row], row, answer) == "OK"
        assert driver.c.rig_class_name(int(answer[3])).decode() == expected
    model.learn(rows, model.class_names, shuffle=False, progress=False)
    assert [driver("train", rates[label], label, None) for label in range(3)] == ["OK"] * 3
    assert driver.weights() == raw_weights(model) != raw_weights(table.model)


def test_a_core_with_streams_takes_two_more_functions(firmware, small, tmp_path):
    subject = Subject(
        firmware,
        small,
        data=rows_file(tmp_path / "rows.npz"),
        overrides={"learning.epochs": 1, "data.scaling": "none"},
    )
    driver, packet, answer = subject.driver, [], []

    def put(word, last):
        packet.append(word)
        if last:
            answer.extend(*subject.core.exchange([np.array(packet, np.uint32)], 40))
            packet.clear()
        return True

    def get(word):
        if has_word := bool(answer):
            word[0] = answer.pop(0)
        return has_word

    driver.start(subject.core, put=driver.PUT(put), get=driver.GET(get))
    assert driver("begin_training", Tag.RATES, 0) == driver("recover") == driver.train() == "OK"
    subject.check(driver)
    driver.wires.life = 0
    assert driver("classify", ANY, 0, None) == "BUS"
    assert driver.open(subject.core) == "ARGUMENT"  # without `put` and `get`


def test_another_core_or_its_network_is_refused(table, replay):
    assert table.driver.open(replay.core) == "FINGERPRINT"
    assert table.driver("load", table.driver.network) == "FINGERPRINT"
    assert table.start()("load", replay.driver.network) == "FINGERPRINT"


@pytest.mark.parametrize("word", [0, 2**32 - 1])
def test_a_dead_bus_is_noticed(table, word):
    assert table.driver.open(table.core, life=0, dead_word=word) == "BUS"
    assert table.driver.open(table.core, life=1, dead_word=word) == "VERSION"
    driver = table.start()
    saved = driver.saved()
    driver.wires.life, driver.wires.dead_word = 20, word
    assert driver("save", saved, c_size_t(len(saved))) == "BUS"
    assert driver("train", ANY, 0, None) == driver("recover") == "BUS"


def test_lost_and_refused_accesses_are_noticed(table):
    driver = table.start()
    assert table.core.try_read(0xFC) is None
    assert driver("train", ANY, 0, None) == "BUS"
    assert driver("recover") == driver("train", ANY, 0, None) == "OK"
    driver.wires.drops_writes = True
    assert driver("load", driver.network) == "BUS"
    assert driver("train", ANY, 0, None) == "SEQUENCE"


@pytest.mark.parametrize("name", ["table", "replay"])
def test_the_training_survives_a_bus_that_dies_at_any_moment(request, name):
    subject = request.getfixturevalue(name)
    driver, failures = subject.start(), 0
    for life in [*range(60), *np.random.RandomState(0).randint(60, 2000, 60).tolist()]:
        driver.wires.life = life
        failures += driver.train(driver.device.samples + 1) != "OK"
        driver.wires.life = -1
        assert driver("recover") == "OK"
    assert failures > 60
    assert driver.train() == "OK"
    subject.check(driver)


def test_a_sample_that_times_out_is_finished_by_recovering(hidden):
    driver = hidden.start()
    assert hidden.core.try_write(AddressMap(hidden.design).register("pause"), 1)
    assert driver.train() == "TIMEOUT"
    assert (driver.device.samples, driver.train()) == (0, "SEQUENCE")
    assert (driver("recover"), driver.device.samples) == ("OK", 1)
    assert driver.train() == "OK"
    hidden.check(driver)


def test_a_restarted_cpu_learns_nothing_from_its_half_sent_sample(table):
    driver = table.start()
    before = driver.weights()
    for sent in range(1, 9):  # a packet has 9 words
        for word in [0x80030001, *[0xFFFF_FFFF] * 7][:sent]:
            table.core.idle(8)
            assert table.core.try_write(0xC4, word)
        assert driver.open(table.core) == "OK"
        assert driver.weights() == before


def test_bad_samples_change_nothing(replay):
    driver = replay.start()
    for expected, label, pairs in [
        ("LABEL", 2, [(0, 0)]),
        ("LABEL", 65_536, [(0, 0)]),
        ("ARGUMENT", 0, [(2, 0), (1, 0)]),
        ("ARGUMENT", 0, [(-1, 0)]),
        ("ARGUMENT", 0, [(np.nan, 0)]),
        ("ARGUMENT", 0, [(0, 4)]),
        ("TOO_LONG", 0, [(24, 0)]),
    ]:
        assert driver("train_events", *driver.events(*pairs), label, None) == expected
    assert driver("receive", None) == driver("send_rates", ANY) == "SEQUENCE"
    assert driver("begin_training", Tag.EVENTS, 0) == "OK"
    assert driver("send_step", np.array([2, 1], np.uint16), 2, True) == "OK"
    assert driver("receive", None) == "PACKET"
    assert driver.device.packet_error == PacketError.BAD_EVENT
    assert driver.rates([0]) == "NO_SCALING"
    assert driver.train() == "OK"
    replay.check(driver)


def test_live_steps_are_a_recording(replay):
    driver, answers = replay.start(), np.zeros((2, 4), np.uint32)
    assert driver.train() == "OK"
    recording = driver.events(*((step, step // 4) for step in range(16)))
    assert driver("classify_events", *recording, 0, answers[0]) == "OK"
    assert driver("begin_classifying", Tag.EVENTS, 0) == "OK"
    for step in range(16):
        inputs = np.array([step // 4, 4][: 1 + (step > 0)], np.uint16)  # and the bias input
        assert driver("send_step", inputs, len(inputs), step == 15) == "OK"
    assert driver("receive", answers[1]) == "OK"
    assert answers[0].any() and answers[0].tolist() == answers[1].tolist()


def test_foreign_or_damaged_saved_data_changes_nothing(table, replay, firmware):
    other = firmware(data=MOTORS, overrides=TABLE | {"seed": 1})  # other mismatch
    other.start(table.core)
    others, foreign, driver = other.saved(), replay.start().saved(), table.start()
    saved = driver.saved()
    assert driver.train() == "OK"
    assert (driver.restore(others), driver.restore(foreign)) == ("NETWORK", "FINGERPRINT")
    assert {driver.restore(saved[:size].copy()) for size in range(len(saved))} == {"DAMAGED"}
    causes = ["DAMAGED"] * 4 + ["VERSION"] * 4 + ["FINGERPRINT"] * 4 + ["DAMAGED"] * len(saved)
    for at in range(len(saved)):
        damaged = saved.copy()
        damaged[at] ^= 1 << at % 8
        assert driver.restore(damaged) == causes[at]
    assert driver("save", saved, c_size_t(len(saved) - 1)) == "ARGUMENT"
    table.check(driver)


def test_an_offline_config_classifies_and_does_not_train(table, firmware):
    driver = firmware(table.model, overrides={"learning.mode": "offline"})
    driver.start(table.core)
    assert driver("train", ANY, 0, None) == "OFFLINE"
    assert driver("classify", ANY, 0, None) == "OK"


def test_a_restarted_cpu_goes_on_with_what_the_core_has_learned(table):
    driver = table.start()
    assert driver.train(23) == driver.open(table.core) == "OK"
    assert driver.train() == "SEQUENCE"
    assert driver("attach", driver.network, 23) == driver.train() == "OK"
    table.check(driver)
    table.core.reset()
    assert (driver.open(table.core), driver("attach", driver.network, 0)) == ("OK", "SEQUENCE")


def test_restoring_forgets_the_state_that_classifying_set_aside(hidden):
    driver = hidden.start()
    assert driver.train(11) == "OK"
    saved = driver.saved()
    assert driver.train(23) == "OK"
    driver.answers()
    assert driver.restore(saved) == driver.train() == "OK"
    hidden.check(driver)


def test_half_a_restored_network_is_not_used(table):
    driver = table.start()
    saved, driver.wires.life = driver.saved(), 20
    assert driver.restore(saved) == "BUS"
    driver.wires.life = -1
    assert (driver("recover"), driver("classify", ANY, 0, None)) == ("OK", "SEQUENCE")


def test_data_saved_with_another_scaling_is_refused(table, firmware):
    other = firmware(data=MOTORS, overrides=TABLE | {"data.seed": 1})
    other.start(table.core)
    saved = other.saved()
    assert table.start().restore(saved) == "NETWORK"


@pytest.mark.parametrize("tag", [Tag.COUNT, Tag.DECISION])
def test_a_blank_word_is_no_answer(table, tag):
    driver = table.start()
    driver.wires.blanked_tag = tag
    assert driver("classify", ANY, 0, None) == "BUS"


def test_rows_that_do_not_exist_are_refused(table):
    driver, no_rows = table.start(), np.zeros(16, np.uint32)
    assert driver("classify_row", driver.data("test_rows"), 60, None) == "ARGUMENT"
    assert driver("train_on", no_rows, np.empty(624, np.uint32), 1) == "ARGUMENT"
