"""The fractions on each side of a value."""

from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    SHARE,
    QuantityKind,
    X,
)

KINDS = (
    QuantityKind(
        "cdf",
        {"x": X},
        SHARE,
        lambda dist, x: dist.log_odds(x),
        "share at or below {x}",
        lambda x: Traits("share", x, trend=-1),
        is_on_link=True,
        of_curve=lambda curve, request, x: curve.cdf_bounds(x, request.level, request.method, side=request.side),
    ),
    QuantityKind(
        "sf",
        {"x": X},
        SHARE,
        lambda dist, x: -dist.log_odds(x),
        "share above {x}",
        lambda x: Traits("share", x, direction=-1, trend=1),
        is_on_link=True,
        of_curve=lambda curve, request, x: curve.sf_bounds(x, request.level, request.method, side=request.side),
    ),
)
