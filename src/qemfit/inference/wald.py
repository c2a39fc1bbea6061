"""Wald bounds: the estimate plus or minus so many standard errors, on a scale where that is reasonable."""

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.laws.extreme import SMALLEST
from qemfit.inference.quantity import Quantity


def wald_bound(quantity: Quantity, centre: Values, reach: Values) -> Floats:
    """The bound that lies `reach` from the estimate to first order. All three are on the quantity's link scale.

    A tail share is taken on the standardised scale: z for a location-scale family, and else the log of the cumulative
    hazard. Far in a Weibull's upper tail the log odds are exp(z), and a symmetric step in them would cross the range.
    """
    if quantity.traits.form != "share" or quantity.population is None:
        return centre + reach
    way, law = quantity.traits.direction, quantity.population.family.law
    law = SMALLEST if law is None or quantity.traits.age is not None else law
    log_p, log_q = -np.logaddexp(0, -way * centre), -np.logaddexp(0, way * centre)
    z = np.asarray(law.quantile(log_p, log_q))
    # The slope of z in the log odds is p q / density. The hazard is the slope of the log-survival, and does not cancel.
    flat = np.atleast_1d(z)
    slope = np.where(z > 0, np.exp(log_p) / -law.right(flat)[1], np.exp(log_q) / law.left(flat)[1]).reshape(z.shape)
    found = way * np.subtract(*law.tails(z + way * reach * slope))
    # A share that has merely overflowed to 0 or 1 is not an open bound.
    return np.where(np.isfinite(centre + reach) & ~np.isnan(found), np.nan_to_num(found), centre + reach)
