"""The Gumbel family for minima (smallest extreme value)."""

from typing import Any

from qemfit.families.base import scipy_frozen
from qemfit.families.laws import extreme
from qemfit.families.location_scale import LocationScale


class GumbelMin(LocationScale):
    name = "gumbel_min"
    law = extreme.SMALLEST

    def frozen(self, *params: float) -> Any:
        return scipy_frozen("gumbel_l", loc=params[0], scale=params[1])


FAMILY = GumbelMin()
