"""Under competing risks, one mode's share of the failures up to an age."""

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats
from qemfit.inference.distribution_at import DistributionAt
from qemfit.likelihood.observations.with_cause import FailedWithin, log_incidences
from qemfit.quantities.kind import (
    LABEL,
    SHARE,
    Argument,
    QuantityKind,
)

# What is left of a share above 90% has too few digits to be taken by subtraction.
_LOG_MOST_SHARE = np.log(0.9)


def _log_odds(dist: DistributionAt, mode: str, age: float) -> Floats:
    family, cause, points = dist.family, dist.family.causes.index(mode), np.array(np.broadcast_arrays(*dist.params))
    span, each = (np.array([-np.inf]), np.array([age])), points.reshape(len(points), -1, 1)
    incidence, failed = FailedWithin(cause, *span).terms(family, each, {}).value, family.tails(age, *each)[0]
    if (incidence - failed < _LOG_MOST_SHARE).all():
        # One integral, not one for each mode: the others' failures are all the rest.
        others = failed + log1mexp(incidence - failed)
    else:
        others = np.logaddexp.reduce(np.delete(log_incidences(family, *span, each), cause, axis=0), initial=-np.inf)
    return (incidence - others).reshape(points.shape[1:])


def _fault(dist: DistributionAt, mode: str, age: float) -> str | None:
    if not (modes := dist.family.causes):
        return "Only a fit of failure modes has shares of the failures. Give each failure's mode."
    if mode not in modes:
        return f"There is no mode {mode!r}. Choose from {', '.join(map(repr, modes))}."
    if not np.all(dist.tails(age)[0] > -np.inf):
        return "Nothing can have failed by that age, so there are no shares. Give a later age."
    return None


KINDS = (
    QuantityKind(
        "share",
        {"mode": Argument("The mode", LABEL), "age": Argument("The age", may_be_infinite=True)},
        SHARE,
        _log_odds,
        "share of mode {mode} in the failures by {age}",
        is_on_link=True,
        fault=_fault,
    ),
)
