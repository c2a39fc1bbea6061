"""Turnbull's estimate: the distribution that fits the data best when no family is assumed."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from qemfit._results import Result
from qemfit._saved import write_saved
from qemfit._types import Floats
from qemfit.data.intervals import Intervals, windows
from qemfit.data.records import to_record
from qemfit.errors import DataError, refusal
from qemfit.inference.bounds import PROBABILITY, Bounds, Request, checked_points
from qemfit.inference.nonparametric.cells import Cells, find_cells
from qemfit.inference.nonparametric.estimate import estimate
from qemfit.inference.nonparametric.life_table import LifeTable
from qemfit.inference.nonparametric.likelihood_ratio import LikelihoodRatio
from qemfit.inference.nonparametric.mean import Mean, interval_mean, kaplan_meier_mean
from qemfit.problem import Problem, concerning
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions

_MOST_QUICK_ROWS = 2000
_SAME_HEIGHT = 1e-9
"""The curve is taken to be exactly at p when it is this near, relative to the smaller of p and 1 - p."""


@dataclass(frozen=True, eq=False, repr=False)
class Turnbull(Result):
    """Probability `masses[j]` lies in (`lower[j]`, `upper[j]`], or at that point where the two are equal.

    The data do not say where in its interval a mass lies, so the curve is undefined inside one.

    Examples
    --------
    >>> import qemfit
    >>> curve = qemfit.turnbull(qemfit.datasets.cracks())
    >>> curve.masses[:3].round(3).tolist()
    [0.03, 0.096, 0.072]
    """

    lower: Floats
    upper: Floats
    masses: Floats
    loglik: float
    """Exact values enter by their masses, not by a density, so this compares with a fit's only if there are none."""
    gap: float
    """The most by which `loglik` can be short of the maximum; with truncation on both sides, a measure of slope."""
    notes: tuple[str, ...]
    data: Intervals

    def __repr__(self) -> str:
        return f"<Turnbull: {len(self.masses):,} support intervals; log-likelihood {self.loglik:.10g}>"

    def cdf(self, x: Any) -> Any:
        """P(X <= x) at a number or an array; NaN inside a support interval.

        Parameters
        ----------
        x : float or array
            The ages or values.

        Returns
        -------
        float or array
            The fraction, at each x.

        Raises
        ------
        DataError
            If x is not a number or an array of numbers.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.leukemia())
        >>> print(f"{curve.cdf(10):.3f}")
        0.247
        """
        return _where_equal(*self.cdf_range(x))

    def sf(self, x: Any) -> Any:
        """P(X > x) at a number or an array; NaN inside a support interval.

        Parameters
        ----------
        x : float or array
            The ages or values.

        Returns
        -------
        float or array
            The fraction, at each x.

        Raises
        ------
        DataError
            If x is not a number or an array of numbers.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.leukemia())
        >>> print(f"{curve.sf(10):.3f}")
        0.753
        """
        return _where_equal(*self.sf_range(x))

    def cdf_range(self, x: Any) -> tuple[Any, Any]:
        """The least and the greatest P(X <= x) that the masses allow. These are not confidence bounds.

        Parameters
        ----------
        x : float or array
            The ages or values.

        Returns
        -------
        least, greatest : float or array
            Equal, except inside a support interval.

        Raises
        ------
        DataError
            If x is not a number or an array of numbers.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.cracks())
        >>> [round(float(end), 3) for end in curve.cdf_range(10)]
        [0.03, 0.126]
        """
        least, greatest = self._heights(x, _running(self.masses))
        return least, greatest

    def sf_range(self, x: Any) -> tuple[Any, Any]:
        """The least and the greatest P(X > x) that the masses allow. These are not confidence bounds.

        Parameters
        ----------
        x : float or array
            The ages or values.

        Returns
        -------
        least, greatest : float or array
            Equal, except inside a support interval.

        Raises
        ------
        DataError
            If x is not a number or an array of numbers.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.cracks())
        >>> [round(float(end), 3) for end in curve.sf_range(10)]
        [0.874, 0.97]
        """
        greatest, least = self._heights(x, _running(self.masses[::-1])[::-1])
        return least, greatest

    def cdf_bounds(self, x: Any, level: float = 0.95, method: str = "auto", *, side: str = "both") -> Bounds:
        """P(X <= x) with confidence bounds, each of which holds at its own x.

        Parameters
        ----------
        x : float or array
            The values.
        level : float
            The confidence level.
        method : {"auto", "profile"}
            "auto" gives Greenwood's bounds on the log-log scale where the curve is Kaplan-Meier's, and
            likelihood-ratio bounds elsewhere. "profile" always gives the latter.
        side : {"both", "lower", "upper"}
            Which bounds are wanted.

        Returns
        -------
        Bounds
            Inside a support interval the estimate is NaN, but the bounds hold.

        Raises
        ------
        DataError
            If a value is not finite, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> found = qemfit.turnbull(qemfit.datasets.leukemia()).cdf_bounds(10)
        >>> print(f"{found.estimate:.3f} ({found.lower:.3f} to {found.upper:.3f})")
        0.247 (0.111 to 0.497)
        """
        points, request = checked_points(x, "The value"), Request(level, side=side)
        name, bounder = self._bounder(method)
        lower, upper = (
            bounder.bound(points, sign, request.tail) if request.wants(sign) else np.full(points.shape, limit)
            for sign, limit in ((-1, 0.0), (1, 1.0))
        )
        return Bounds(self.cdf(points), lower[()], upper[()], (lower <= 0)[()], (upper >= 1)[()], level, name, side)

    def sf_bounds(self, x: Any, level: float = 0.95, method: str = "auto", *, side: str = "both") -> Bounds:
        """P(X > x) with confidence bounds: the reliability, or the exceedance.

        Parameters
        ----------
        x, level, method, side
            As for `cdf_bounds`.

        Returns
        -------
        Bounds
            Inside a support interval the estimate is NaN, but the bounds hold.

        Raises
        ------
        DataError
            If a value is not finite, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.leukemia())
        >>> found = curve.sf_bounds(10)
        >>> print(f"{found.estimate:.3f} ({found.lower:.3f} to {found.upper:.3f})")
        0.753 (0.503 to 0.889)
        """
        cdf = self.cdf_bounds(x, level, method, side={"lower": "upper", "upper": "lower"}.get(side, side))
        return Bounds(self.sf(x), 1 - cdf.upper, 1 - cdf.lower, cdf.upper_open, cdf.lower_open, level, cdf.method, side)

    def quantile_range(self, p: Any) -> tuple[Any, Any]:
        """The ends of the interval in which the curve passes p. These are not confidence bounds.

        Where the curve stays at exactly p between two exact values, both are their midpoint, as for a sample's median.

        Parameters
        ----------
        p : float or array
            Fractions between 0 and 1.

        Returns
        -------
        least, greatest : float or array
            Equal where the curve passes p at an exact value.

        Raises
        ------
        DataError
            If p is not a fraction.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.cracks())
        >>> print(*curve.quantile_range(0.5))
        52.32 63.48
        """
        levels, heights = checked_points(p, "The quantile", PROBABILITY), _running(self.masses)[1:]
        margin = _SAME_HEIGHT * np.minimum(levels, 1 - levels)
        first = np.searchsorted(heights, levels - margin)
        last = np.searchsorted(heights, np.minimum(levels + margin, 1))
        is_point = (self.lower == self.upper)[first] & (self.lower == self.upper)[last]
        middle = self.upper[first] / 2 + self.upper[last] / 2
        return np.where(is_point, middle, self.lower[first])[()], np.where(is_point, middle, self.upper[first])[()]

    def quantile(self, p: Any, level: float = 0.95, method: str = "auto", *, side: str = "both") -> Bounds:
        """The value below which a fraction p lies, with bounds from where those on the curve pass p.

        Parameters
        ----------
        p : float or array
            Fractions between 0 and 1: 0.1 gives the B10 life.
        level : float
            The confidence level.
        method : {"auto", "profile"}
            "auto" gives Greenwood's bounds on the log-log scale where the curve is Kaplan-Meier's, and
            likelihood-ratio bounds elsewhere. "profile" always gives the latter.
        side : {"both", "lower", "upper"}
            Which bounds are wanted.

        Returns
        -------
        Bounds
            The estimate is NaN where the curve passes p inside an interval, which `quantile_range` gives.

        Raises
        ------
        DataError
            If p is not a fraction, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> median = qemfit.turnbull(qemfit.datasets.leukemia()).quantile(0.5)
        >>> print(median.estimate, median.lower, median.upper)
        23.0 13.0 inf
        """
        levels, request = checked_points(p, "The quantile", PROBABILITY), Request(level, side=side)
        name, bounder = self._bounder(method)
        # The bounds on the curve change only at the data's ends. The upper one can change just after an end.
        ends = np.unique([self.data.lower, self.data.upper, *windows(self.data)])
        ends = ends[np.isfinite(ends)]
        after_ends = np.append(np.nextafter(ends[0], -np.inf), np.nextafter(ends, np.inf))
        lower, upper = np.full(levels.shape, -np.inf), np.full(levels.shape, np.inf)
        for place, fraction in np.ndenumerate(levels):
            if request.wants(-1):
                found = bounder.first_reaching(after_ends, fraction, 1, request.tail)
                lower[place] = ends[min(found, len(ends)) - 1] if found else -np.inf
            if request.wants(1):
                found = bounder.first_reaching(ends, fraction, -1, request.tail)
                upper[place] = ends[found] if found < len(ends) else np.inf
        estimates = _where_equal(*self.quantile_range(levels))
        return Bounds(estimates, lower[()], upper[()], np.isinf(lower)[()], np.isinf(upper)[()], level, name, side)

    def mean(self, level: float = 0.95, *, side: str = "both", up_to: float | None = None) -> Mean:
        """The mean: restricted if there are survivors, and the Kaplan-Meier mean for non-detects.

        Parameters
        ----------
        level : float
            The confidence level.
        side : {"both", "lower", "upper"}
            Which bounds are wanted. "upper" gives the upper confidence limit (UCL).
        up_to : float, optional
            Count larger values as this. If there are survivors, it is by default the greatest age that any unit is
            known to have reached.

        Returns
        -------
        Mean
            `Bounds` that also have `se`, `up_to`, and the `least` and `greatest` mean that the masses allow.

        Raises
        ------
        DataError
            If `up_to` lies beyond the end of the curve.

        Examples
        --------
        >>> import qemfit
        >>> mean = qemfit.turnbull(qemfit.datasets.leukemia()).mean()
        >>> print(f"{mean.estimate:.2f} up to {mean.up_to:g}, with standard error {mean.se:.2f}")
        23.29 up to 35, with standard error 2.83
        """
        request, end = Request(level, side=side), self._end
        if up_to is not None and not (isinstance(up_to, Real) and -np.inf < up_to <= end):
            most = f" no greater than {end:.10g}, where the curve ends" if end < np.inf else ""
            raise DataError(f"The cap on the mean (up_to) is {up_to!r}. Give a number{most}.")
        end = self._mean_limit if up_to is None else float(up_to)
        if self._life_table is not None:
            return kaplan_meier_mean(self._life_table, end, request)
        return interval_mean(self.data, self.lower, self.upper, self.masses, end, request)

    def plotting_positions(self) -> tuple[Floats, Floats]:
        """Values and probabilities, all strictly between 0 and 1, for probability paper.

        An exact value is placed halfway up its step, and an interval at its upper end, where the curve is known.

        Returns
        -------
        values, probabilities : array
            In rising order.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.cracks())
        >>> values, fractions = curve.plotting_positions()
        >>> print(values[0], fractions[0].round(3))
        6.12 0.03
        """
        heights = _running(self.masses)
        probabilities = np.where(self.lower == self.upper, (heights[:-1] + heights[1:]) / 2, heights[1:])
        shown = probabilities < 1
        return self.upper[shown], probabilities[shown]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. An open end is None, and `cdf` is the curve at the upper end.

        Returns
        -------
        dict
            With a record for each interval under `support`.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.cracks())
        >>> curve.to_dict()["support"][0]["upper"]
        6.12
        """
        table = np.column_stack([self.lower, self.upper, self.masses, _running(self.masses)[1:]])
        rows = np.where(np.isfinite(table), table.astype(object), np.array(None)).tolist()
        return {
            "format_version": 1,
            "loglik": self.loglik,
            "gap": self.gap,
            "units": self.data.units,
            "support": [dict(zip(("lower", "upper", "mass", "cdf"), row, strict=True)) for row in rows],
            "notes": list(self.notes),
        }

    def plot(self, ax: Any = None, *, kind: str = "cdf", level: float | None = 0.95) -> Any:
        """Draw the curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        kind : {"cdf", "survival"}
            The fraction at or below each value, or above it.
        level : float or None
            The confidence level. None leaves out the bounds.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If the kind is unknown, or the level out of range.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.leukemia())
        >>> ax = curve.plot(kind="survival")
        """
        from qemfit.display.plots.turnbull import plot_turnbull

        return plot_turnbull(self, ax, kind=kind, level=level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the estimate and its data as JSON, for `qemfit.load` and `qemfit report`.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.

        Raises
        ------
        DataError
            If the file cannot be written.

        Examples
        --------
        >>> import qemfit
        >>> curve = qemfit.turnbull(qemfit.datasets.leukemia())
        >>> curve.save("curve.json")
        """
        write_saved(self._saved(), path)

    def _saved(self) -> dict[str, Any]:
        return {**self.to_dict(), "model": "turnbull", "data": to_record(self.data)}

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        def figure(ask: Ask) -> Figure:
            try:
                if ask.kind.of_curve is None:
                    raise refusal("Only a fitted family gives it bounds. Use {task:fit}.")
                return Figure(ask, ask.kind.of_curve(self, asked.request(), **ask.arguments))
            except DataError as error:
                text = Problem("With no family assumed, there is no {}. {}", ask.label(), error)
                raise DataError(concerning(text, option="ask")) from None

        return list(map(figure, asks))

    @property
    def _mean_limit(self) -> float:
        # Even if the oldest unit failed and took the curve to 1, the survivors may outlive it.
        oldest = float(self.data.lower[self.data.counts > 0].max()) if self.data.kinds["right"] else np.inf
        return min(oldest, self._end)

    @property
    def _end(self) -> float:
        """Where the curve stops short of 1, or infinity."""
        return float(self.lower[-1]) if self.upper[-1] == np.inf else np.inf

    @property
    def has_quick_bounds(self) -> bool:
        """Whether summaries and plots give bounds on the curve unasked. Each likelihood-ratio bound is a search."""
        return self._life_table is not None or self._likelihood_ratio.distinct_rows <= _MOST_QUICK_ROWS

    @property
    def has_non_detects(self) -> bool:
        """Whether the rows are detected values and non-detects, so that the mean is the Kaplan-Meier mean."""
        table = self._life_table
        return table is not None and table.flipped and bool(table.censored.any())

    @property
    def has_tied_limits(self) -> bool:
        """Whether a detected value equals a non-detect's limit."""
        return self._life_table is not None and self._life_table.has_ties

    @property
    def bounds_method(self) -> str:
        """What the method "auto" gives: "greenwood" where the curve is Kaplan-Meier's, and otherwise "profile"."""
        return "profile" if self._life_table is None else "greenwood"

    @cached_property
    def _life_table(self) -> LifeTable | None:
        return LifeTable.of(self.data)

    @cached_property
    def _likelihood_ratio(self) -> LikelihoodRatio:
        return LikelihoodRatio(self.data, self.loglik, self.cdf_range)

    def _bounder(self, method: str) -> tuple[str, LifeTable | LikelihoodRatio]:
        if method not in ("auto", "profile"):
            raise DataError(f"Turnbull's estimate has no {method!r} bounds. Choose auto or profile.")
        if method == "auto" and self._life_table is not None:
            return "greenwood", self._life_table
        return "profile", self._likelihood_ratio

    def _heights(self, x: Any, heights: Floats) -> tuple[Any, Any]:
        """The heights after the masses that are surely at or below x, and after those that may be."""
        try:
            points = np.asarray(x, dtype=np.float64)
        except (TypeError, ValueError):
            raise DataError(f"x must be a number or an array of numbers, not {repr(x)[:60]}.") from None
        surely = np.searchsorted(self.upper, points, side="right")
        maybe = np.maximum(surely, np.searchsorted(self.lower, points, side="left"))
        missing = np.isnan(points)
        return np.where(missing, np.nan, heights[surely])[()], np.where(missing, np.nan, heights[maybe])[()]


def estimate_curve(intervals: Intervals) -> tuple[Turnbull, tuple[str, ...]]:
    """The estimate, and those of its notes that call for a warning."""
    cells = find_cells(intervals)
    found = estimate(cells)
    lower, upper, masses = (column[found.masses > 0] for column in (cells.lower, cells.upper, found.masses))
    lower.flags.writeable = upper.flags.writeable = masses.flags.writeable = False
    notes = (*found.cautions, *found.notes, *_truncation_notes(cells))
    # Rounding must not carry the log of a probability above 0.
    return Turnbull(lower, upper, masses, min(0.0, found.loglik), found.gap, notes, intervals), found.cautions


def _truncation_notes(cells: Cells) -> list[str]:
    notes = []
    sides = zip(("above", "up to"), cells.reach, strict=True)
    if reach := " and ".join(f"{side} {limit:.10g}" for side, limit in sides if np.isfinite(limit)):
        notes.append(f"Only values {reach} could be seen, so the curve is conditional on that range.")
    if len(cells.inclusive_limits):
        notes.append(
            f"A value lies exactly on its lower truncation limit ({cells.inclusive_limits[0]:.10g}), "
            "so each such limit is taken to be inside the window, for all rows that share it."
        )
    return notes


def _running(masses: Floats) -> Floats:
    """Running sums from exactly 0 to exactly 1."""
    sums = np.append(0.0, np.cumsum(masses))
    return sums / sums[-1]


def _where_equal(least: Any, greatest: Any) -> Any:
    return np.where(least == greatest, least, np.nan)[()]
