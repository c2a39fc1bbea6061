"""The Laplace (double exponential) family."""

from qemfit.distributions.laws import laplace
from qemfit.distributions.location_scale import LocationScale


class Laplace(LocationScale):
    name = "laplace"
    title = "Laplace"
    scipy_name = "laplace"
    law = laplace.Laplace()


FAMILY = Laplace()
