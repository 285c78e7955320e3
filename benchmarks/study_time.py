"""Time a spikeloop command with cold caches, its worker processes included.

python benchmarks/study_time.py reproduce [--quick] --out NEW_FOLDER
"""

import os
import resource
import sys
import tempfile
import time

import psutil
from cold_run import resident_bytes

CACHES = ("NUMBA_CACHE_DIR", "SPIKELOOP_CACHE")
POLL_SECONDS = 0.25


def main() -> int:
    with tempfile.TemporaryDirectory() as cache:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "spikeloop", *sys.argv[1:]]
        process = psutil.Popen(command, env=os.environ | dict.fromkeys(CACHES, cache))
        while process.poll() is None:
            peak = max(peak, resident_bytes(process))
            time.sleep(POLL_SECONDS)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"wall {time.perf_counter() - start:.0f} s, CPU {usage.ru_utime + usage.ru_stime:.0f} s, "
        f"peak memory of all processes {peak / 1e6:.0f} MB"
    )
    return process.returncode


if __name__ == "__main__":
    sys.exit(main())
