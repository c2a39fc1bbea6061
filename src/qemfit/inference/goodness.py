"""Whether a fitted family describes the data: tests that stay valid under censoring and truncation."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from math import erfc, lgamma, sqrt
from typing import Any

import numpy as np

from qemfit._json import plain
from qemfit._numeric import quiet
from qemfit._results import Tabular
from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.inference.rounding import as_rounded, pooled_at_limit, rounding_step
from qemfit.inference.smooth.statistic import smooth_test
from qemfit.inference.trials import Trials, trials_by_row
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored, Observation, spread_over
from qemfit.optimize.maximize import maximize
from qemfit.optimize.newton import MAX_STEPS
from qemfit.problem import Problem

TEST_LEVEL = 0.05
_LEAST_EXPECTED = 5.0
_LEAST_FAILURES = 5
_AMPLE_FAILURES = 15
# Each such row costs a quadrature, and this many already show a misfit that is too small to matter.
_MOST_INTEGRATED = 20_000


@dataclass(frozen=True)
class GoodnessOfFit(Tabular):
    """A small p-value says that the family does not describe the data. A large one does not prove that it does.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> test = fit.goodness_of_fit()
    >>> test.test, test.df
    ('likelihood ratio', 6)
    """

    test: str
    """Either "likelihood ratio" or "smooth score"."""
    statistic: float
    df: int
    p_value: float
    notes: tuple[str, ...] = ()
    resolution: float | None = None
    """If exact values looked rounded and were tested as intervals, the step between them."""

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON.

        Returns
        -------
        dict
            The attributes, by name.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> fit.goodness_of_fit().to_dict()["df"]
        6
        """
        return plain(asdict(self))


@quiet
def goodness_of_fit(observation: Observation, design: Design, params: Floats) -> GoodnessOfFit:
    """Test the model at its maximum, `params`. Raises `DataError` where no test is possible.

    Rounding is itself a misfit to any continuous family. So if values that look rounded fail the test, they are
    refitted and tested as the intervals that they stand for.
    """
    found = _tested(observation, design, params)
    if found.p_value >= TEST_LEVEL:
        return found
    step = rounding_step(observation)
    rounded = pooled_at_limit(observation if step is None else as_rounded(observation, step))
    if rounded is observation:
        return found
    solution, again = maximize(rounded, design, params, MAX_STEPS), None
    if not (solution.errors or solution.irregular):
        with suppress(DataError):
            again = replace(_tested(rounded, design, solution.params[0]), resolution=step)
    if step is None:
        return again or found
    note = Problem(
        "The values look rounded to {:.12g}, which a test of exact values counts as misfit{}. Give {resolution} to fit "
        "them as rounded; or, if they are times of inspection, give both ends of each interval.",
        step,
        ", so it took them as intervals" if again else "",
        resolution=float(format(step, ".12g")),
    )
    return replace(again or found, notes=(*(again or found).notes, note))


def _tested(observation: Observation, design: Design, params: Floats) -> GoodnessOfFit:
    rows, estimated = _informative(observation, design), design.dimension
    failures = _resolved_units(rows.widest())
    if failures < (least := _least_failures(design)):
        raise DataError(
            f"There are too few failures or measured values to test the fit: {failures:g}, where it takes {least}. "
            "Judge the family from a probability plot and from experience."
        )
    notes: list[str] = []
    tested = _testable_modes(rows, design, notes)
    if (rows.weights != np.round(rows.weights)).any():
        notes.append("Some counts are not whole numbers. The p-value holds only if they are numbers of units.")
    if rows.is_integrated and rows.row_count > _MOST_INTEGRATED:
        notes.append(f"The test of fit used {_MOST_INTEGRATED:,} rows, spread evenly over the data.")
        rows = rows.take(spread_over(rows.row_count, _MOST_INTEGRATED))
    trials = trials_by_row(rows.widest()) if _shows_every_outcome(rows) else None
    found = _likelihood_ratio(trials, design, params) if trials and rows.is_plain and design.is_constant else None
    test, (statistic, df) = "likelihood ratio", found or smooth_test(rows, trials, design, params, tested)
    if found is None:
        test = "smooth score"
        if failures < _AMPLE_FAILURES:
            notes.append("With so few failures or measured values, the test can detect only a gross misfit.")
    if df < 1:
        raise DataError(
            f"The data have too few distinct intervals to test the fit: with {estimated} estimated "
            f"parameter{'s' * (estimated != 1)}, no degrees of freedom are left. A test needs more inspection times."
        )
    return GoodnessOfFit(test, statistic, df, chi_square_tail(statistic, df), tuple(notes))


def _informative(rows: Observation, design: Design) -> Observation:
    """The rows that say something, with every open end of an interval infinite."""
    if isinstance(rows, Censored) and design.family.positive:
        window = rows.window and (np.where(rows.window[0] > 0, rows.window[0], -np.inf), rows.window[1])
        rows = replace(rows, lower=np.where(rows.lower > 0, rows.lower, -np.inf), window=window).tidied()
    return rows.informative().compact() if rows.is_integrated else rows.informative()


def _shows_every_outcome(rows: Observation) -> bool:
    """Whether the rows are intervals, in which under competing risks every failure has its cause."""
    causes = rows.known_causes()
    return isinstance(rows, Censored) and (causes is None or bool(((causes >= 0) == (rows.upper < np.inf)).all()))


def _resolved_units(rows: Censored) -> float:
    """The units that are bounded above, or those that are bounded below if they are fewer."""
    (below, above), exact = rows.windows, rows.lower == rows.upper
    return min(rows.weights @ (exact | (rows.upper < above)), rows.weights @ (exact | (rows.lower > below)))


def _least_failures(design: Design) -> int:
    """Each covariate's coefficient bends the residuals a little, which only the square of their number can outweigh."""
    slopes = design.dimension - len(design.moving)
    return max(_LEAST_FAILURES + design.dimension, slopes**2)


def _testable_modes(rows: Observation, design: Design, notes: list[str]) -> list[int]:
    """Those with enough failures of their own. A note names the rest."""
    causes, labels = rows.known_causes(), design.family.causes
    if causes is None:
        return []
    enough = [rows.weights @ (causes == at) >= _least_failures(design.component(at)[0]) for at in range(len(labels))]
    if not any(enough):
        raise DataError("No mode has enough failures to test its fit. Judge each from its probability plot.")
    if not all(enough):
        few = ", ".join(label for label, has_enough in zip(labels, enough, strict=True) if not has_enough)
        notes.append(f"The test of fit leaves out these modes, which have too few failures: {few}.")
    return np.flatnonzero(enough).tolist()


def _likelihood_ratio(trials: Trials, design: Design, params: Floats) -> tuple[float, int] | None:
    """G² against a free probability for each trial, or None where counts are too sparse for chi-square."""
    if trials.at_risk.sum() < 2 * _LEAST_EXPECTED * (len(trials.end) - 2):
        return None
    ceiling, between = np.full(len(trials.end), trials.ceiling), design.family.log_between
    logs = np.array([between(trials.start, trials.end, *params), between(trials.end, ceiling, *params)])
    log_expected = np.log(trials.at_risk) + logs - np.logaddexp(*logs)
    observed, scarcest = np.array([trials.failed, trials.at_risk - trials.failed]), np.exp(log_expected.min(axis=0))
    # A bin beyond the rows, where next to nothing was expected and nothing seen, is no further chance to disagree.
    counted = ~trials.unlisted | (np.where(trials.failed == 0, *log_expected) >= 0)
    sparse = scarcest[counted] < _LEAST_EXPECTED
    if not (scarcest[counted] >= 2).all() or sparse.sum() > len(sparse) / 5:
        return None
    terms = np.where(observed > 1e-9 * trials.at_risk, observed * (np.log(observed) - log_expected), 0)
    return max(2 * float(terms.sum()), 0.0), int(counted.sum()) - design.dimension


def chi_square_tail(statistic: float, df: int) -> float:
    """The chance of a larger value, as a finite sum, which spares every fit the import of SciPy."""
    half = statistic / 2
    if not 0 < half < np.inf:
        return float(half <= 0)
    powers = np.arange(df // 2) + df % 2 / 2
    terms = np.exp(powers * np.log(half) - half - np.array([lgamma(power + 1) for power in powers]))
    return min(float(terms.sum()) + df % 2 * erfc(sqrt(half)), 1.0)
