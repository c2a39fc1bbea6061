"""The mean with no family assumed. An open tail has no mean, so it is cut off where the data end."""

from dataclasses import dataclass

import numpy as np

from qemfit._types import Floats
from qemfit.data.intervals import Intervals
from qemfit.inference.bounds import Bounds, Request
from qemfit.inference.nonparametric.cells import find_cells
from qemfit.inference.nonparametric.life_table import LifeTable
from qemfit.inference.nonparametric.ranges import Ranges, inner

_DAMPING = 1e-12
"""Keeps the information matrix positive definite through rounding."""
_NO_MASS = 1e-7
"""A mass under this share of the smallest row's is what rounding left in a cell that has none."""
_SOLVED = 1e-5
"""The relative residual above which the information matrix is taken to be singular."""


@dataclass(frozen=True, eq=False, repr=False)
class Mean(Bounds):
    """The mean of the smaller of a value and `up_to`, with its bounds.

    Examples
    --------
    >>> import qemfit
    >>> curve = qemfit.turnbull(qemfit.datasets.leukemia())
    >>> curve.mean().up_to
    35.0
    """

    se: float
    """NaN where the data give none. The bounds are then open."""
    least: float
    greatest: float
    """The mean with every mass at the lower end of its interval, and at the upper end. These are not bounds."""
    up_to: float
    """Infinite unless the mean is restricted."""


@dataclass(frozen=True)
class _Figure:
    """A mean and its standard error."""

    value: float
    se: float

    @classmethod
    def of(cls, value: float, variance: float) -> "_Figure":
        """A variance of 0 says only that the sample was too small to show any."""
        return cls(float(value), float(np.sqrt(variance)) if 0 < variance < np.inf else np.nan)


def kaplan_meier_mean(table: LifeTable, up_to: float, request: Request) -> Mean:
    """With Greenwood's variance. Non-detects and complete samples get the conventions of environmental statistics."""
    log_survival, terms = table.product_limit(table.at_risk)
    survival, detected = np.exp(log_survival), table.failed.sum()
    values = np.minimum(-table.times if table.flipped else table.times, up_to)
    is_sample_mean = table.flipped or not (table.censored.any() or np.isfinite(table.first_entry))
    # With this factor the standard error of a complete sample is the usual s / √n.
    factor = (detected / (detected - 1) if detected > 1 else np.nan) if is_sample_mean else 1.0

    def figure(remainder: float) -> _Figure:
        """With whatever outlasts the table placed at `remainder`."""
        areas = np.cumsum((survival * np.diff(values, append=remainder))[::-1])[::-1]
        return _Figure.of(values[0] + areas[0], factor * inner(areas * areas, terms))

    least = found = figure(values[-1])
    if table.flipped and survival[-1] > 0:
        least = figure(0.0) if values[-1] > 0 else _Figure(-np.inf, np.nan)
    cutoff = request.cutoff
    if is_sample_mean:
        from scipy.special import stdtrit

        cutoff = -float(stdtrit(detected + table.censored.sum() - 1, request.tail))
    return _mean(found, least, found, cutoff, up_to, "greenwood", request)


def interval_mean(
    data: Intervals, lower: Floats, upper: Floats, masses: Floats, up_to: float, request: Request
) -> Mean:
    """With each mass at the middle of its interval, and the variance from the observed information of the masses."""
    cells, held = find_cells(data), masses > _NO_MASS * data.counts[data.counts > 0].min() / data.units
    lower, upper, masses = lower[held], upper[held], masses[held]
    # Two cells share an upper end only where an interval ends at an exact value.
    is_point = cells.lower == cells.upper
    support = np.where(
        is_point, np.isin(cells.upper, upper[lower == upper]), np.isin(cells.upper, upper[lower < upper])
    )
    everything = Ranges(np.array([0]), np.array([len(masses)]), len(masses))
    # The likelihood ignores the masses' total, so a term in it is added to make the information invertible.
    ranges, weights = (cells.rows.within(support) + cells.windows.within(support) + everything).merged(
        np.concatenate([cells.counts, -cells.counts, [cells.counts.sum()]])
    )
    ranges, weights = ranges[ranges.lengths > 0], weights[ranges.lengths > 0]
    curvatures = weights / ranges.sums(masses) ** 2

    def figure(places: Floats) -> _Figure:
        places = np.minimum(places, up_to)
        if not np.isfinite(mean := inner(masses, places)) or not np.ptp(places):
            return _Figure(mean, np.nan)
        solved = ranges.solve(curvatures, _DAMPING * cells.counts.sum() / masses, places - mean, _SOLVED**2)
        residual = ranges.spread(curvatures * ranges.sums(solved)) - (places - mean)
        is_solved = np.abs(residual).max() < _SOLVED * np.ptp(places)
        return _Figure.of(mean, inner(solved, places - mean) if is_solved else np.nan)

    # Values that are all positive are taken to be of a kind that cannot be negative.
    floor = 0.0 if upper[0] > 0 and not ((data.lower < 0) & (data.lower > -np.inf)).any() else -np.inf
    lower = np.maximum(lower, floor)
    middle = figure(np.where(lower == -np.inf, upper, lower / 2 + np.minimum(upper, np.maximum(lower, up_to)) / 2))
    return _mean(middle, figure(lower), figure(upper), request.cutoff, up_to, "wald", request)


def _mean(
    found: _Figure, least: _Figure, greatest: _Figure, cutoff: float, up_to: float, method: str, request: Request
) -> Mean:
    """Each bound starts from its own end of the range, so that it holds wherever in their intervals the masses lie."""
    lower = least.value - cutoff * least.se if request.wants(-1) else np.nan
    upper = greatest.value + cutoff * greatest.se if request.wants(1) else np.nan
    ends = float(np.fmax(lower, -np.inf)), float(np.fmin(upper, up_to))
    opens = bool(np.isnan(lower)), not upper < up_to
    bounds = found.value, *ends, *opens, request.level, method, request.side
    return Mean(*bounds, se=found.se, least=least.value, greatest=greatest.value, up_to=up_to)
