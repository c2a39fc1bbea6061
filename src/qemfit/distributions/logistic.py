"""The logistic family."""

from qemfit.distributions.laws import logistic
from qemfit.distributions.location_scale import LocationScale


class Logistic(LocationScale):
    name = "logistic"
    scipy_name = "logistic"
    law = logistic.Logistic()


FAMILY = Logistic()
