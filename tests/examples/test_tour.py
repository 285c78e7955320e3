import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

TOUR = Path(__file__).parents[2] / "examples" / "tour.ipynb"


class Browser(NotebookClient):
    """Also keeps all that was ever on display, since a bar goes once its stage is over."""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] in ("display_data", "update_display_data"):
            self.shown.append((cell.source, msg["content"]["data"]))
        return super().process_message(msg, cell, cell_index)


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tour")
    client = Browser(nbformat.read(TOUR, 4), timeout=600, resources={"metadata": {"path": folder}})
    client.shown, client.folder = [], folder
    with pytest.MonkeyPatch.context() as patch:
        # Neither a user's own kernels and start-up files, nor a backend that draws nothing.
        for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):
            patch.setenv(name, str(folder / name))
        patch.delenv("MPLBACKEND", raising=False)
        client.execute()
    return client


def outputs(notebook):
    return [each for cell in notebook.cells for each in cell.get("outputs", [])]


def test_it_is_stored_without_outputs():
    notebook = nbformat.read(TOUR, 4)
    nbformat.validate(notebook)
    assert outputs(notebook) == []
    assert not any(cell.get("execution_count") for cell in notebook.cells)


def test_a_bar_is_shown_and_moves(tour):
    shown = [data.get("text/html", "") for source, data in tour.shown if "seeds=3)" in source]
    percentages = {found for html in shown for found in re.findall(r"(?s)Training.*?(\d+)%", html)}
    assert "0" in percentages and len(percentages) > 1


def test_the_results_are_what_the_text_says(tour):
    every = outputs(tour.nb)
    assert [each.text for each in every if each.get("name") == "stderr"] == []
    assert sum("image/png" in each.get("data", {}) for each in every) == 2
    printed = "".join(each.get("text", "") for each in every)

    def figures(pattern):
        return [float(each) for each in re.findall(pattern, printed)]

    assert figures(r"test accuracy ([\d.]+)")[0] > 0.85
    assert figures(r"([\d.]+) before")[0] < 0.4 < 0.8 < figures(r"([\d.]+) after")[0]
    assert [each > 0.8 for each in figures(r"validation accuracy ([\d.]+)")] == [True, True]
    assert figures(r"wine: ([\d.]+)")[0] > 0.9
    assert "initial words[0]" in (tour.folder / "runs/tour/core/spikeloop_core.v").read_text()
