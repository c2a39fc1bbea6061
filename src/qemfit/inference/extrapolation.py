"""Which figures rest on the family's shape where there are no data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qemfit._types import Flags, Floats, Values
from qemfit.inference.distribution_at import DistributionAt
from qemfit.inference.quantity import Traits
from qemfit.likelihood.observations.base import Observation

# A mean is extrapolated if holding the values within the data's range would move it by this share.
_MUCH_OF_A_MEAN = 0.1
# What happens "in the end" is extrapolated if this share of the failures is still to come when the data stop.
_MUCH_TO_COME = 0.1
_LEVELS = (np.arange(64)[:, None] + 0.5) / 64
_QUARTILES = [16, 47]


@dataclass(frozen=True)
class Reach:
    """For each sample of a batch, how far its data go."""

    least: Floats
    greatest: Floats
    """Of the finite ends; for a positive family, of those above 0."""
    is_open: Flags
    """Whether any value may lie beyond those ends, being censored or truncated."""

    @classmethod
    def of(cls, observation: Observation, positive: bool) -> "Reach":
        """From the rows."""
        rows = observation.widest()
        ends = np.array([rows.lower, rows.upper])
        is_known = (ends > (0 if positive else -np.inf)) & (ends < np.inf)
        known = np.where(is_known, ends, np.nan)
        return cls(
            np.fmin.reduceat(np.fmin(*known), rows.firsts),
            np.fmax.reduceat(np.fmax(*known), rows.firsts),
            np.logical_or.reduceat(is_known[0] != is_known[1], rows.firsts) | rows.is_truncated,
        )

    def excludes(self, x: Values) -> Flags:
        """Whether a quantile, or a value at which a fraction is asked, lies beyond the data."""
        return (x < self.least) | (x > self.greatest)

    def excludes_mean(self, dist: DistributionAt, mean: Values, age: float | None = None) -> Flags:
        """Whether the mean, counted from any age, lies beyond the data or owes much to a tail that they leave open."""
        origin = age or 0.0
        if not self.is_open.any():
            return self.excludes(origin + mean)
        values = origin + dist.quantile(_LEVELS, age)
        # A family that may be negative has no natural zero, so its mean is measured against its spread.
        size = mean if dist.family.positive or age is not None else np.ptp(values[_QUARTILES], axis=0)
        shift = np.abs(origin + mean - np.clip(values, self.least, self.greatest).mean(axis=0))
        return self.excludes(origin + mean) | (self.is_open & (shift > _MUCH_OF_A_MEAN * size))

    def excludes_figure(self, traits: Traits, span: Sequence[float], estimate: Values, dist: DistributionAt) -> Flags:
        """For a quantity that looks at the values in `span`, which may be infinite."""
        if traits.form == "mean":
            return self.excludes_mean(dist, estimate, traits.age)
        if traits.form == "quantile":
            return self.excludes((traits.age or 0.0) + estimate)
        beyond = [self.excludes_the_end(dist) if x == np.inf else self.excludes(x) for x in span]
        return np.logical_or.reduce([np.zeros_like(self.is_open), *beyond])

    def excludes_the_end(self, dist: DistributionAt) -> Flags:
        """Whether many of the units that will ever fail are fitted to do so after the data stop."""
        return self.is_open & (np.exp(dist.tails(self.greatest)[0]) < (1 - _MUCH_TO_COME) * dist.ever_fails())
