"""A family that spans the real line, fitted to data that cannot be negative."""

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats, Values
from qemfit.likelihood.observations.base import spread_over
from qemfit.models.fitted.model import FittedModel
from qemfit.models.specification.model import Data

# With more than this below 0, even the 5% quantile is impossible.
_MUCH_BELOW_ZERO = 0.05
_ROWS_AVERAGED = 5000


def is_never_negative(data: Data) -> bool:
    """Whether no row shows or names a value below 0. An open lower end shows nothing."""
    return not ((data.upper < 0).any() or ((data.lower < 0) & (data.lower > -np.inf)).any())


@quiet
def negative_values(fit: FittedModel) -> str:
    """If no value in the data is below 0 but much of the fit is, a phrase that says how much; else nothing."""
    data = fit.data
    if fit.family.positive or not is_never_negative(data):
        return ""
    rows = spread_over(len(data), _ROWS_AVERAGED)
    own, counts = fit.design.row_parameters(fit.estimate, rows), data.counts[rows]

    def averaged(values: Values) -> Floats:
        return np.broadcast_to(values, counts.shape) @ counts / counts.sum()

    share, mean = averaged(np.exp(fit.family.tails(0.0, *own)[0])), averaged(fit.family.mean(*own))
    if not (share > _MUCH_BELOW_ZERO or mean <= 0):
        return ""
    return f"{share:.0%} of values below 0" + f" and a negative mean, {mean:.3g}" * bool(mean < 0)
