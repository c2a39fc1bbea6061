"""The weighted mean of several fitted distributions, and model-averaged tail-area bounds on its quantities.

Each family's own bounds say how much confidence it puts beyond any value. The averaged bound is the value at which the
weighted mean of those tail areas is the one asked for, so it widens where the families disagree.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import erfc, sqrt
from typing import Any

import numpy as np

from qemfit._numeric import bisect
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Params, Point
from qemfit.distributions.parameter import Parameter
from qemfit.inference.bounds import ESTIMATE_ONLY, Bounds, Request
from qemfit.inference.distribution_at import DistributionAt


@dataclass(frozen=True)
class Member:
    """One family's part in the average: its distribution, and its own bounds on a quantity of that range."""

    weight: float
    dist: DistributionAt
    bounds: Bounds
    scale: Parameter

    def tail_area(self, x: Floats, sign: int, cutoff: float) -> float:
        """The confidence that the quantity lies above (sign 1) or below (-1) x.

        The signed root is taken as straight through the estimate and the bound, on the link scale.
        """
        own, scale = self.bounds, self.scale
        values = np.array([x, own.estimate, own.upper if sign > 0 else own.lower], dtype=float)
        x, estimate, bound = scale.to_free(np.clip(values, scale.low, scale.high))
        if not (np.isfinite(x) and np.isfinite(estimate)):
            return float(sign * x < sign * estimate)
        # An open bound makes the root 0 everywhere, which errs on the wide side.
        root = cutoff * sign * (x - estimate) / abs(bound - estimate)
        return erfc(np.nan_to_num(root) / sqrt(2)) / 2


class Averaged(Distribution):
    """The members' mean distribution, which has no parameters of its own. Their weights add up to 1."""

    name, parameters = "weighted mean", ()

    def __init__(self, members: Sequence[Member]) -> None:
        self.members, self.positive = members, all(each.dist.family.positive for each in members)

    def _log_mean(self, logs: Sequence[Any]) -> Any:
        return np.logaddexp.reduce(
            [np.log(each.weight) + np.array(own) for each, own in zip(self.members, logs, strict=True)]
        )

    def logpdf(self, x: Values, *params: Values) -> Floats:
        return self._log_mean([each.dist.family.logpdf(x, *each.dist.params) for each in self.members])

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        below, above = np.minimum(self._log_mean([each.dist.tails(x) for each in self.members]), 0)
        return below, above

    def mean(self, *params: Values) -> Values:
        return sum(each.weight * each.dist.mean() for each in self.members)

    def ever_fails(self, *params: Values) -> Values:
        return 1 - sum(each.weight * (1 - each.dist.ever_fails()) for each in self.members)

    def simplest_parts(self, params: Params) -> list[tuple[Distribution, Any]]:
        return [part for each in self.members for part in each.dist.family.simplest_parts(each.dist.params)]

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        return []


def averaged_bounds(members: Sequence[Member], estimate: float, request: Request) -> Bounds:
    """Around the quantity's value in the mean distribution."""

    def bound(sign: int) -> float:
        if request.method == ESTIMATE_ONLY:
            return np.nan
        if not request.wants(sign):
            return sign * np.inf

        def is_past(x: Floats) -> np.bool_:
            area = sum(each.weight * each.tail_area(sign * x, sign, request.cutoff) for each in members)
            return np.bool_(area <= request.tail)

        return sign * max(float(bisect(is_past, ())), sign * estimate)

    lower, upper = bound(-1), bound(1)
    floor, ceiling = min(each.scale.low for each in members), max(each.scale.high for each in members)
    method = max(members, key=lambda each: each.weight).bounds.method
    is_open = lower <= floor, upper >= ceiling
    return Bounds(estimate, max(lower, floor), min(upper, ceiling), *is_open, request.level, method, request.side)
