"""The log-logistic family; `scale` is the median."""

import numpy as np

from qemfit._types import Values
from qemfit.distributions.laws.logistic import Logistic
from qemfit.distributions.location_scale import ShapeScale


class LogLogistic(ShapeScale):
    name = "loglogistic"
    title = "log-logistic"
    scipy_name = "fisk"
    law = Logistic()

    def mean(self, *params: Values) -> Values:
        shape, scale = params
        return np.where(shape > 1, scale / np.sinc(1 / shape), np.inf)

    def other_forms(self, *params: float) -> dict[str, float]:
        return dict(zip(("location of log", "scale of log"), map(float, self.to_loc_scale(*params)), strict=True))


FAMILY = LogLogistic()
