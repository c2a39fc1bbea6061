"""Three-parameter families: a positive family that begins at a threshold."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Held, Point, Structure
from qemfit.distributions.parameter import Parameter
from qemfit.distributions.sample import WeightedSample

# With the threshold nearer than this many spreads, it is the family's own parameters that are the straighter.
_LEAST_GAP = 2.0


class Threshold(Distribution):
    """x - threshold follows `base`."""

    structure = Structure.SHIFTED
    location_parameters = ("threshold",)
    edge_parameters = ("threshold",)

    def __init__(self, base: Distribution) -> None:
        self.base = self.unshifted = base
        self.name, self.title = f"{base.name}3", f"three-parameter {base.title}"
        self.parameters = (*base.parameters, Parameter("threshold", calibrated=True))
        self.point_mass_parameters = base.point_mass_parameters

    def logpdf(self, x: Values, *params: Values) -> Floats:
        return self.base.logpdf(x - params[-1], *params[:-1])

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        return self.base.tails(x - params[-1], *params[:-1])

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        return params[-1] + self.base.quantile(log_p, log_q, *params[:-1])

    def mean(self, *params: Values) -> Values:
        return params[-1] + self.base.mean(*params[:-1])

    def support(self, *params: Values) -> tuple[Values, Values]:
        return params[-1], np.inf

    def regressed(self, fixed: Mapping[str, float]) -> tuple[str, ...]:
        return self.base.regressed(fixed)

    def stretches(self, index: int) -> bool:
        return True

    def can_crowd(self, fixed: Held) -> bool:
        """A threshold alone cannot."""
        return any(name not in fixed for name in self.base.location_parameters)

    def ridge(self, params: Floats) -> Callable[[Floats, Floats], Floats] | None:
        gap, spread = self.base.centre_and_spread(*params[:-1])
        return self._along_ridge if gap > _LEAST_GAP * spread else None

    def _along_ridge(self, params: Floats, step: Floats) -> Floats:
        """As the threshold falls, the other parameters must follow it along a tight curve, on which a search crawls.

        The distribution's centre and spread hardly change there, so steps are taken in those and in the log of the gap
        between the centre and the threshold.
        """
        gap, spread = self.base.centre_and_spread(params[..., 0], params[..., 1])
        threshold = params[..., 2] + spread * step[..., 0] - gap * np.expm1(step[..., 2])
        others = self.base.from_centre_and_spread(gap * np.exp(step[..., 2]), spread * np.exp(step[..., 1]))
        moved = np.stack([*others, threshold], axis=-1)
        return np.where(np.isfinite(moved), moved, np.nan)

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        threshold = fixed.get("threshold", values.min() - (np.ptp(values) or 1.0) / 5)
        above = values > threshold
        return [(*start, threshold) for start in self.base.starts(values[above] - threshold, weights[above], fixed)]

    def m_step(self, sample: WeightedSample, current: Point, free: tuple[bool, ...]) -> Point | None:
        if free[-1]:
            return None
        threshold = current[-1]
        # A node can lie nearer the threshold than a float can tell.
        shifted = sample.map(lambda x: np.maximum(x - threshold, np.spacing(abs(threshold)) / 2 + 1e-300))
        found = self.base.m_step(shifted, current[:-1], free[:-1])
        return None if found is None else (*found, threshold)

    def other_forms(self, *params: float) -> dict[str, float]:
        return self.base.other_forms(*params[:-1])

    def frozen(self, *params: float) -> Any:
        unshifted = self.base.frozen(*params[:-1])
        return unshifted.dist(*unshifted.args, loc=params[-1], **unshifted.kwds)
