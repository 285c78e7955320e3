"""The speed benchmark's patch to Brian2, which the suite does not install."""

import runpy
import subprocess
from pathlib import Path

import pytest

from spikeloop.rtl.simulation.verilator import find_compiler

PATCH = Path(__file__).parents[1] / "benchmarks" / "peers" / "brian2_clock.py"
reading_clock_every = runpy.run_path(str(PATCH))["reading_clock_every"]

# The lines that the patch looks for, in a loop of 2,500 steps that counts its clock readings.
LOOP = """
extern "C" int printf(const char*, ...);
const long CLOCKS_PER_SEC = 1;
long readings, steps;
namespace std { long clock() { readings++; return steps; } }
struct Clock { bool running() { return steps < 2500; } } only, *clock = &only;
int main() {
    long start = 0, current;
    double elapsed_realtime, _last_run_time;
    while(clock && clock->running()) {
        steps++;
        current = std::clock();
        elapsed_realtime = current - start;
    }
    _last_run_time = elapsed_realtime;
    printf("%ld readings, time %g", readings, _last_run_time);
}
"""


def test_the_clock_is_read_rarely_and_the_time_covers_every_step(tmp_path):
    (tmp_path / "loop.cpp").write_text(reading_clock_every(1000, LOOP))
    subprocess.run([find_compiler(), "loop.cpp", "-o", "loop"], cwd=tmp_path, check=True)
    assert subprocess.check_output(tmp_path / "loop", text=True) == "3 readings, time 2500"


@pytest.mark.parametrize("line", ["current = std::clock();", "while(clock", "_last_run_time = "])
def test_a_patch_that_does_not_apply_stops_the_benchmark(line):
    with pytest.raises(SystemExit, match="cannot patch"):
        reading_clock_every(1000, LOOP.replace(line, "changed"))
