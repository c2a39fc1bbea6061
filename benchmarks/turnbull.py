"""Turnbull's estimate beside the peers', on simulated data. Install the `bench` extra for the peers."""

import argparse

import numpy as np

from benchmarks import workloads
from benchmarks.peers import Contender, surpyval_coding, survreg_coding
from benchmarks.race import Work, print_race, race
from benchmarks.tables import print_header, setting

TARGET_SECONDS = 2


# Each adapter returns increasing ages and the survival just after each.
def _qemfit(lower, upper, entry=None):
    import qemfit

    result = qemfit.turnbull(qemfit.Intervals(lower, upper, truncated_below=entry))
    return result.upper, result.sf(result.upper)


def _survival(lower, upper):
    from survival import interval

    # timefix would merge close values, and so solve another problem.
    curve = interval.turnbull(*survreg_coding(lower, upper), se_fit=False, timefix=False).curves[0]
    return np.array(curve.time), np.array(curve.surv)


def _surpyval(lower, upper, entry=None):
    import surpyval

    model = surpyval.Turnbull.fit(*surpyval_coding(lower, upper), tl=entry, turnbull_estimator="Kaplan-Meier")
    return model.x, model.R


QEMFIT = Contender("qemfit", (), _qemfit)
PEERS = (Contender("survival", (), _survival), Contender("surpyval", (), _surpyval))


def loglik(data, curve):
    """The log-likelihood of a step curve."""
    lower, upper, *entry = data
    ages, heights = curve[0], np.append(1.0, curve[1])

    def survival(at, side="right"):
        return np.where(at == np.inf, 0.0, heights[np.searchsorted(ages, at, side=side)])

    inside = np.where(lower == upper, survival(lower, "left"), survival(lower)) - survival(upper)
    with np.errstate(divide="ignore"):
        return float(np.log(inside / (survival(*entry) if entry else 1)).sum())


CASES = {
    "A fifth of the failures exact": workloads.inspections,
    "No exact values": lambda rows: workloads.inspections(rows, exact=0),
    "One visit each": workloads.current_status,
    "Late entry": workloads.late_entry,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.turnbull", description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="rows in each case (100,000)")
    parser.add_argument("--limit", type=float, default=20, help="skip a peer expected to take more seconds (20)")
    options = parser.parse_args()
    print(setting([QEMFIT, *PEERS]))
    print("Best time, and in brackets the log-likelihood's gap below the best answer.\n")
    print_header("Work", *(each.name for each in (QEMFIT, *PEERS)), "Fastest peer / qemfit", "Target", "Result")
    for label, make in CASES.items():
        work = Work(
            f"{label}, {options.rows:,} rows",
            options.rows,
            make=make,
            run=lambda contender, data: contender.fit(*data),
            score=loglik,
            offered=lambda contender, make=make: make is not workloads.late_entry or contender.name != "survival",
            # Close steps, because some peers' times grow much faster than the rows.
            probes=(300, 1_000, 3_000, 10_000, 30_000),
        )
        outcomes = race(QEMFIT, PEERS, work, limit=options.limit, budget=min(1, options.rows / 100_000))
        print_race(work, outcomes, f"under {TARGET_SECONDS} s", lambda seconds, _: seconds < TARGET_SECONDS)


if __name__ == "__main__":
    main()
