"""What users are shown uses only public names, and what they were once shown still imports."""

import ast
import importlib
import json
import re
import textwrap
from pathlib import Path

import pytest

import spikeloop
import spikeloop.bench

ROOT = Path(__file__).parents[2]
PUBLIC = {
    "spikeloop",
    "spikeloop.bench",
    *(f"spikeloop.{name}" for name in dir(spikeloop)),
    *(f"spikeloop.bench.{name}" for name in spikeloop.bench.__all__),
}
# The checkout's folders can be imported by these names too, when it is the working directory.
OURS = ("spikeloop", "golden_model", "rtl", "cocotb_tests", "fpga")

# What the docs and examples of 0.1.0 import or call. Names are only ever added here.
SHOWN_IN_0_1 = {
    "spikeloop": "CheckFailed Config InputError Model SpikeloopError ToolError generate load "
    "load_config train",
    "spikeloop.bench": "ONLINE TEST CoreDriver CoreFault Events Samples Scoreboard spike_odds "
    "subject_of",
    "spikeloop.config.loading": "load_config",
    "spikeloop.data.builtin": "yinyang",
    "spikeloop.data.dataset": "Dataset Split",
    "spikeloop.report.figures": "subplots",
    "spikeloop.report.page": "png",
    "spikeloop.rtl.files": "write_atomically",
    "spikeloop.training.engines": "EngineName engine_named",
    "spikeloop.training.evaluation": "evaluate",
    "spikeloop.training.run": "Run",
    "spikeloop.training.session": "train_timed",
}


def code_in(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        return text
    if path.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
        return re.sub(r"(?m)^%.*", "", "\n".join("".join(cell["source"]) for cell in cells))
    blocks = re.findall(r"(?ms)^ *```(?:python|py)\b[^\n]*\n(.*?)^ *```", text)
    return "\n".join(map(textwrap.dedent, blocks))


def private_names(code):
    tree, used, bound = ast.parse(code), set(), {"spikeloop": "spikeloop"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for each in node.names:
                used.add(prefix + each.name)
                bound[each.asname or each.name] = prefix + each.name
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, dot, rest = ast.unparse(node.value).partition(".")
            owner = bound.get(first, first) + dot + rest
            if owner in ("spikeloop", "spikeloop.bench"):
                used.add(f"{owner}.{node.attr}")
    hidden = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr)
        if ast.unparse(node.value) != "self"
    }
    return {name for name in used if name.split(".")[0] in OURS} - PUBLIC | hidden


SHOWN = sorted(
    path.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "docs/**/*.md", "examples/**/*.py", "examples/*.ipynb")
    for path in ROOT.glob(pattern)
    if code_in(path)
)


def test_every_kind_of_file_is_searched():
    assert {"docs/python.md", "examples/own_bench/sensor_node_bench.py"} <= set(SHOWN)
    assert "examples/tour.ipynb" in SHOWN


@pytest.mark.parametrize("path", SHOWN)
def test_only_public_names_are_shown(path):
    assert private_names(code_in(ROOT / path)) == set()


@pytest.mark.parametrize(
    "code, name",
    [
        ("from spikeloop.training.run import Run", "spikeloop.training.run.Run"),
        ("from spikeloop import training", "spikeloop.training"),
        ("import spikeloop.rtl.design", "spikeloop.rtl.design"),
        ("import spikeloop as s\ns.config.loading.changed()", "spikeloop.config"),
        ("from spikeloop import bench\nbench.missing", "spikeloop.bench.missing"),
        ("spikeloop.load('x')._checkpoint", "_checkpoint"),
        ("def f():\n    from golden_model import network", "golden_model.network"),
    ],
)
def test_a_private_name_is_found(code, name):
    assert private_names(code) == {name}


@pytest.mark.parametrize("module", SHOWN_IN_0_1)
def test_what_a_release_showed_still_imports(module):
    imported = importlib.import_module(module)
    assert [name for name in SHOWN_IN_0_1[module].split() if not hasattr(imported, name)] == []
