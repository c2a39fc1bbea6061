"""The gamma family."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from qemfit._numeric import bisect, weighted_moments
from qemfit._types import Flags, Floats, Ints, Values
from qemfit.distributions.base import Distribution, Held, Params, Point
from qemfit.distributions.laws import log_gamma
from qemfit.distributions.parameter import SCALE, SHAPE
from qemfit.distributions.sample import WeightedSample
from qemfit.distributions.terms import Kinks, RowTerms, Steps, by_differences, over_nodes

_SECOND_DIFFERENCE = np.array([1.0, -1.0, -1.0, 1.0])
# A difference below this share of its terms, or near underflow, has lost too many digits, and is integrated instead.
_LEAST_SHARE, _LEAST_AREA = 1e-4, 1e-250


def _log_ratio(x: Values, shape: Values, scale: Values) -> Floats:
    return np.log(np.maximum(x, 0.0) / (shape * scale))


def _log_minus_digamma(shape: Floats) -> Floats:
    series = (1 / 2 + (1 / 12 - 1 / (120 * shape**2)) / shape) / shape
    return np.where(shape > 500, series, np.log(shape) - special.digamma(shape))


def _window_logs(kinks: Kinks, shape: Values, scale: Values) -> tuple[Floats, Flags]:
    """The log-chance of each delay with a uniform exposure, and whether enough of its digits are left.

    It is a second difference, over the four kinks, of the integral of the CDF: (x - mean) F(x) + scale x f(x). Above
    the mean, -S(x) takes the place of F(x), which changes that by a straight line and keeps the terms small.
    """
    is_above = kinks.log_centre > np.log(shape * scale)
    shape, scale, is_above = *over_nodes((shape, scale)), is_above[..., None, :]
    u = kinks.logs - np.log(shape * scale)
    below, above = log_gamma.tails(u, shape)
    tail = (kinks.values - shape * scale) * np.exp(np.where(is_above, above, below)) * np.where(is_above, -1, 1)
    density = scale * np.exp(log_gamma.logpdf(u, shape))
    area, size = _SECOND_DIFFERENCE @ (tail + density), (np.abs(tail) + density).sum(axis=-2)
    return np.log(area) - kinks.log_width, (area > _LEAST_SHARE * size) & (area > _LEAST_AREA * np.max(scale))


class Gamma(Distribution):
    name = "gamma"
    scipy_name = "gamma"
    parameters = (SHAPE, SCALE)
    positive = True
    unimodal = has_ordered_hazards = True
    special_cases = ("exponential",)
    location_parameters = point_mass_parameters = ("shape", "scale")

    def logpdf(self, x: Values, *params: Values) -> Floats:
        return np.where(x > 0, log_gamma.logpdf(_log_ratio(x, *params), params[0]) - np.log(x), -np.inf)

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        return log_gamma.tails(_log_ratio(x, *params), params[0])

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        shape, scale = params
        return shape * scale * np.exp(log_gamma.quantile(log_p, log_q, shape))

    def window_terms(self, kinks: Kinks, params: Params, steps: Steps) -> tuple[RowTerms, Ints]:
        lost = np.zeros(len(kinks.log_width), dtype=bool)

        def log_probability(changes: Mapping[int, Floats]) -> Floats:
            logs, is_sound = _window_logs(kinks, *self.stepped(params, changes))
            lost[~is_sound.reshape(-1, len(lost)).all(axis=0)] = True
            return logs

        return by_differences(log_probability, steps), np.flatnonzero(lost)

    def mean(self, *params: Values) -> Values:
        return params[0] * params[1]

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        mean, deviation = weighted_moments(values, weights)
        if "scale" in fixed:
            return [(mean / fixed["scale"], fixed["scale"])]
        # Heavy censoring piles the rough values together; their range then says more than their deviation.
        deviation = max(deviation, np.ptp(values) / 10) or mean
        guess = (mean / deviation) ** 2
        return [(shape, mean / shape) for shape in ([fixed["shape"]] if "shape" in fixed else [guess, 1.0, 0.05])]

    def m_step(self, sample: WeightedSample, current: Point, free: tuple[bool, ...]) -> Point:
        shape, scale = current
        if not free[1]:
            mean_log = sample.mean(lambda x: np.log(x / scale))
            return float(bisect(lambda k: (k > 0) & (special.digamma(k) >= mean_log), ())), scale
        mean = sample.mean(lambda x: x)
        if free[0]:
            gap = sample.mean(lambda x: log_gamma.excess(np.log(x / mean)))
            shape = float(bisect(lambda k: (k > 0) & (_log_minus_digamma(k) <= gap), ()))
        return shape, mean / shape

    def least_power(self, fixed: Held) -> float:
        return fixed.get("shape", 0.0)

    def centre_and_spread(self, *params: Values) -> tuple[Values, Values]:
        shape, scale = params
        return shape * scale, np.sqrt(shape) * scale

    def from_centre_and_spread(self, centre: Values, spread: Values) -> tuple[Values, ...]:
        return (centre / spread) ** 2, spread * (spread / centre)

    def other_forms(self, *params: float) -> dict[str, float]:
        return {"rate λ": 1 / params[1]}


FAMILY = Gamma()
