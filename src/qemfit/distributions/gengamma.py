"""The generalised gamma in Prentice's form: q = 1 is Weibull, q = 0 lognormal, q = sigma gamma.

SciPy's form reaches the lognormal only as a limit, so data near it would have no maximum there.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from qemfit._numeric import weighted_moments
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Point, scipy_frozen
from qemfit.distributions.laws import log_gamma
from qemfit.distributions.parameter import Parameter


def _nonzero(q: Values) -> Floats:
    # This close to 0 the law is lognormal to the last digit, so the limit needs no branch of its own.
    return np.where(np.abs(q) < 1e-20, 1e-20, q)


class GeneralisedGamma(Distribution):
    name = "gengamma"
    title = "generalised gamma"
    parameters = (Parameter("mu", unit="sigma"), Parameter("sigma", 0), Parameter("q"))
    positive = True
    special_cases = ("weibull", "lognormal", "gamma", "exponential", "rayleigh")
    location_parameters = ("mu",)
    point_mass_parameters = ("mu", "sigma")
    hold_first = ("q",)

    def logpdf(self, x: Values, *params: Values) -> Floats:
        mu, sigma, q = params[0], params[1], _nonzero(params[2])
        y = np.log(x)
        return np.where(x > 0, log_gamma.logpdf(q * (y - mu) / sigma, q**-2) + np.log(np.abs(q) / sigma) - y, -np.inf)

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        mu, sigma, q = params[0], params[1], _nonzero(params[2])
        below, above = log_gamma.tails(q * (np.log(np.maximum(x, 0.0)) - mu) / sigma, q**-2)
        return np.where(q > 0, below, above), np.where(q > 0, above, below)

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        mu, sigma, q = params[0], params[1], _nonzero(params[2])
        u = log_gamma.quantile(np.where(q > 0, log_p, log_q), np.where(q > 0, log_q, log_p), q**-2)
        return np.exp(mu + sigma * u / q)

    def mean(self, *params: Values) -> Values:
        mu, sigma, q = params[0], params[1], _nonzero(params[2])
        # A ratio of gamma functions, arranged so that nothing cancels as q nears 0.
        shape, tilt = q**-2, np.log1p(sigma * q)
        tilted = shape * np.exp(tilt)
        log_ratio = log_gamma.log_peak(shape) - log_gamma.log_peak(tilted) + tilted * log_gamma.excess(-tilt)
        return np.where(sigma * q > -1, np.exp(mu + log_ratio), np.inf)

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        mean, deviation = weighted_moments(np.log(values), weights)
        starts: list[Point] = []
        for q in [fixed["q"]] if "q" in fixed else [0.3, 1.0, -1.0, 3.0, -3.0, 12.0, -12.0]:
            q = q if abs(q) > 0.01 else 0.01
            sigma = (deviation or 1.0) * abs(q) / np.sqrt(special.polygamma(1, q**-2))
            # At a large q the support all but ends at mu, so mu must start beyond the data.
            edge = np.log(values.max() if q > 0 else values.min())
            centred = mean - sigma * (special.digamma(q**-2) - np.log(q**-2)) / q
            starts.append((edge if abs(q) > 2 else centred, sigma, q))
            if "mu" in fixed:
                # Where mu cannot move, sigma must reach the data instead.
                farthest = np.abs(np.log(values) - fixed["mu"]).max() or 1.0
                starts.append((fixed["mu"], farthest * max(abs(q), 1.0), q))
        return starts

    def frozen(self, *params: float) -> Any:
        mu, sigma, q = params
        if abs(q) < 0.05 * max(sigma, 1):
            return super().frozen(*params)  # SciPy's scale parameter would overflow
        return scipy_frozen("gengamma", q**-2, q / sigma, scale=np.exp(mu + 2 * sigma * np.log(abs(q)) / q))


FAMILY = GeneralisedGamma()
