"""qemfit beside its peers, from arrays to estimate, on simulated inspections. Install the `bench` extra for the peers.

Each cell is the best of several runs, with the log-likelihood's gap below the best answer in brackets.
"""

import argparse
import shutil
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import workloads
from benchmarks.memory import peak_bytes
from benchmarks.peers import PEERS, QEMFIT, best_time, loglik, regression_loglik
from benchmarks.race import SAME_ANSWER, Work, race
from benchmarks.tables import duration, print_header, print_row, setting, verdict

GROUP_SIZE = 30


def plain(family, rows):
    return Work(
        f"{family.capitalize()}, {rows:,} rows",
        rows,
        make=partial(workloads.inspections, family=family),
        run=lambda contender, data: contender.fit(*data, family),
        score=lambda data, estimate: loglik(*data, family, estimate),
        offered=lambda contender: family in contender.families,
    )


def regression(rows):
    return Work(
        f"Weibull regression, {rows:,} rows, 10 covariates",
        rows,
        make=workloads.accelerated,
        run=lambda contender, data: contender.regress(*data),
        score=lambda data, estimate: regression_loglik(*data, estimate),
        offered=lambda contender: contender.regress is not None,
    )


def groups(count):
    return Work(
        f"Weibull, {count:,} groups of {GROUP_SIZE}",
        count,
        make=lambda count: (*workloads.inspections(count * GROUP_SIZE), np.arange(count).repeat(GROUP_SIZE)),
        run=_fit_groups,
        score=lambda data, estimates: loglik(*data[:2], "weibull", np.repeat(estimates, GROUP_SIZE, axis=0).T),
        offered=lambda contender: True,
        probes=(2, 20, 200),
    )


def _fit_groups(contender, data):
    lower, upper, labels = data
    if contender is QEMFIT:
        import qemfit

        fits = qemfit.fit_groups(qemfit.Intervals(lower, upper), "weibull", by=labels)
        return np.column_stack([fits.params["shape"], fits.params["scale"]])
    # A peer gets its groups ready sorted, which spares it the work of splitting them.
    lower, upper = lower.reshape(-1, GROUP_SIZE), upper.reshape(-1, GROUP_SIZE)
    if contender.fit_each:
        return contender.fit_each(lower, upper)
    return [contender.fit(*group, "weibull") for group in zip(lower, upper, strict=True)]


RACES = {
    "million": (partial(plain, "weibull"), 1_000_000, 25),
    "100k": (partial(plain, "weibull"), 100_000, 10),
    "1k": (partial(plain, "weibull"), 1_000, 1),
    "30": (partial(plain, "weibull"), 30, 0.25),
    "groups": (groups, 10_000, 10),
    "lognormal": (partial(plain, "lognormal"), 100_000, 5),
    "gamma": (partial(plain, "gamma"), 100_000, 5),
    "regression": (regression, 1_000_000, 5),
}
"""Name: the work, its size, and the least ratio of the fastest peer's time to qemfit's."""


def scaling(shrink, budget):
    rows = 10_000_000 // shrink
    small, large = (
        best_time(partial(QEMFIT.fit, *workloads.inspections(size), "weibull"), budget=budget)[0]
        for size in (rows // 10, rows)
    )
    measured = f"{duration(large)}, {large / small:.1f} times that of {rows // 10:,} rows"
    yield f"Time, {rows:,} rows", measured, "at most 12 times", large <= 12 * small
    baseline, peak = peak_bytes("auto", rows)
    multiple = (peak - baseline) / (16 * rows)
    measured = f"{peak / 1e6:,.0f} MB; less {baseline / 1e6:,.0f} MB of libraries, {multiple:.1f} times the input"
    yield f"Peak memory, {rows:,} rows, input included", measured, "at most 4 times", multiple <= 4


def memory(shrink, budget):
    rows = 100_000 // shrink
    peak = peak_bytes("qem", rows)[1]
    yield f"Peak memory, `qem`, {rows:,} censored rows, K = 1,000", f"{peak / 1e6:,.0f} MB", "under 500 MB", peak < 5e8


def startup(shrink, budget):
    command = shutil.which("qemfit", path=sysconfig.get_path("scripts")) or "qemfit"
    cracks = Path(__file__).parents[1] / "examples" / "cracks.csv"
    ours, theirs = (
        best_time(partial(subprocess.run, words, capture_output=True, check=True), budget=4 * budget)[0]
        for words in ([command, "fit", cracks], [sys.executable, "-c", "import scipy.stats"])
    )
    target = f"at most `import scipy.stats`: {duration(theirs)}"
    yield "`qemfit fit examples/cracks.csv`, whole process", duration(ours), target, ours <= theirs


LIMITS = {"ten-million": scaling, "memory": memory, "startup": startup}


RATIO_HEADINGS = ("Target", "Ratio to the fastest full fit", "Ratio to the fastest of all")


def print_ratios(work, outcomes, peers, target):
    """The targets were set against peers' usual entry points; `survival` also has a bare kernel, held to them too."""
    ours, *theirs = outcomes
    best = max((each.loglik for each in outcomes if each.loglik is not None), default=0.0)
    usual = [each for each, peer in zip(theirs, peers, strict=True) if peer.name != "survival-bare"]
    cells = []
    for rivals in (usual, theirs):
        fastest = min((each.seconds for each in rivals if each.seconds), default=None)
        ratio = fastest / ours.seconds if fastest and ours.seconds else None
        is_met = ratio is not None and ratio >= target and best - ours.loglik <= SAME_ANSWER
        cells.append("" if ratio is None else f"{ratio:,.{2 if ratio < 10 else 0}f}, {verdict(is_met)}")
    print_row(work.label, *(each.cell(best) for each in outcomes), f"at least {target}", *cells)


def main():
    names, peer_names = [*RACES, *LIMITS], [peer.name.split()[0] for peer in PEERS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"rows of the table (default: all): {', '.join(names)}")
    parser.add_argument("--peer", action="append", choices=peer_names, help="only this peer; may be repeated")
    parser.add_argument("--limit", type=float, default=15, help="skip a peer expected to take more seconds (15)")
    parser.add_argument("--quick", action="store_true", help="a thousandth of the size, to see that it works")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"unknown rows {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    peers = [peer for peer, name in zip(PEERS, peer_names, strict=True) if name in (options.peer or peer_names)]
    shrink, budget = (1000, 0.01) if options.quick else (1, 0.6)

    print(setting([QEMFIT, *peers]))
    if options.quick:
        print("Quick sizes: the targets are set for the full ones.\n")
    if chosen := [RACES[name] for name in options.rows or names if name in RACES]:
        print("Best time, and in brackets the log-likelihood's gap below the best answer.\n")
        print_header("Work", *(each.name for each in (QEMFIT, *peers)), *RATIO_HEADINGS)
    for make, size, target in chosen:
        work = make(max(size // shrink, min(size, 30)))
        outcomes = race(QEMFIT, peers, work, limit=options.limit, budget=budget)
        print_ratios(work, outcomes, peers, target)
    if checks := [name for name in options.rows or names if name in LIMITS]:
        print()
        print_header("Work", "qemfit", "Target", "Result")
    for name in checks:
        try:
            for *cells, met in LIMITS[name](shrink, budget):
                print_row(*cells, verdict(met))
        except Exception as error:  # As in the races, a failure is a result.
            print_row(name, f"failed: {type(error).__name__}", "", verdict(False))


if __name__ == "__main__":
    main()
