"""Likelihood-ratio tests between nested regressions."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qemfit._json import plain
from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit._work import report
from qemfit.data.intervals import windows
from qemfit.engine.search_regression import RunOffError, search_regression
from qemfit.errors import DataError
from qemfit.models.regression.setup import SCALE_PREFIX

if TYPE_CHECKING:
    from qemfit.models.regression.result import Regression


@dataclass(frozen=True)
class RatioTest:
    """Twice the gain in log-likelihood, held against chi-square. A small p-value speaks for the larger model."""

    statistic: float
    df: int
    p_value: float

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON."""
        return plain(asdict(self))


def _test(gain: float, df: int) -> RatioTest:
    from scipy.special import chdtrc

    statistic = float(np.maximum(2 * gain, 0.0))
    return RatioTest(statistic, df, float(chdtrc(df, statistic)))


@quiet
def ratio_test(first: "Regression", second: Any) -> RatioTest:
    """Refuses fits that are not nested, or not of the same rows."""
    if type(second) is not type(first):
        raise DataError("Give another regression to test against. For no covariates at all, use the formula '1'.")
    small, large = sorted((first, second), key=lambda fit: fit._estimated)
    ends = [(fit.data.lower, fit.data.upper, fit.data.counts, *windows(fit.data)) for fit in (small, large)]
    if not all(map(np.array_equal, *ends)):
        raise DataError("The two fits are of different rows, so their likelihoods cannot be compared. Use the same.")
    if any(not fit.converged and fit._run.maximum is None for fit in (small, large)):
        raise DataError("One of the fits did not reach its maximum, so there is no test. Fit it again.")
    families = {(type(fit._family.law), fit._family.positive) for fit in (small, large)}
    is_nested = len(families) == 1 and all(map(_is_within, _spaces(small), _spaces(large)))
    if not is_nested or small._estimated == large._estimated:
        raise DataError(
            "Neither model is a special case of the other with fewer parameters. Compare their AIC instead."
        )
    return _test(large._peak.loglik - small._peak.loglik, large._estimated - small._estimated)


def _spaces(fit: "Regression") -> Iterator[tuple[Floats, Floats]]:
    """For the location and the log-scale: the free columns, and the fitted values."""
    problem, rows = fit._likelihood().problem, np.arange(len(fit.data))
    loc, scale = problem.fitted(fit._peak.state[0], rows)
    yield problem.loc.whitened(rows).T, loc
    common = np.ones((len(rows), problem.scale_freedom if problem.log_scale is None else 0))
    yield common if problem.log_scale is None else problem.log_scale.whitened(rows).T, np.log(scale)


def _is_within(small: tuple[Floats, Floats], large: tuple[Floats, Floats]) -> bool:
    wanted = np.column_stack([small[0], small[1] - large[1]])
    left = wanted - large[0] @ np.linalg.lstsq(large[0], wanted)[0]
    allowed = 1e-7 * np.abs(wanted).max(axis=0)
    allowed[-1] += 1e-12 * np.abs(large[1]).max()
    return bool((np.abs(left).max(axis=0) <= allowed).all())


@quiet
def term_tests(fit: "Regression") -> dict[str, RatioTest]:
    """Refit without each term that no interaction contains. NaN where the smaller model has no maximum."""
    setup, dropped, tests = fit._setup, {}, {}
    for prefix, design in zip(("", SCALE_PREFIX), setup.designs, strict=False):
        for term in design.formula.terms:
            names = [prefix + name for name, owner in zip(design.names, design.owners, strict=True) if owner == term]
            # Without an intercept, a category's columns also carry the overall level, which is not in question.
            is_level = not design.has_intercept and all(map(design.is_category, term)) and "[T." not in "".join(names)
            is_contained = any({*term} < {*other} for other in design.formula.terms)
            if term and names and not (is_level or is_contained or fit.fixed.keys() & names):
                dropped[prefix + ":".join(factor.name for factor in term)] = names
    for done, (title, names) in enumerate(dropped.items()):
        report("Tests", done, len(dropped))
        try:
            solution = search_regression(setup.problem(fit.fixed | dict.fromkeys(names, 0.0)).likelihood(), None)
            loglik = np.nan if solution.errors else solution.loglik[0]
        except RunOffError:
            loglik = np.nan
        tests[title] = _test(fit._peak.loglik - loglik, len(names))
    report("Tests", len(dropped), len(dropped))
    return tests
