"""The normal family."""

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.laws import normal
from qemfit.distributions.location_scale import LocationScale


class Normal(LocationScale):
    name = "normal"
    scipy_name = "norm"
    law = normal.Normal()
    has_exact_e_step = True

    def moment_nodes(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        """Two values whose mean and mean square are the paper's B and A, under its density (22)."""
        loc, scale = params
        low, high = (lower - loc) / scale, (upper - loc) / scale
        # Forty deviations past the rest of an interval is as good as an open end.
        low, high = np.maximum(low, np.minimum(high, 0) - 40), np.minimum(high, np.maximum(low, 0) + 40)
        # As an interval shifts, its log-probability has slope -mean and curvature variance - 1.
        _, slope, _, curvature, _, _ = self.law.between(low, high, np.minimum((upper - lower) / scale, 80))
        deviation = np.sqrt(np.maximum(1 + curvature, 0))
        return (loc + scale * np.array([-slope - deviation, -slope + deviation])).T


FAMILY = Normal()
