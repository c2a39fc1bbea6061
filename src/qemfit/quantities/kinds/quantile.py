"""The value below which a given fraction lies."""

from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    VALUE,
    P,
    QuantityKind,
)

KINDS = (
    QuantityKind(
        "quantile",
        {"p": P},
        VALUE,
        lambda dist, p: dist.quantile(p),
        "{p} quantile",
        lambda p: Traits("quantile", p, trend=1),
        of_curve=lambda curve, request, p: curve.quantile(p, request.level, request.method, side=request.side),
        column=lambda p: f"B{100 * p:.14g}",
    ),
)
