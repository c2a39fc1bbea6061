"""qemfit's verdict on a problem, and the referee's judgement of it."""

import json
import time
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

import qemfit
from benchmarks.sweep import model_problems, model_referees, problems
from benchmarks.sweep.problems import Problem
from benchmarks.sweep.referee import Referee

KINDS = {
    "plain": (problems.problem, Referee),
    "regression": (model_problems.regression, model_referees.RegressionReferee),
    "cure": (model_problems.cure, model_referees.CureReferee),
    "mixture": (model_problems.mixture, model_referees.MixtureReferee),
    "modes": (model_problems.modes, model_referees.ModesReferee),
    "delays": (model_problems.delays, model_referees.DelaysReferee),
}
MAXIMUM, NO_MAXIMUM = "maximum", "NoMaximumError"


@dataclass
class Verdict:
    """How a problem ended: in a maximum, or in the error or warning of that name."""

    kind: str
    number: int
    ending: str
    loglik: float | None = None
    params: dict[str, float] = field(default_factory=dict)
    is_local: bool = False
    """Where the likelihood is unbounded, only a local maximum is claimed."""
    message: str = ""
    seconds: float = 0.0
    ends: list[list[float]] = field(default_factory=list)
    """The lower and upper ends, where intervals are so thin that a processor's last bit would change their widths."""

    def __str__(self) -> str:
        return f"a maximum of {self.loglik:.9f}" if self.ending == MAXIMUM else self.ending

    def line(self) -> str:
        """A line of a record."""
        return json.dumps({key: value for key, value in asdict(self).items() if value or key in ("number", "loglik")})

    @property
    def slack(self) -> float:
        """How far apart two log-likelihoods may be and still count as one."""
        return 1e-6 + 1e-11 * abs(self.loglik or 0.0)

    def agrees_with(self, other: "Verdict") -> bool:
        """Whether both end the same way, at the same height."""
        return self.ending == other.ending and (self.ending != MAXIMUM or abs(self.loglik - other.loglik) <= self.slack)


def read_record(path: Path) -> list[Verdict]:
    """The verdicts in a record. A last line that is still being written is left out."""
    return [Verdict(**json.loads(line)) for line in path.read_text().split("\n")[:-1]]


def problem_of(kind: str, number: int, ends: Sequence[Sequence[float]] = ()) -> Problem:
    """The problem of this kind and number, the same on every run, and with a verdict's `ends` on every processor."""
    with np.errstate(all="ignore"):
        case = KINDS[kind][0](number)
    if not ends:
        return case
    limits = {name: getattr(case.data, name) for name in ("truncated_below", "truncated_above")}
    return replace(case, data=qemfit.Intervals(*ends, case.data.counts, **limits))


def thin_ends(case: Problem) -> list[list[float]]:
    """The ends, if some interval is narrower than a millionth of its size."""
    if not isinstance(data := case.data, qemfit.Intervals):
        return []
    is_thin = (data.lower < data.upper) & np.isclose(data.lower, data.upper, rtol=1e-6, atol=0)
    return [data.lower.tolist(), data.upper.tolist()] if is_thin.any() else []


def solve(kind: str, number: int, ends: Sequence[Sequence[float]] = ()) -> Verdict:
    """What qemfit says, with no referee."""
    case, started = problem_of(kind, number, ends), time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            fit = case.solve()
        is_local = any("unbounded" in note for note in fit.notes)
        verdict = Verdict(kind, number, MAXIMUM, float(fit.loglik), dict(fit.params), is_local)
    except Exception as error:
        verdict = Verdict(kind, number, type(error).__name__, message=str(error))
    verdict.seconds, verdict.ends = round(time.process_time() - started, 4), thin_ends(case)
    return verdict


def judge(verdict: Verdict, earlier: Verdict | None = None) -> str:
    """The fault with a verdict, if any. An earlier verdict's maximum is one more place to search from."""
    case = problem_of(verdict.kind, verdict.number, verdict.ends)
    rivals = [earlier.params] if earlier and earlier.ending == MAXIMUM else []
    with np.errstate(all="ignore"):
        referee = KINDS[verdict.kind][1](case)
        if verdict.ending == MAXIMUM:
            fault = _judge_fit(referee, verdict, rivals)
        elif verdict.ending == NO_MAXIMUM:
            fault = _judge_refusal(referee, verdict, rivals)
        else:
            fault = f"{verdict.ending}: {verdict.message}"
    return fault and f"{verdict.kind} {case.label}: {fault}"


def _judge_fit(referee: Referee, fit: Verdict, rivals: list[dict[str, float]]) -> str:
    if not np.isfinite(fit.loglik):
        return f"reports a log-likelihood of {fit.loglik}"
    value, error = referee.loglik(fit.params)
    if np.isfinite(value) and abs(value - fit.loglik) > fit.slack + 10 * error:
        return f"reports {fit.loglik:.9f} where the referee has {value:.9f}"
    # These were once given as estimates, so they count as they stand.
    found = [(referee.assured(point), point) for point in map(referee.point, rivals)]
    searches = [referee.search(referee.point(fit.params), 1e-4 if fit.is_local else 0.05, rounds=1)]
    if not fit.is_local:
        searches.append(referee.search(referee.point(referee.problem.truth), rounds=1))
    found += [(best, point) for best, point in searches if best > fit.loglik + fit.slack and referee.is_estimate(point)]
    best, point = max(found, key=lambda pair: pair[0], default=(-np.inf, None))
    if best > fit.loglik + fit.slack:
        return f"{best - fit.loglik:.2g} below {_rounded(referee.params(point))}, at {_rounded(fit.params)}"
    return ""


def _judge_refusal(referee: Referee, refusal: Verdict, rivals: list[dict[str, float]]) -> str:
    for params in (*rivals, referee.problem.truth):
        if not np.isfinite(start := referee.point(params)).all():
            start = np.zeros(len(start))
        value, point = referee.search(start, rounds=3)
        if referee.is_estimate(point) and referee.is_peak(point, value, (0.3, 1, 2, 4, 8, 16)):
            return f"there is a peak of {value:.9f} at {_rounded(referee.params(point))}, yet: {refusal.message}"
    return ""


def _rounded(params: dict[str, float]) -> str:
    return ", ".join(f"{name}={value:.9g}" for name, value in params.items())


def compare(earlier: Verdict) -> tuple[Verdict, str, str]:
    """Today's verdict; "same", "changed" or "miss"; and what changed. The referee sees only what has changed."""
    verdict = solve(earlier.kind, earlier.number, earlier.ends)
    if verdict.agrees_with(earlier):
        return verdict, "same", ""
    change = f"was {earlier}, is {verdict}"
    if fault := judge(verdict, earlier):
        return verdict, "miss", f"{fault} ({change})"
    label = problem_of(verdict.kind, verdict.number).label
    return verdict, "changed", f"{verdict.kind} {label}: {change}. {verdict.message}".strip()
