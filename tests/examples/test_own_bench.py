import os
import shutil
import subprocess
import sys
from pathlib import Path

from cocotb_tools.check_results import get_results

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_bench"


def test_the_example_passes_under_its_own_makefile(icarus, tmp_path):
    leftovers = shutil.ignore_patterns("generated", "sim_build", "results.xml")
    folder = shutil.copytree(EXAMPLE, tmp_path / "own_bench", ignore=leftovers)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MAKEFLAGS": ""}
    done = subprocess.run(["make"], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert get_results(folder / "results.xml") == (1, 0)
