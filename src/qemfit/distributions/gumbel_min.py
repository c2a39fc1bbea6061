"""The Gumbel family for minima (smallest extreme value)."""

from typing import Any

from qemfit.distributions.base import scipy_frozen
from qemfit.distributions.laws import extreme
from qemfit.distributions.location_scale import LocationScale


class GumbelMin(LocationScale):
    name = "gumbel_min"
    title = "Gumbel (minimum)"
    law = extreme.SMALLEST

    def frozen(self, *params: float) -> Any:
        return scipy_frozen("gumbel_l", loc=params[0], scale=params[1])


FAMILY = GumbelMin()
