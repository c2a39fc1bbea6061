"""A lognormal fit of doubly censored delays beside a plain one of as many rows, on simulated data."""

import argparse

import numpy as np

import qemfit
from benchmarks.peers import Contender, best_time
from benchmarks.tables import duration, print_header, print_row, setting, verdict

TARGET_RATIO = 20
MEANLOG, SDLOG = 1.6, 0.45


def simulated(rows):
    """Distinct rows with two windows, and the same onsets as plain intervals from the true exposures."""
    rng = np.random.default_rng(0)
    exposure = rng.uniform(0, 100, rows)
    onset = exposure + rng.lognormal(MEANLOG, SDLOG, rows)
    widths = rng.uniform(0.5, 5, rows), rng.uniform(0.5, 2, rows)
    first, early = (time - width * rng.random(rows) for time, width in zip((exposure, onset), widths, strict=True))
    late = early + widths[1]
    plain = qemfit.Intervals(np.maximum(early - exposure, 0), late - exposure)
    return qemfit.Delays(first, first + widths[0], early, late), plain


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.delays", description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="distinct rows (100,000)")
    rows = parser.parse_args().rows
    delays, plain = simulated(rows)
    print(setting([Contender("qemfit", (), qemfit.fit)]))
    print_header("Work", "Delays", "Plain intervals", "Ratio", "Largest error, in standard errors", "Target", "Result")
    budget = min(2, rows / 50_000)
    for data in (delays, plain):
        qemfit.fit(data, "lognormal")  # the first call pays for imports
    (ours, fit), (base, _) = (
        best_time(lambda d=data: qemfit.fit(d, "lognormal"), budget=budget) for data in (delays, plain)
    )
    error = max(
        abs(fit.params[name] - truth) / fit.se[name] for name, truth in (("meanlog", MEANLOG), ("sdlog", SDLOG))
    )
    cells = duration(ours), duration(base), f"{ours / base:.1f}", f"{error:.1f}", f"under {TARGET_RATIO} times"
    print_row(f"Lognormal, {rows:,} rows", *cells, verdict(ours < TARGET_RATIO * base))


if __name__ == "__main__":
    main()
