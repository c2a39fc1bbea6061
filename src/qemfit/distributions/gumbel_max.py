"""The Gumbel family for maxima (largest extreme value)."""

from typing import Any

from qemfit.distributions.base import scipy_frozen
from qemfit.distributions.laws import extreme
from qemfit.distributions.location_scale import LocationScale


class GumbelMax(LocationScale):
    name = "gumbel_max"
    title = "Gumbel (maximum)"
    law = extreme.LargestExtreme()

    def frozen(self, *params: float) -> Any:
        return scipy_frozen("gumbel_r", loc=params[0], scale=params[1])


FAMILY = GumbelMax()
