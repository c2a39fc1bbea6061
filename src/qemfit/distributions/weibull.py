"""The Weibull family: survival exp(-(x / scale) ^ shape)."""

from math import lgamma

import numpy as np

from qemfit._types import Values
from qemfit.distributions.base import Held
from qemfit.distributions.laws.extreme import SMALLEST
from qemfit.distributions.location_scale import ShapeScale

# Spares the default command the import of scipy.special.
_log_gamma = np.vectorize(lgamma, otypes=[float])


class Weibull(ShapeScale):
    name = "weibull"
    title = "Weibull"
    scipy_name = "weibull_min"
    law = SMALLEST
    special_cases = ("exponential", "rayleigh")
    narrow_limit = "gumbel_min"

    def mean(self, *params: Values) -> Values:
        shape, scale = params
        return np.exp(np.log(scale) + _log_gamma(np.clip(1 + 1 / shape, 1, 1e300)))

    def least_power(self, fixed: Held) -> float:
        return fixed.get("shape", 0.0)

    def centre_and_spread(self, *params: Values) -> tuple[Values, Values]:
        shape, scale = params
        return scale, scale / shape

    def from_centre_and_spread(self, centre: Values, spread: Values) -> tuple[Values, ...]:
        return centre / spread, centre

    def other_forms(self, *params: float) -> dict[str, float]:
        shape, scale = params
        return {"β": shape, "η": scale, "λ = η^-β": float(np.exp(-shape * np.log(scale)))}


FAMILY = Weibull()
