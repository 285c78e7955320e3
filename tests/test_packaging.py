"""The five source folders install as one package, and the checkout shows editors the same."""

import os
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
FOLDERS = SETUPTOOLS["package-dir"]
LINKED = {folder for package, folder in FOLDERS.items() if package != "spikeloop"}


def source_files():
    """Each file, with the package that it belongs in."""
    for package, top in FOLDERS.items():
        for folder, subfolders, names in os.walk(ROOT / top):  # links are not followed
            subfolders[:] = set(subfolders) - {"__pycache__"}
            inner = Path(folder).relative_to(ROOT / top).parts
            for name in names:
                is_link_as_text = top == "spikeloop" and not inner and name in LINKED
                if not (name.startswith(".") or is_link_as_text):
                    yield ".".join([package, *inner]), Path(folder, name)


def test_every_folder_is_listed_as_a_package():
    assert SETUPTOOLS["packages"] == sorted({package for package, _ in source_files()})


def test_every_file_that_is_not_python_is_package_data():
    patterns = ["*.py", *(each.removeprefix("**/") for each in SETUPTOOLS["package-data"]["*"])]
    assert [path for _, path in source_files() if not any(map(path.match, patterns))] == []


def test_each_top_level_folder_is_linked_where_it_installs():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(FOLDERS.values())
    links = {
        f"spikeloop.{path.name}": path.readlink()
        for path in (ROOT / "spikeloop").iterdir()
        if path.is_symlink()
    }
    assert links == {
        package: Path("..", folder) for package, folder in FOLDERS.items() if folder in LINKED
    }
