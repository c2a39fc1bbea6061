"""Each problem must end in a maximum that the referee cannot improve, or in a NoMaximumError that it cannot refute."""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qemfit
from benchmarks.sweep.problems import family_of, problem
from benchmarks.sweep.referee import Referee


def judge_fit(referee: Referee, fit: qemfit.Fit) -> str:
    """The fault with a fit, if any."""
    value, error = referee.loglik(fit.params)
    slack = 1e-6 + 1e-11 * abs(fit.loglik)
    if np.isfinite(value) and abs(value - fit.loglik) > slack + 10 * error:
        return f"reports {fit.loglik:.9f} where the referee has {value:.9f}"
    # Where the likelihood is unbounded, only a local maximum is claimed.
    is_local = any("unbounded" in note for note in fit.notes)
    found = [referee.search(referee.point(fit.params), 1e-4 if is_local else 0.05, rounds=1)]
    if not is_local:
        found.append(referee.search(referee.point(referee.problem.truth), rounds=1))
    best, point = max(found, key=lambda pair: pair[0])
    return (
        f"{best - fit.loglik:.2g} below {referee.params(point)}, at {fit.params}" if best > fit.loglik + slack else ""
    )


def judge_refusal(referee: Referee, error: qemfit.NoMaximumError) -> str:
    """The fault with a claim that there is no maximum, if any."""
    if not np.isfinite(start := referee.point(referee.problem.truth)).all():
        start = np.zeros(len(start))
    value, point = referee.search(start, rounds=3)
    if referee.is_peak(point, value, (0.3, 1, 2, 4, 8, 16)):
        return f"there is a peak of {value:.9f} at {referee.params(point)}, yet: {error}"
    return ""


def verdict(number: int) -> tuple[str, str]:
    """How the problem ended, and the fault if there is one."""
    case = problem(number)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result = qemfit.fit(case.data, case.dist, fixed=case.fixed)
    except qemfit.NoMaximumError as error:
        result = error
    except Exception as error:
        return "miss", f"{case.label}: {type(error).__name__}: {error}"
    with np.errstate(all="ignore"):
        is_fit = isinstance(result, qemfit.Fit)
        fault = judge_fit(Referee(case), result) if is_fit else judge_refusal(Referee(case), result)
    return ("miss", f"{case.label}: {fault}") if fault else ("maximum" if is_fit else "no maximum", "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first problem's number")
    parser.add_argument("--only", type=int, nargs="+", help="run just these numbers")
    parser.add_argument("--family", nargs="+", help="skip the problems of other families")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    numbers, tally = options.only or range(options.first, options.first + options.problems), Counter[str]()
    numbers = [number for number in numbers if not options.family or family_of(number) in options.family]
    with ProcessPoolExecutor(options.workers) as pool:
        for ending, fault in pool.map(verdict, numbers, chunksize=1 if options.only else 15):
            tally[ending] += 1
            if fault:
                print(fault, flush=True)
    print(
        f"{tally.total()} problems: {tally['maximum']} maxima, {tally['no maximum']} with none, {tally['miss']} misses"
    )
    return 1 if tally["miss"] else 0


if __name__ == "__main__":
    sys.exit(main())
