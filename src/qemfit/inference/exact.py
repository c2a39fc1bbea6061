"""Bounds that hold exactly at any sample size, for the few models that have them."""

from abc import ABC, abstractmethod

import numpy as np

from qemfit._types import Floats
from qemfit.inference.bounds import OF_A_PLAN
from qemfit.inference.calibration.form import Form
from qemfit.inference.calibration.forms import form_of
from qemfit.inference.calibration.plan import stopped_at_failure
from qemfit.inference.quantity import Quantity
from qemfit.inference.stated_plan import StatedPlan
from qemfit.kernel import Law
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.problem import concerning

# Beyond this noncentrality SciPy's noncentral t is slow and loses digits, and a large-sample bound is as good.
_MOST_NONCENTRAL = 1000.0
# Its inverse in the noncentrality can fail without a sign, so it must give the tail back to within this share.
_ROUND_TRIP = 1e-3


class Exact(ABC):
    """The exact bounds of one fit."""

    note: str
    """Which distribution they come from, and what that assumes."""

    @staticmethod
    def of(rows: Observation, design: Design, maximum: Floats, stated: StatedPlan) -> "Exact | None":
        """None for a model that has none."""
        law = design.family.law and design.family.law.compiled
        is_normal, is_extreme = law is Law.NORMAL, law is Law.SMALLEST_EXTREME
        is_plain = isinstance(rows, Censored) and rows.is_plain and not rows.is_truncated
        if not (is_normal or is_extreme) or not is_plain or stated.limit is not None or stated.visits:
            return None
        form = form_of(design)
        if form is None or not form.moves_location or form.moves_sigma != is_normal:
            return None
        rows = rows.widest().informative()
        if (rows.weights != np.round(rows.weights)).any():
            return None
        is_exact, point = rows.lower == rows.upper, form.point(maximum)
        if is_normal:
            return _NormalTheory(rows, form, point) if is_exact.all() and stated.stop in (None, "failure") else None
        if form.size == 1 and form.has_intercept and (is_exact | (rows.upper == np.inf)).all():
            return _ChiSquare(form, point, rows.weights[is_exact].sum(), stopped_at_failure(rows, stated))
        return None

    @abstractmethod
    def bound(self, quantity: Quantity, sign: int, tail: float) -> float:
        """The upper (sign 1) or lower (-1) bound on the quantity's link scale; NaN if it has no exact one."""


class _NormalTheory(Exact):
    """A complete normal or lognormal sample, with or without covariates."""

    note = "Exact bounds come from the t, chi-square and noncentral t distributions."

    def __init__(self, rows: Censored, form: Form, point: Floats) -> None:
        self.form, self.point, units = form, point, rows.weights.sum()
        self.df = units - form.size
        self.deviation = point[-1] * np.sqrt(units / self.df)
        if rows.positions is None:
            self.gram = np.array([[units]])
        else:
            columns = form.columns(rows.positions)[0]
            self.gram = (columns.T * rows.weights) @ columns

    def bound(self, quantity: Quantity, sign: int, tail: float) -> float:
        from scipy import special

        form, point, df = self.form, self.point, self.df
        target = form.target(quantity, point)
        is_curved = target is None or (target.is_tangent and not quantity.traits.is_linear)
        if target is None or is_curved or (target.kind == "mean" and form.family.positive):
            return np.nan
        level = 1 - tail if sign * target.direction > 0 else tail
        if target.kind == "sigma":
            sigma = self.deviation * np.sqrt(df / special.chdtri(df, level))
            return float(quantity(form.params(np.append(point[:-1], sigma))))
        # The standard error of the location, in sigmas.
        error = np.sqrt(target.x @ np.linalg.solve(self.gram, target.x))
        if target.kind == "share":
            t = (target.at - target.x @ point[:-1]) / (self.deviation * error)
            if abs(t) > _MOST_NONCENTRAL:
                return np.nan
            noncentrality = special.nctdtrinc(df, 1 - level, t)
            if not abs(special.nctdtr(df, noncentrality, t) - (1 - level)) < _ROUND_TRIP * tail:
                return np.nan
            return float(target.direction * np.subtract(*form.noise_tails(error * noncentrality, 1.0)))
        z = special.ndtri(target.at) if target.kind == "quantile" else 0.0
        if abs(z) > _MOST_NONCENTRAL * error:
            return np.nan
        t = special.nctdtrit(df, z / error, level) if z else special.stdtrit(df, level)
        shift = t * error * self.deviation - z * point[-1]
        return float(quantity(form.params(point + np.append(shift * target.x / (target.x @ target.x), 0.0))))


class _ChiSquare(Exact):
    """The exponential, or a Weibull of known shape, whose time on test is a multiple of a chi-square.

    If the test did not stop at a failure, the lower bound on life allows for one more that was about to come.
    """

    def __init__(self, form: Form, point: Floats, failures: float, is_stopped_by_count: bool) -> None:
        self.form, self.point, self.failures, self.allowance = form, point, failures, 0 if is_stopped_by_count else 1
        stop, more = (
            "a failure" if is_stopped_by_count else "a set time",
            f", and {2 * failures + 2:.0f} for a lower bound on life",
        )
        degrees = f"chi-square on {2 * failures:.0f} degrees of freedom{more * self.allowance}"
        self.note = concerning(f"Exact bounds assume that the test stopped at {stop}: {degrees}.", code=OF_A_PLAN)

    def bound(self, quantity: Quantity, sign: int, tail: float) -> float:
        from scipy import special

        form, (location, sigma) = self.form, self.point
        target = form.target(quantity, self.point)
        if target is None:
            return np.nan
        if sign * target.x[0] > 0:
            expected = special.gammaincinv(self.failures, tail)
        else:
            expected = special.gammainccinv(self.failures + self.allowance, tail)
        return float(quantity(form.params(np.array([location + sigma * np.log(self.failures / expected), sigma]))))
