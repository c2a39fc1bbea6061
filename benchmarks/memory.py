"""Peak memory, each case in a fresh process. `python -m benchmarks.speed memory` shows the results."""

import resource
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import workloads


def peak_bytes(case, rows):
    """Resident bytes at their peak: before the input exists (the interpreter and the libraries), and in all."""
    command = [sys.executable, "-m", "benchmarks.memory", case, str(rows)]
    return [int(word) for word in subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()]


def peak_so_far():
    # On Linux, getrusage would report the parent's peak if that were higher.
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _run(case, rows):
    import qemfit

    options = {"method": "qem", "nodes": 1000, "iterations": 1} if case == "qem" else {}
    qemfit.fit(qemfit.Intervals(*workloads.inspections(100)), "weibull", **options)
    baseline = peak_so_far()
    # In pieces, so that the simulation's own arrays do not set the peak.
    lower, upper = np.empty(rows), np.empty(rows)
    for start in range(0, rows, 100_000):
        piece = slice(start, min(start + 100_000, rows))
        ends = workloads.inspections(piece.stop - start, exact=0 if case == "qem" else 0.2, seed=start)
        lower[piece], upper[piece] = ends
    qemfit.fit(qemfit.Intervals(lower, upper), "weibull", **options)
    print(baseline, peak_so_far())


if __name__ == "__main__":
    _run(sys.argv[1], int(sys.argv[2]))
