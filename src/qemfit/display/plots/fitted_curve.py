"""The one distribution that a plot shows of a model, and the data as they would be under it."""

from functools import cached_property
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.data.intervals import Intervals
from qemfit.display.plots import canvas, empirical
from qemfit.display.wording import subject_of_fit
from qemfit.display.words import capitalised, data_range
from qemfit.inference.bounds import Bounds, Request
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.residuals import residual_family
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import single_condition, typical_condition

_MOST_ROWS = 1500


class FittedCurve:
    """A model at `where`, which is by default a typical condition. Under competing risks it is the system's life."""

    def __init__(self, fit: FittedModel, where: Any = None) -> None:
        self.fit, self.family, covariates = fit, fit.family, fit.covariates
        if where is None:
            self.where = typical_condition(covariates) if covariates else {}
        else:
            self.where = single_condition(covariates, where, "where")
        self.params = tuple(map(float, fit.parameters_at(self.where)))
        self.name = "system" if self.family.causes else self.family.title

    def cdf(self, values: Floats) -> Floats:
        """Without bounds."""
        return np.exp(self.family.tails(values, *self.params)[0])

    def quantile(self, levels: Floats) -> Floats:
        """Without bounds."""
        return self.family.quantile(np.log(levels), np.log1p(-levels), *self.params)

    def bounds(self, kind: str, request: Request, **arguments: Floats) -> Bounds:
        """On a quantity at each of some points."""
        return self.fit.ask(kind, self.where, request, **arguments)

    @cached_property
    def points(self) -> empirical.Points:
        """The data's own CDF. With covariates, each row is moved to its place in this distribution."""
        if self.fit.covariates is None and not self.fit.model.is_of_delays:
            return empirical.data_points(self.fit)
        residuals, heights, label = empirical.data_points(self.fit)
        values = moved(self.fit, residuals, self.params)
        return values[np.isfinite(values)], heights[np.isfinite(values)], label + ", moved here" * bool(self.where)

    @cached_property
    def extent(self) -> Intervals:
        """Rows that span the values worth drawing."""
        fit, data, positive = self.fit, self.fit.data, self.family.positive
        if isinstance(data, Intervals) and fit.covariates is None:
            return data
        if isinstance(data, Intervals) and not self.family.cure_fractions:
            ends = moved(fit, np.concatenate(row_residuals(fit, shown_rows(fit))), self.params)
            ends = ends[np.isfinite(ends) & (ends > (0 if positive else -np.inf))]
            return Intervals(ends, ends)
        # A wide exposure window, or a unit that will never fail, would stretch the axis far past any value.
        rarest = max(min(0.3 / data.units, 0.02), 1e-4)
        least, early, greatest = self.quantile(np.array([rarest, 0.05, 1 - rarest]) * self.ever_fails)
        greatest = greatest if self.where else max(min(greatest, data_range(data, positive)[1]), early)
        ends = np.array([min(least, greatest - abs(greatest) / 10), greatest])
        return Intervals(ends, ends)

    @property
    def ever_fails(self) -> float:
        """The level that the CDF tends to."""
        return float(self.family.ever_fails(*self.params))

    def span(self, ax: Any) -> Floats:
        """Set the x-axis, on a log scale if the values need one, and give points across it."""
        log = canvas.spans_decades(self.extent, self.family.positive)
        grid = canvas.value_grid(self.extent, log, self.family.positive)
        canvas.value_axis(ax, grid, log)
        return grid

    def finish(self, ax: Any, title: str, y_label: str) -> Any:
        """Label the axes, and name the condition."""
        title += f", where {condition_name(self.where).replace(' = ', '=')}" * bool(self.where)
        return canvas.finish(ax, titled(self.fit, title), value_label(self.fit), y_label)


def titled(fit: FittedModel, title: str) -> str:
    """A plot's title, which names the mode if the fit is of one alone."""
    return capitalised(title) if fit.cause is None else f"{fit.joint.family.causes[fit.cause]} alone: {title}"


def value_label(fit: FittedModel) -> str:
    """For the axis of the values."""
    return subject_of_fit(fit).label


def shown_rows(fit: FittedModel) -> Ints:
    """All the rows that have units, or a random few."""
    rows = np.flatnonzero(fit.data.counts)
    return np.sort(np.random.default_rng(0).choice(rows, min(len(rows), _MOST_ROWS), replace=False))


def row_residuals(fit: FittedModel, rows: Ints) -> tuple[Floats, Floats]:
    """Those of the least and the greatest value that each row allows. An open end stays infinite."""
    own = empirical.row_parameters(fit, rows)
    lower, upper = (
        np.where(np.isinf(x), x, fit.family.residual(x, *own))
        for x in (end[rows] for end in fit.model.ends(fit.estimate))
    )
    return lower, upper


def moved(fit: FittedModel, residuals: Floats, params: tuple[Values, ...]) -> Floats:
    """The values that have these residuals under other parameters; NaN for an open end."""
    values = fit.family.quantile(*residual_family(fit.family).tails(residuals, 0.0, 1.0), *params)
    return np.where(np.isfinite(residuals), values, np.nan)
