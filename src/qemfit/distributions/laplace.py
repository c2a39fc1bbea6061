"""The Laplace (double exponential) family."""

from typing import Any

from qemfit.distributions.base import scipy_frozen
from qemfit.distributions.laws import laplace
from qemfit.distributions.location_scale import LocationScale


class Laplace(LocationScale):
    name = "laplace"
    title = "Laplace"
    law = laplace.Laplace()

    def frozen(self, *params: float) -> Any:
        return scipy_frozen("laplace", loc=params[0], scale=params[1])


FAMILY = Laplace()
