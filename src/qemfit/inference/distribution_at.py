"""A family at given parameters, with the tails, quantiles and means from which quantities are made."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Params

# The survival curve is integrated in panels, between each component's quantiles at these log odds.
_KNOTS = np.array([*range(-30, -12, 3), *range(-12, 12), *range(12, 40, 2), 45, 55, 70], dtype=float)
_NODES_PER_PANEL = 8
_LARGEST = 1e300


@dataclass(frozen=True, eq=False)
class DistributionAt:
    """The parameters may be arrays of one shape. Where `age` is given, it is of the units that have lasted so long."""

    family: Distribution
    params: Params

    def tails(self, x: Values) -> tuple[Floats, Floats]:
        """The log-CDF and the log-survival."""
        return self.family.tails(x, *self.params)

    def log_hazard(self, x: Values) -> Floats:
        """The log of the density over the survival."""
        return self.family.logpdf(x, *self.params) - self.tails(x)[1]

    def log_between(self, low: Values, high: Values) -> Floats:
        """The log-probability of (low, high]."""
        return self.family.log_between(low, high, *self.params)

    def log_odds(self, x: float, age: float | None = None) -> Floats:
        """Of a value at or below x, counted from any `age`."""
        if age is None:
            return np.subtract(*self.tails(x))
        before, after = self.tails(age)[1], self.tails(age + x)[1]
        # Far out, the interval's probability and the survival cancel, but then the odds are plain.
        likely = log1mexp(after - before) - (after - before)
        return np.where(after - before < -0.5, likely, self.log_between(age, age + x) - after)

    def ever_fails(self, age: float | None = None) -> Values:
        """The share whose value is finite."""
        share = self.family.ever_fails(*self.params)
        return share if age is None else 1 - np.where(share < 1, (1 - share) / np.exp(self.tails(age)[1]), 0.0)

    def quantile(self, p: Values, age: float | None = None) -> Floats:
        """The value below which a fraction p lies, counted from any `age`."""
        return self._quantile(np.log(p), np.log1p(-p), age) - (age or 0.0)

    def _quantile(self, log_p: Values, log_q: Values, age: float | None) -> Floats:
        if age is not None:
            below, above = self.tails(age)
            log_p, log_q = np.minimum(np.logaddexp(below, above + log_p), 0), above + log_q
        return self.family.quantile(log_p, log_q, *self.params)

    def mean(self, age: float | None = None, cap: float = np.inf) -> Values:
        """That of the lesser of the value and `cap`, counted from any `age`."""
        if age is None and cap == np.inf:
            return self.family.mean(*self.params)
        start = -np.inf if age is None else age
        knots = self._knots(age, cap)
        area = self._area(knots, self.tails(start)[1])
        if cap == np.inf:
            # What lies beyond the last knot matters only in a power-law tail, and this is its exact integral.
            last, whole = knots[..., -1], self.family.mean(*self.params)
            power = last * np.exp(self.log_hazard(last))
            rest = np.where(power > 1, last * np.exp(self.tails(last)[1] - self.tails(start)[1]) / (power - 1), 0.0)
            area = np.where(whole == np.inf, np.inf, area + np.nan_to_num(rest))
        return knots[..., 0] - (age or 0.0) + area

    def _spread_over(self, axes: int) -> "DistributionAt":
        """With further axes, along which values may run."""
        return DistributionAt(self.family, [np.reshape(each, np.shape(each) + (1,) * axes) for each in self.params])

    def _knots(self, age: float | None, cap: float) -> Floats:
        """In rising order along the last axis. Each component has its own, so that no mixture's gap hides a bend."""
        logs = -np.logaddexp(0, -_KNOTS), -np.logaddexp(0, _KNOTS)
        parts = self.family.simplest_parts(self._spread_over(1).params)
        each = np.broadcast_arrays(*(DistributionAt(*part)._quantile(*logs, age) for part in parts))
        knots = np.concatenate([*each, np.full_like(each[0][..., :1], cap if cap < np.inf else np.nan)], axis=-1)
        # A component that has no units left at this age has no quantiles.
        knots = np.where(np.isnan(knots), np.fmin.reduce(knots, axis=-1, keepdims=True), knots)
        return np.sort(np.clip(knots, -_LARGEST if age is None else age, min(cap, _LARGEST)), axis=-1)

    def _area(self, knots: Floats, log_survivors: Floats) -> Floats:
        """Under the survivors' curve. Positive values may span many decades, so there the nodes are even in the log."""
        nodes, weights = _gauss_legendre()
        low, high = knots[..., :-1, None], knots[..., 1:, None]
        ratio = np.log(high / low)
        x = np.where(low > 0, low * np.exp(ratio * nodes), low + (high - low) * nodes)
        heights = np.exp(self._spread_over(2).tails(x)[1] - np.reshape(log_survivors, (*np.shape(log_survivors), 1, 1)))
        return (heights * np.where(low > 0, x * ratio, high - low) @ weights).sum(axis=-1)


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
    return (nodes + 1) / 2, weights / 2
