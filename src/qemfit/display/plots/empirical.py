"""The data's own curve, cut down to what a plot can show."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals, subset, windows
from qemfit.display.plots.canvas import DATA
from qemfit.display.plots.free_bins import free_points
from qemfit.errors import QemfitError
from qemfit.models.curves.curve import estimate_curve
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.residuals import residual_family, residuals

_ROWS_PER_KIND = 2500
_MOST_POINTS = 150

Points = tuple[Floats, Floats, str]
"""Values, the CDF at each, and a label."""

_points: WeakKeyDictionary[FittedModel, Points] = WeakKeyDictionary()


def evenly_drawn(data: Intervals | Delays, rows: Ints, size: int) -> tuple[Ints, Floats]:
    """At most `size` of these rows in order of value, evenly spaced by count, and the units that each stands for."""
    lower, upper = data.lower[rows], data.upper[rows]
    rows = rows[np.argsort(np.where(lower == -np.inf, upper, np.where(upper == np.inf, lower, lower / 2 + upper / 2)))]
    if len(rows) <= size:
        return rows, data.counts[rows]
    running = np.cumsum(data.counts[rows])
    share = running[-1] / size
    places, times = np.unique(np.searchsorted(running, (np.arange(size) + 0.5) * share), return_counts=True)
    return rows[places], times * share


def thinned(data: Intervals) -> Intervals:
    """A stand-in for many rows. Each kind is thinned apart, so that rare failures all stay."""
    if len(data) <= 4 * _ROWS_PER_KIND:
        return data
    kinds = np.select([data.lower == data.upper, data.lower == -np.inf, data.upper == np.inf], [0, 1, 2], 3)
    parts = [evenly_drawn(data, np.flatnonzero((kinds == k) & (data.counts > 0)), _ROWS_PER_KIND) for k in range(4)]
    rows, counts = map(np.concatenate, zip(*parts, strict=True))
    below, above = (limits[rows] for limits in windows(data))
    return Intervals(data.lower[rows], data.upper[rows], counts, truncated_below=below, truncated_above=above)


def row_parameters(fit: FittedModel, rows: Ints) -> tuple[Values, ...]:
    """The fitted parameters of some of the data's rows."""
    positions = fit.model.observation.positions
    return fit.design.row_parameters(fit.estimate, None if positions is None else positions[rows])


def data_points(fit: FittedModel) -> Points:
    """The data's own CDF, which a fit's plots share. With covariates or delays it is that of the residuals."""
    if fit not in _points:
        if fit.covariates or not isinstance(fit.data, Intervals):
            _points[fit] = residual_points(fit, [np.arange(len(fit.data))])[0]
        else:
            _points[fit] = _turnbull_points(fit.data, lambda x: fit.family.tails(x, *fit.estimate)[0])
    return _points[fit]


def residual_points(fit: FittedModel, groups: list[Ints]) -> list[Points]:
    """The residuals' own CDF, in each group of rows."""
    if fit.model.is_of_delays:
        return [free_points(fit, rows) for rows in groups]
    every, law = residuals(fit.model, fit.estimate), residual_family(fit.family)
    return [_turnbull_points(subset(every, rows), lambda z: law.tails(z, 0.0, 1.0)[0]) for rows in groups]


def _turnbull_points(whole: Intervals, log_cdf: Callable[[Floats], Floats]) -> Points:
    data = thinned(whole)
    try:
        values, heights = estimate_curve(data)[0].plotting_positions()
    except QemfitError:
        return np.empty(0), np.empty(0), "no Turnbull estimate exists"
    label = "data (Turnbull)" if data is whole and len(values) <= _MOST_POINTS else "data (Turnbull, thinned)"
    if len(values) > _MOST_POINTS:
        # Even in log-odds, so that both tails keep their points.
        odds = np.log(heights) - np.log1p(-heights)
        kept = np.unique(np.searchsorted(odds, np.linspace(odds[0], odds[-1], _MOST_POINTS)).clip(0, len(odds) - 1))
        values, heights = values[kept], heights[kept]
    below, above = (limits[data.counts > 0] for limits in windows(data))
    first, last = np.exp(log_cdf(np.array([below.min(), above.max()])))
    if data.truncated and (first > 0 or last < 1):
        # Turnbull's curve is conditional on the range that could be seen; only the fit can say what lies outside it.
        heights, label = first + heights * (last - first), label.replace(")", ", rescaled)")
    shown = np.isfinite(values) & (heights > 0) & (heights < 1)
    return values[shown], heights[shown], label


def draw_points(ax: Any, values: Floats, heights: Floats, label: str) -> None:
    """Smaller where there are many."""
    ax.plot(values, heights, "o", color=DATA, markersize=4.5 if len(values) < 40 else 2.5, label=label, zorder=3)
