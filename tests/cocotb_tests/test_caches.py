"""No build is reused once anything that went into it has changed."""

import re
import shutil
from pathlib import Path

import pytest

from spikeloop import golden_model
from spikeloop.cocotb_tests import regression
from spikeloop.golden_model.compiled import jit
from spikeloop.rtl.emit.verilog import core_verilog
from spikeloop.rtl.simulation.verilator import Toolchain, find_compiler
from spikeloop.support.cache import cached_build, cached_call
from spikeloop.support.digests import source_digest


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SPIKELOOP_CACHE", str(tmp_path / "cache"))


@pytest.mark.parametrize(
    ("sim", "way"), [("verilator", "search"), ("icarus", "search"), ("icarus", "include")]
)
def test_a_ram_beside_the_verilog_is_read_anew(yinyang, tmp_path, request, monkeypatch, sim, way):
    if sim == "icarus":
        request.getfixturevalue("icarus")
    monkeypatch.setattr(regression, "_record_waveform", lambda *_: None)  # a third compilation
    text = core_verilog(yinyang.design)
    pattern = re.compile(r"^module (spikeloop_ram\w+).*?^endmodule\n", re.M | re.S)
    folder = tmp_path / "my $HOME cores"
    folder.mkdir()
    core = folder / "core.v"
    core.write_text(pattern.sub(r'`include "\1.v"\n' * (way == "include"), text))

    def passes(read):
        for ram in pattern.finditer(text):
            (folder / f"{ram[1]}.v").write_text(re.sub(r"<= words\[\w+\]", read, ram[0]))
        options = {"effort": "short", "scale": 0.02, "mismatch": [0]}
        return regression.verify(yinyang, out=tmp_path, sim=sim, verilog=core, **options).passed

    assert passes(r"\g<0>")
    assert not passes("<= 0")


def test_a_users_file_never_stands_in_for_one_of_ours(yinyang, tmp_path):
    folder = tmp_path / "mine"
    folder.mkdir()
    for name in ("cells.v", "bench.v", "spikeloop_core.v"):
        (folder / name).write_text(f"module my_{name[:-2]}; endmodule\n")
    options = {"effort": "short", "scale": 0.02, "mismatch": [0]}
    verdict = regression.verify(
        yinyang, out=tmp_path, extra_sources=[folder / "cells.v"], **options
    )
    assert verdict.passed


def count(folder, *arguments):
    with (folder.parent / "builds").open("a") as file:
        file.write("x")


def test_the_key_is_all_that_a_build_is_given(own_cache):
    given = [
        ({"a": "1", "b": "2"}, ["-x"]),
        ({"a": "1", "b": "3"}, ["-x"]),
        ({"a": "1", "c": "2"}, ["-x"]),
        ({"a": "1\0b\0" + "2"}, ["-x"]),
        ({"a": "1", "b": "2"}, ["-y"]),
    ]
    folders = [cached_call("test", files, count, flags) for files, flags in given * 2]
    assert len(set(folders)) == len((folders[0].parent / "builds").read_text()) == len(given)
    assert cached_build("test", ["a\0b"], count) != cached_build("test", ["a", "b"], count)
    with pytest.raises(TypeError, match="closure"):
        cached_call("test", {}, lambda folder: given)


def test_a_flag_in_the_builds_own_module_is_in_the_key(own_cache, tmp_path):
    def built(flag):
        path, names = tmp_path / "recipe.py", {}
        path.write_text(f"FLAG = {flag!r}\ndef build(folder): (folder / 'out').write_text(FLAG)\n")
        exec(compile(path.read_text(), path, "exec"), names)
        return (cached_call("test", {}, names["build"]) / "out").read_text()

    assert [built("-O1"), built("-O2")] == ["-O1", "-O2"]


def test_a_compiler_is_more_than_its_version(tmp_path, monkeypatch):
    wrapper, real = tmp_path / "c++", find_compiler()
    monkeypatch.setenv("CXX", str(wrapper))
    seen = []
    for flags in ("", "-funsigned-char"):
        wrapper.write_text(f'#!/bin/sh\nexec {real} {flags} "$@"\n')
        wrapper.chmod(0o755)
        seen.append(Toolchain.find())
    monkeypatch.setenv("CPLUS_INCLUDE_PATH", str(tmp_path))
    assert len({*seen, Toolchain.find()}) == 3


def test_kernels_are_named_after_the_whole_model(tmp_path):
    """They freeze in constants of network.py, such as where the controllers' state starts."""
    copy = shutil.copytree(Path(golden_model.__file__).parent, tmp_path / "model")
    assert source_digest(copy).startswith(jit._SOURCE_DIGEST)
    with (copy / "network.py").open("a") as file:
        file.write("NEURON_STATE = NEURON_STATE[:-1]\n")
    assert not source_digest(copy).startswith(jit._SOURCE_DIGEST)
