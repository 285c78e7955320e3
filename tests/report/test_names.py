"""Users' names stay readable, whatever matplotlib's font holds."""

import html

import numpy as np
import pytest
from matplotlib.text import Text

from spikeloop.commands.sources import Inputs
from spikeloop.data.schema import Scaling, Schema
from spikeloop.golden_model.compiled import CompiledEngine
from spikeloop.report import run_figures, sweep_figures
from spikeloop.report.page import Page
from spikeloop.training.run import Run

pytestmark = pytest.mark.filterwarnings("error")
UNDRAWABLE = ["苹果", "사과", "सेब", "تفاح", "תפוח", "<b>🍎", "_a", r"$\mathdefault{$", "a\nb"]
DRAWABLE = ["pêche", "груша", "$5-$10", r"$\frac$", "<i>"]


def shown(figure):
    """The texts in the picture, and the page."""
    page = Page("")
    page.section("").figure(figure, "")
    return {each.get_text() for each in figure.findobj(Text)}, page.html()


def confusion(names):
    schema = Schema(class_names=tuple(names), scaling=Scaling.uniform(2))
    counts = np.eye(len(names), dtype=int)
    return shown(run_figures.confusion(schema, np.arange(len(names)), counts, counts))


def explains(page, mark, name):
    return f"<b>{mark}</b> <bdi>{html.escape(name)}</bdi>" in page


def test_a_class_is_drawn_or_explained():
    long = [f"Iris of the northern {each}" for each in ("hills", "lakes")]
    drawn, page = confusion([*UNDRAWABLE, *DRAWABLE, *long])
    assert drawn >= set(DRAWABLE) and not drawn & set(UNDRAWABLE)
    for number, name in enumerate([*UNDRAWABLE, *long], 1):
        assert any(text.startswith(f"[{number}]") for text in drawn)
        assert explains(page, f"[{number}]", name)


def test_many_classes_are_explained_by_their_numbers():
    assert explains(confusion([f"类{each}" for each in range(21)])[1], 20, "类20")
    assert "<bdi>" not in confusion(range(21))[1]


def test_a_decision_map_explains_classes_and_columns(fruit):
    path, _ = fruit(("梨", "plum", "桃"))
    path.write_bytes(path.read_bytes().replace(b"width", "幅".encode()))
    run = Run.start(*Inputs(None, data=path, label="kind").with_dataset(), floating=False)
    drawn, page = shown(run_figures.decision_maps({"a": run, "b": run}, CompiledEngine(threads=1)))
    assert drawn >= {"plum", "height", "[1]", "[2]", "[3]"}
    assert explains(page, "[3]", "幅")


def test_a_sweep_explains_its_values():
    axes = {"data.label": ["種類", "kind"], "data.ignore": ["幅", "x"]}
    names = ("validation_accuracy", "test_accuracy", "target_error_hz")
    figures = {name + end: 0.5 for name in names for end in ("", "_ci95")}
    rows = [
        {"data.label": label, "data.ignore": ignored, **figures}
        for label in axes["data.label"]
        for ignored in axes["data.ignore"]
    ]
    _, page = shown(sweep_figures.by_key(rows, axes, "data.label"))
    assert explains(page, "[1]", "data.ignore=幅") and explains(page, "[2]", "種類")
