"""A model's rows on a common scale, on which all of them follow one known law if the model is right."""

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.data.intervals import Intervals, windows
from qemfit.distributions import resolve
from qemfit.distributions.base import Distribution
from qemfit.distributions.laws.extreme import SMALLEST
from qemfit.errors import DataError
from qemfit.models.specification.model import Model


def residual_family(family: Distribution) -> Distribution:
    """The family that the residuals follow, with location 0 and scale 1."""
    plain = map(resolve, ("gumbel_min", "gumbel_max", "logistic", "laplace", "normal"))
    return next(each for each in plain if type(each.law) is type(family.law or SMALLEST))


@quiet
def residuals(model: Model, params: Floats) -> Intervals:
    """Each end as the value with the same CDF under `residual_family`."""
    data, family = model.data, model.design.family
    if not isinstance(data, Intervals):
        raise DataError("A delay with two windows has no one interval, and so no residual. Use conditional_mean.")
    own = model.design.row_parameters(params, model.observation.positions)
    ends = *model.ends(params), *windows(data)
    lower, upper, below, above = (family.residual(end, *own) for end in ends)
    # Survival to age 0 says nothing, and neither does a residual above the least number.
    lower = np.where((lower == -np.inf) & (upper == np.inf), -1e300, lower)
    return Intervals(lower, upper, data.counts, truncated_below=below, truncated_above=above)
