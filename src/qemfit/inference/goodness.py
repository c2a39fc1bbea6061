"""Whether a fitted family describes the data: tests that stay valid under censoring and truncation."""

from dataclasses import asdict, dataclass
from math import erfc, lgamma, sqrt
from typing import Any

import numpy as np

from qemfit._json import plain
from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.data.intervals import Intervals
from qemfit.engine.batch import Batch
from qemfit.engine.model import Model
from qemfit.errors import DataError
from qemfit.inference.smooth import smooth_test
from qemfit.inference.trials import Trials, as_trials

_LEAST_EXPECTED = 5.0
_LEAST_FAILURES = 5
_AMPLE_FAILURES = 15


@dataclass(frozen=True)
class GoodnessOfFit:
    """A small p-value says that the family does not describe the data. A large one does not prove that it does."""

    test: str
    """Either "likelihood ratio" or "smooth score"."""
    statistic: float
    df: int
    p_value: float
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON."""
        return plain(asdict(self))


@quiet
def goodness_of_fit(data: Intervals, model: Model, params: Floats) -> GoodnessOfFit:
    """Test the model at its maximum, `params`. Raises `DataError` where no test is possible."""
    rows, estimated = _informative(data, model), sum(model.free)
    weights = rows.weights
    below, above = rows.window or (-np.inf, np.inf)
    exact = rows.lower == rows.upper
    failures = min(weights @ (exact | (rows.upper < above)), weights @ (exact | (rows.lower > below)))
    if failures < (least := _LEAST_FAILURES + estimated):
        raise DataError(
            f"There are too few failures or measured values to test the fit: {failures:g}, where it takes {least}. "
            "Judge the family from a probability plot and from experience."
        )
    notes = []
    if (weights != np.round(weights)).any():
        notes.append("Some counts are not whole numbers. The p-value holds only if they are numbers of units.")
    trials = as_trials(rows)
    found = None if trials is None else _likelihood_ratio(trials, model, params)
    test, (statistic, df) = "likelihood ratio", found or smooth_test(rows, trials, model, params)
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


def _informative(data: Intervals, model: Model) -> Batch:
    """The rows that say something, with every open end infinite."""
    rows = Batch.of(data)
    lower, window = rows.lower, rows.window
    if model.family.positive:
        lower = np.where(lower > 0, lower, -np.inf)
        window = window and (np.where(window[0] > 0, window[0], -np.inf), window[1])
    rows = Batch.tidied(lower, rows.upper, rows.weight, window)
    says_something = (rows.lower > -np.inf) | (rows.upper < np.inf)
    return rows if says_something.all() else rows.rows(np.flatnonzero(says_something))


def _likelihood_ratio(trials: Trials, model: Model, params: Floats) -> tuple[float, int] | None:
    """G² against a free probability for each trial, or None where counts are too sparse for chi-square."""
    if trials.at_risk.sum() < 2 * _LEAST_EXPECTED * (len(trials.end) - 2):
        return None
    ceiling, between = np.full(len(trials.end), trials.ceiling), model.family.log_between
    logs = np.array([between(trials.start, trials.end, *params), between(trials.end, ceiling, *params)])
    log_expected = np.log(trials.at_risk) + logs - np.logaddexp(*logs)
    observed, scarcest = np.array([trials.failed, trials.at_risk - trials.failed]), np.exp(log_expected.min(axis=0))
    # A bin beyond the rows, where next to nothing was expected and nothing seen, is no further chance to disagree.
    counted = ~trials.unlisted | (np.where(trials.failed == 0, *log_expected) >= 0)
    sparse = scarcest[counted] < _LEAST_EXPECTED
    if not (scarcest[counted] >= 2).all() or sparse.sum() > len(sparse) / 5:
        return None
    terms = np.where(observed > 1e-9 * trials.at_risk, observed * (np.log(observed) - log_expected), 0)
    return max(2 * float(terms.sum()), 0.0), int(counted.sum()) - sum(model.free)


def chi_square_tail(statistic: float, df: int) -> float:
    """The chance of a larger value, as a finite sum, which spares every fit the import of SciPy."""
    half = statistic / 2
    if not 0 < half < np.inf:
        return float(half <= 0)
    powers = np.arange(df // 2) + df % 2 / 2
    terms = np.exp(powers * np.log(half) - half - np.array([lgamma(power + 1) for power in powers]))
    return min(float(terms.sum()) + df % 2 * erfc(sqrt(half)), 1.0)
