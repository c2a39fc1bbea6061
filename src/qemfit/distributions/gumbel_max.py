"""The Gumbel family for maxima (largest extreme value)."""

from qemfit.distributions.laws import extreme
from qemfit.distributions.location_scale import LocationScale


class GumbelMax(LocationScale):
    name = "gumbel_max"
    title = "Gumbel (maximum)"
    scipy_name = "gumbel_r"
    law = extreme.LargestExtreme()


FAMILY = GumbelMax()
