"""What `generate` writes for a CPU, and how compilers take it."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import spikeloop
from spikeloop.firmware import rows
from spikeloop.firmware.c_text import string_literal


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("small", {"hardware.interface": "wishbone", "network.hidden": [70, 5]}),
        ("small", {"hardware": {"interface": "uart", "parameters": "constant"}, "mismatch.cv": 0}),
        ("replaying", {"hardware.interface": "axi-lite", "network.hidden": []}),
    ],
)
@pytest.mark.parametrize("level", ["-O2", "-Os"])
def test_the_c_is_clean_needs_no_library_and_names_every_symbol(
    request, c_only, compile_c, source, keys, level
):
    keys = keys | {"hardware.name": "Ear_2"}
    files = c_only(request.getfixturevalue(source), overrides=keys, rows=source == "replaying")
    folder = files.driver.parent
    flags = ["-Wconversion", "-Wshadow", "-Wundef", "-fno-stack-protector", level, "-c"]
    built = compile_c(*flags, *folder.glob("*.c"), folder=folder)
    assert (built.returncode, built.stderr) == (0, "")
    listing = subprocess.check_output(["nm", "-gP", *folder.glob("*.o")], text=True)
    symbols = [line.split()[:2] for line in listing.splitlines() if not line.endswith(":")]
    assert len(symbols) > 20
    for name, kind in symbols:
        assert name.lstrip("_").startswith("Ear_2_") and kind != "U"
    assert not any("spikeloop_" in each.read_text().lower() for each in folder.glob("*.[ch]"))


def test_two_named_cores_link_into_one_cpp_program(c_only, compile_c, small, replaying, tmp_path):
    for name, config in (("left", small), ("right", replaying)):
        keys = {"hardware": {"name": name, "interface": "wishbone"}}
        files = c_only(config, overrides=keys, out=tmp_path / name, rows=name == "right")
        sources = files.driver.parent.glob("*.c")
        assert compile_c("-c", *sources, folder=tmp_path).returncode == 0
    (tmp_path / "main.cpp").write_text(
        """#include "left/left_network.h"
#include "right/right_rows.h"
#include "left/left_network.h"
int main() {
    const double row[LEFT_COLUMNS] = {};
    uint16_t rates[LEFT_INPUTS];
    return left_rates(&left_network, row, rates) != LEFT_OK ||
           right_rates(&right_network, row, rates) != RIGHT_ERR_NO_SCALING;
}
"""
    )
    flags = ["-std=c++11", "-Wall", "-Wextra", "-Werror", "-pedantic", "-o", "main"]
    built = compile_c(*flags, "main.cpp", *tmp_path.glob("*.o"), folder=tmp_path, strict=False)
    assert built.returncode == 0, built.stderr
    subprocess.run([tmp_path / "main"], check=True)


@pytest.mark.parametrize(
    ("keys", "clashing"),
    [
        ({}, []),
        ({"seed": 1}, ["network_header"]),
        ({"hardware.lanes": 2}, ["header", "driver_header", "network_header"]),
    ],
)
def test_different_headers_of_one_name_do_not_compile(
    c_only, compile_c, small, tmp_path, keys, clashing
):
    cores = c_only(small), c_only(small, overrides=keys)
    for kind in ("header", "driver_header", "network_header"):
        includes = "".join(f'#include "{each[kind]}"\n' for each in cores)
        (tmp_path / "main.c").write_text(f"{includes}int used;\n")
        built = compile_c("-c", "main.c", folder=tmp_path)
        is_refused = kind in clashing
        assert (built.returncode != 0, "hardware.name" in built.stderr) == (is_refused, is_refused)


def test_the_manuals_example_compiles(c_only, compile_c):
    root = Path(__file__).parents[2]
    keys = {"hardware.interface": "wishbone"}
    folder = c_only(data=root / "examples/motors.csv", overrides=keys, rows=True).driver.parent
    page = (root / "docs/firmware.md").read_text(encoding="utf-8")
    (folder / "main.c").write_text(re.search("```c\n(.*?)```", page, re.DOTALL)[1])
    built = compile_c("-c", "main.c", folder=folder)
    assert (built.returncode, built.stderr) == (0, "")


@pytest.mark.parametrize("flag", ["fast-math", "finite-math-only", "single-precision-constant"])
def test_inexact_arithmetic_is_refused(c_only, compile_c, small, tmp_path, flag):
    arguments = f"-f{flag}", "-fsyntax-only", c_only(small).driver
    assert re.search("(?i)ieee.doubles", compile_c(*arguments, folder=tmp_path).stderr)
    assert compile_c("-DSPIKELOOP_ALLOW_INEXACT", *arguments, folder=tmp_path).returncode == 0


def test_any_text_is_a_c_string(compile_c, tmp_path):
    texts = ["".join(map(chr, range(1, 300))), "\n1\t2é3", "??/", "é" * 3000]
    literals = ", ".join(map(string_literal, texts))
    (tmp_path / "main.c").write_text(
        f"#include <stdio.h>\nconst char *const texts[] = {{{literals}}};\n"
        'int main(void) { for (int i = 0; i < 4; i++) printf("%s|", texts[i]); }\n'
    )
    assert compile_c("main.c", "-o", "main", folder=tmp_path).stderr == ""
    assert subprocess.check_output([tmp_path / "main"]).decode() == "|".join([*texts, ""])


def test_a_checkpoints_header_says_so(c_only, small, trained):
    assert "TRAINED" not in c_only(small).header.read_text()
    assert "SPIKELOOP_TRAINED_SAMPLES 200u" in " ".join(
        c_only(checkpoint=trained).header.read_text().split()
    )


@pytest.mark.parametrize("sizes", [{"classes": 7}, {"inputs": 4, "classes": 3}])
def test_a_core_without_data_has_a_network_without_an_encoding(firmware, small, caplog, sizes):
    with caplog.at_level("INFO", "spikeloop"):
        driver = firmware(small, overrides={"network": sizes, "learning.schedule": "linear"})
    assert "no scaling, class names or schedule" in caplog.text
    assert driver.rates([0] * 4) == "NO_SCALING"


def test_rows_are_refused_for_what_cannot_be_repeated(cli, small, fruit, monkeypatch):
    assert "online only" in cli("generate", small, "--rows", "--set=learning.mode=offline").error
    assert "MNIST is not shipped" in cli("generate", "mnist", "--rows").error
    path, labels = fruit()
    model = spikeloop.train(data=path, overrides={"learning.epochs": 0.1}, progress=False)
    command = "generate", "--rows", "--checkpoint"
    before = model.save("before.npz")
    with monkeypatch.context() as patch:
        patch.setattr(rows, "MOST_VALUES", 100)
        assert "the limit is 100" in cli(*command, before).error
    model.learn(np.zeros((1, 2)), labels[:1], progress=False)
    assert "other samples" in cli(*command, model.save("after.npz")).error
    fruit(rows=140)
    assert "not what this checkpoint was trained on" in cli(*command, before).error
    assert not list(Path().rglob("*.c"))


def test_rows_are_refused_where_train_would_be(c_only, replaying, fruit):
    with pytest.raises(spikeloop.InputError, match="overflows the replay buffer"):
        c_only(replaying, overrides={"encoding.steps": 12}, rows=True)
    model = spikeloop.train(data=fruit()[0], overrides={"learning.epochs": 0.1}, progress=False)
    with pytest.raises(spikeloop.InputError, match="the rate has been falling"):
        c_only(model, overrides={"learning.epochs": 5}, rows=True)


def test_a_checkpoints_rows_may_be_given_again(c_only, fruit):
    path, keys = Path(fruit()[0]), {"learning.epochs": 0.1}
    model = spikeloop.train(data=path, overrides=keys, progress=False)
    before = c_only(model, rows=True).rows.read_text()
    assert (
        c_only(model, data=path.rename(path.with_name("moved.csv")), rows=True).rows.read_text()
        == before
    )
    arrays = {"data": np.random.RandomState(0).rand(40, 2), "labels": np.arange(40) % 2}
    model = spikeloop.train(**arrays, overrides=keys, progress=False)
    assert c_only(model, **arrays, rows=True).rows.exists()


def test_an_earlier_core_of_any_name_is_set_aside_and_nothing_is_lost(c_only, replaying, tmp_path):
    def generate(name, interface, **options):
        keys = {"hardware": {"name": name, "interface": interface}}
        files = c_only(replaying, overrides=keys, out=tmp_path, **options)
        return {path.name for path in files.values()}

    def names(folder):
        return {path.name for path in (tmp_path / folder).iterdir() if path.is_file()}

    mine = {"cpu_core.v", "cpu_core.h", "uart_driver.c", "new_wishbone.v", "new_rows.c", "main.c"}
    for name in [*mine, "new_driver.c"]:
        (tmp_path / name).write_text("by hand")
    old = generate("old", "wishbone", rows=True)
    for name in "old_wishbone.v", "old_wishbone.core", "old_driver.c":
        mine.add(Path(shutil.copy(tmp_path / name, tmp_path / name.replace("old", "ld"))).name)
    new = generate("new", "axi-lite")
    assert names(".") == new | mine
    assert names("previous") == old - new | {"new_driver.c", "FUSESOC_IGNORE"}
    assert (tmp_path / "previous/new_driver.c").read_text() == "by hand"
    newer = generate("new", "uart")
    assert names(".") == newer | mine
    assert names("previous-2") == {"new_axi_lite.v", "new_axi_lite.core", "FUSESOC_IGNORE"}
