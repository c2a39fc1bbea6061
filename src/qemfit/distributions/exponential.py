"""The exponential family; `scale` is the mean."""

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.laws.extreme import SMALLEST, memoryless_mean
from qemfit.distributions.location_scale import ScaleOnly


class Exponential(ScaleOnly):
    name = "exponential"
    scipy_name = "expon"
    law = SMALLEST
    log_scale = 1.0
    has_exact_e_step = True

    def mean(self, *params: Values) -> Values:
        return params[0]

    def moment_nodes(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        """The paper's A, the conditional mean. The M-step is then its (20): the mean of those."""
        (scale,) = params
        return (scale * memoryless_mean(np.maximum(lower, 0) / scale, upper / scale))[:, None]

    def other_forms(self, *params: float) -> dict[str, float]:
        return {"rate λ": 1 / params[0]}


FAMILY = Exponential()
