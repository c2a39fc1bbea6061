"""The mean of the lesser of the value and a cap, which is the area under the survival curve up to there."""

from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    VALUE,
    Argument,
    QuantityKind,
)

KINDS = (
    QuantityKind(
        "restricted-mean",
        {"to": Argument("The cap")},
        VALUE,
        lambda dist, to: dist.mean(cap=to),
        "mean restricted to {to}",
        lambda to: Traits(trend=1),
        cap=lambda to: to,
        fault=lambda dist, to: "Every value is above 0. Give a cap above 0." * (dist.family.positive and to <= 0),
        of_curve=lambda curve, request, to: curve.mean(request.level, side=request.side, up_to=to),
    ),
)
