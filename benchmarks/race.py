"""Time contenders on the same work, and score each answer."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.peers import best_time
from benchmarks.tables import duration, print_row, verdict

SAME_ANSWER = 1e-4
"""How far qemfit's log-likelihood may fall below the best for its time to count."""


@dataclass(frozen=True)
class Work:
    label: str
    size: int
    make: Callable
    """size -> data"""
    run: Callable
    """(contender, data) -> answer"""
    score: Callable
    """(data, answer) -> log-likelihood"""
    offered: Callable
    """contender -> whether it can do this work"""
    probes: tuple[int, ...] = (1_000, 10_000, 100_000)
    """Smaller sizes, from which a peer's time is extrapolated before it gets the full one."""


@dataclass(frozen=True)
class Outcome:
    seconds: float | None = None
    loglik: float | None = None
    remark: str = ""

    def cell(self, best):
        return self.remark or f"{duration(self.seconds)} ({best - self.loglik:.1g})"


def measure(contender, work, data, *, limit, budget):
    """The best of several runs. A contender that would need more than `limit` seconds is skipped, unless it is None."""
    if not work.offered(contender):
        return Outcome(remark="not offered")
    if contender.version() is None:
        return Outcome(remark="skipped: not installed")
    try:
        expected = _extrapolate(contender, work, limit)
        if expected is not None:
            return Outcome(expected, remark=f"skipped: about {duration(expected)}")
        seconds, answer = best_time(lambda: work.run(contender, data), budget=budget)
        return Outcome(seconds, work.score(data, answer))
    except Exception as error:  # One contender's failure is a result, and must not stop the others.
        print(f"{contender.name} failed on {work.label}: {error!r}", file=sys.stderr)
        return Outcome(remark=f"failed: {type(error).__name__}")


def race(ours, peers, work, *, limit, budget):
    """Outcomes, ours first."""
    data = work.make(work.size)
    return [measure(each, work, data, limit=None if each is ours else limit, budget=budget) for each in (ours, *peers)]


def print_race(work, outcomes, target, is_met):
    """One row. `is_met` takes our seconds and the ratio of the fastest peer's to ours, which is None without a peer."""
    ours, *peers = outcomes
    best = max((each.loglik for each in outcomes if each.loglik is not None), default=0.0)
    fastest = min((each for each in peers if each.seconds), key=lambda each: each.seconds, default=None)
    ratio = fastest.seconds / ours.seconds if fastest and ours.seconds else None
    shown = "" if ratio is None else f"{'about ' if fastest.remark else ''}{ratio:,.{2 if ratio < 10 else 0}f}"
    met = ours.seconds is not None and best - ours.loglik <= SAME_ANSWER and is_met(ours.seconds, ratio)
    print_row(work.label, *(each.cell(best) for each in outcomes), shown, target, "" if met is None else verdict(met))


def _extrapolate(contender, work, limit):
    """The time expected at full size if that is over the limit, from the line through the last two probes."""
    sizes = [size for size in work.probes if size < work.size]
    # The first call pays for imports, so it is not timed.
    warm_up = work.make(min(sizes, default=work.size))
    best_time(lambda: work.run(contender, warm_up), budget=0)
    previous = None
    for size in sizes if limit else []:
        data = work.make(size)
        seconds = best_time(lambda data=data: work.run(contender, data), budget=0)[0]
        if previous:
            expected = seconds + (seconds - previous[1]) * (work.size - size) / (size - previous[0])
            # Far from the full size the line is rough, so a cheap probe is followed by the next.
            if expected > limit and (size == sizes[-1] or seconds > limit / 40):
                return expected
        previous = size, seconds
    return None
