"""Delays whose start and end are both known only as windows.

Given a delay x, the chance that the onset falls in its window is a kernel K(x): it rises, runs on and falls, with
a kink at each difference of two ends. A row's likelihood is the integral of the density times that kernel.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.data.delays import Delays
from qemfit.distributions.base import Distribution, Params
from qemfit.distributions.terms import Ends, Kinks, RowTerms, Steps, log_sum_by_owner, of_rows, steps_of_rows
from qemfit.likelihood.blocks import Events, by_kind, in_blocks
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.likelihood.quadrature import Integral

# A window this narrow, beside its delay, is its midpoint to 14 digits, and its kinks would differ mostly by rounding.
_NARROW = 1e-7
# Each row has four kinks, so a block of this many fills the cache.
_BLOCK = 4000


@dataclass(frozen=True, eq=False)
class DoublyCensored(Observation):
    """Times are counted from the end of each row's exposure window."""

    per_row: ClassVar[tuple[str, ...]] = ("width", "early", "late", "limit")
    is_integrated = True

    width: Floats
    """Of the exposure window."""
    early: Floats
    late: Floats
    """The onset's window, within the limit."""
    limit: Floats
    """The end of observation, or inf."""
    growth: float

    @classmethod
    def of(cls, data: Delays) -> Self:
        """A batch of one, with every row in its place."""
        width, origin = data.exposure_upper - data.exposure_lower, data.exposure_upper
        narrow = width < _NARROW * np.minimum(np.abs(data.onset_lower - origin), np.abs(data.onset_upper - origin))
        narrow &= abs(data.growth_rate) * width < _NARROW
        if narrow.any():
            width, origin = np.where(narrow, 0.0, width), np.where(narrow, origin - width / 2, origin)
        limit = np.full(len(data), np.inf) if data.observed_until is None else data.observed_until - origin
        early, late = data.onset_lower - origin, np.minimum(data.onset_upper - origin, limit)
        return cls(
            width, early, late, limit, data.growth_rate, weight=np.array(data.counts), sizes=np.array([len(data)])
        )

    @cached_property
    def is_truncated(self) -> bool:  # type: ignore[override]
        return bool((self.limit < np.inf).any())

    def compact(self) -> Self:
        # Each row costs a quadrature, so even a few ties are worth a sort.
        return self.merged() if len(self) == 1 and self.row_count <= _BLOCK else super().compact()

    def events(self, positive: bool) -> Iterator[tuple[Ints, Events]]:
        tells = (self.weights > 0) & ((self.early > -np.inf) | (self.late < np.inf))
        if (tells & (self.width == 0)).any():
            yield from self._as_intervals(self.early, self.late).silenced(~tells | (self.width > 0)).events(positive)
        for rows in in_blocks(np.flatnonzero(tells & (self.width > 0)), _BLOCK):
            yield rows, _InWindows(self.take(rows), positive)

    def _as_intervals(self, lower: Floats, upper: Floats) -> Censored:
        return Censored(lower, upper, weight=self.weight, sizes=self.sizes, positions=self.positions)

    def widest(self) -> Censored:
        window = (np.full(self.row_count, -np.inf), self.limit + self.width) if self.is_truncated else None
        return replace(self._as_intervals(self.early, self.late + self.width), window=window).tidied()

    def rough(self, positive: bool) -> Censored:
        """From the middle of each exposure window, which is biased."""
        width = np.minimum(self.width, self.late + self.width) if positive else self.width
        middle = self.width - width / 2
        return self._as_intervals(self.early + middle, self.late + middle).tidied()

    def untruncated(self) -> Self:
        return replace(self, limit=np.full(self.row_count, np.inf))

    def seen(self) -> Self:
        return replace(self, early=np.full(self.row_count, -np.inf), late=self.limit)

    def hidden(self, positive: bool) -> list[tuple[Observation, Ints]]:
        return [
            (replace(self, early=self.limit, late=np.full(self.row_count, np.inf)), np.flatnonzero(self.limit < np.inf))
        ]

    def telling_ends(self, positive: bool) -> tuple[Floats, Floats]:
        is_open = (self.early + self.width <= 0 if positive else self.early == -np.inf) & (self.early < self.late)
        absent = self.weights == 0
        return np.where(is_open | absent, -np.inf, self.early + self.width), np.where(
            absent, np.inf, self.late + self.width
        )

    def log_kernel(self, values: Floats, rows: Ints | slice) -> Floats:
        """For an exact onset it is a density."""
        width, early, late = self.width[rows], self.early[rows], self.late[rows]
        # The length of the stretch of exposures from which this delay leads into the onset's window.
        ramp = np.fmax(np.fmin(values - early, late + width - values), 1e-17 * np.abs(values))
        stretch = np.minimum(ramp, np.minimum(width, late - early))
        logs = np.log(np.where(early == late, 1.0, stretch) / width)
        if rate := self.growth:
            logs += rate * np.fmin(late - values, 0) + np.log(_mean_decay(rate * stretch) / _mean_decay(rate * width))
        return np.where(width > 0, logs, 0.0)

    def pieces(self) -> tuple[Floats, Floats, Ints]:
        return self.stretches()[:3]

    def stretches(self) -> tuple[Floats, Floats, Ints, Flags]:
        """`pieces`, and whether the kernel is level on each."""
        inner = self.early + self.width
        corners = self.early, np.minimum(inner, self.late), np.maximum(inner, self.late), self.late + self.width
        lower, upper = np.concatenate(corners[:-1]), np.concatenate(corners[1:])
        level, exact = np.zeros((2, 3, self.row_count), dtype=bool)
        level[1], exact[1] = (inner <= self.late) | (self.growth == 0), (self.width == 0) & (self.early == self.late)
        kept = np.flatnonzero((lower < upper) | exact.ravel())
        return lower[kept], upper[kept], kept % max(self.row_count, 1), level.ravel()[kept]

    def best_point_mass(self, positive: bool) -> tuple[float, float]:
        rows = self.take(np.flatnonzero(self.weights))
        low, high = max(rows.early.max(), 0.0 if positive else -np.inf), (rows.late + rows.width).min()
        if low > high or not np.isfinite(high - low):
            return np.nan, -np.inf
        if ((rows.width == 0) & (rows.early == rows.late)).any():
            inside = (
                (rows.width == 0) | (rows.early == rows.late) | ((rows.early < low) & (low < rows.late + rows.width))
            )
            return low, np.inf if inside.all() else -np.inf
        if low == high:
            return np.nan, -np.inf
        # Each round narrows the bracket eightfold.
        for _ in range(14):
            grid = np.linspace(low, high, 17)[:, None]
            logs = rows.log_kernel(grid[1:-1], slice(None)) - rows.seen().log_kernel(grid[1:-1], slice(None))
            best = int(np.nan_to_num(logs @ rows.weights, nan=-np.inf).argmax())
            low, high = grid[best, 0], grid[best + 2, 0]
        return float(grid[best + 1, 0]), float(logs[best] @ rows.weights)


class _InWindows(Events):
    """Rows whose exposure windows have some width."""

    def __init__(self, rows: DoublyCensored, positive: bool) -> None:
        self.rows, self.positive = rows, positive

    def terms(self, family: Distribution, params: Params, steps: Steps) -> RowTerms:
        closed = None if self.rows.growth else family.window_terms(self._kinks, params, steps)
        if closed is None:
            return self._by_pieces(family, params, steps)
        terms, lost = closed
        if len(lost):
            rest = _InWindows(self.rows.take(lost), self.positive)
            mended = rest._by_pieces(family, of_rows(params, lost), steps_of_rows(steps, lost))  # type: ignore[arg-type]
            terms.value[..., lost] = mended.value
            for index, score in terms.score.items():
                np.asarray(score)[lost] = mended.score.get(index, 0.0)
            for pair, curvature in terms.hessian.items():
                np.asarray(curvature)[lost] = mended.hessian.get(pair, 0.0)
        return terms

    @cached_property
    def _kinks(self) -> Kinks:
        return Kinks.of(self.rows.early, self.rows.late, self.rows.width)

    @cached_property
    def _pieces(self) -> tuple[list[tuple[Ends | None, Ints, Floats]], tuple[Floats, Floats, Ints]]:
        """The level pieces by kind, each with its rows and the kernel's height; and the sloping ones."""
        lower, upper, owners, level = self.rows.stretches()
        floor = 0.0 if self.positive else -np.inf
        kept = level & (upper > floor)
        low, high, rows = lower[kept], upper[kept], owners[kept]
        heights = self.rows.log_kernel(np.where(high < np.inf, high, low), rows)
        certain = np.flatnonzero((low <= floor) & (high == np.inf))
        kinds = [*by_kind(low, high, self.positive), (certain, None)]
        return [(ends, rows[at], heights[at]) for at, ends in kinds], (lower[~level], upper[~level], owners[~level])

    def _by_pieces(self, family: Distribution, params: Params, steps: Steps) -> RowTerms:
        level, (lower, upper, owners) = self._pieces

        def kernel(x: Floats, pieces: Ints, *_: object) -> RowTerms:
            return RowTerms(self.rows.log_kernel(x, owners[pieces]))

        sloping = Integral(family, kernel).over(lower, upper, of_rows(params, owners), steps_of_rows(steps, owners))
        parts = [(sloping, owners)]
        for ends, rows, height in level:
            chance = (
                RowTerms(0.0) if ends is None else family.terms(ends, of_rows(params, rows), steps_of_rows(steps, rows))
            )
            parts.append((chance + RowTerms(height), rows))
        return log_sum_by_owner([(terms.map(_one_node), rows) for terms, rows in parts], self.rows.row_count)


def _one_node(term: Floats) -> Floats:
    return np.atleast_1d(term)[..., None, :]


def _mean_decay(exponent: Floats) -> Floats:
    """The mean of exp(-t) from 0 to the exponent."""
    return np.where(exponent == 0, 1.0, -np.expm1(-exponent) / exponent)
