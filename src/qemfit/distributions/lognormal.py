"""The lognormal family, by the mean and standard deviation of the natural log."""

from typing import Any

import numpy as np

from qemfit._types import Values
from qemfit.distributions.base import Held, scipy_frozen
from qemfit.distributions.laws.normal import Normal
from qemfit.distributions.location_scale import LocationScale
from qemfit.distributions.parameter import Parameter


class Lognormal(LocationScale):
    name = "lognormal"
    law = Normal()
    parameters = (Parameter("meanlog", unit="sdlog"), Parameter("sdlog", 0, is_shape=True))
    positive = True
    loc_name = "meanlog"
    scale_name = "sdlog"

    def mean(self, *params: Values) -> Values:
        meanlog, sdlog = params
        return np.exp(meanlog + np.square(sdlog) / 2)

    def least_power(self, fixed: Held) -> float:
        return np.inf if "sdlog" in fixed else 0.0

    def centre_and_spread(self, *params: Values) -> tuple[Values, Values]:
        median = np.exp(params[0])
        return median, median * params[1]

    def from_centre_and_spread(self, centre: Values, spread: Values) -> tuple[Values, ...]:
        return np.log(centre), spread / centre

    def other_forms(self, *params: float) -> dict[str, float]:
        return {"geometric mean": float(np.exp(params[0])), "geometric SD": float(np.exp(params[1]))}

    def frozen(self, *params: float) -> Any:
        return scipy_frozen("lognorm", params[1], scale=np.exp(params[0]))


FAMILY = Lognormal()
