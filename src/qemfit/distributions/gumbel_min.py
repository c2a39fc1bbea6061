"""The Gumbel family for minima (smallest extreme value)."""

from qemfit.distributions.laws import extreme
from qemfit.distributions.location_scale import LocationScale


class GumbelMin(LocationScale):
    name = "gumbel_min"
    title = "Gumbel (minimum)"
    scipy_name = "gumbel_l"
    law = extreme.SMALLEST


FAMILY = GumbelMin()
