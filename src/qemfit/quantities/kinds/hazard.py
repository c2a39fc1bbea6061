"""The failure rate of survivors, and its integral: for a repaired system, the failures expected by an age."""

from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    AMOUNT,
    QuantityKind,
    X,
)

KINDS = (
    QuantityKind(
        "hazard",
        {"x": X},
        AMOUNT,
        lambda dist, x: dist.log_hazard(x),
        "hazard at {x}",
        lambda x: Traits(age=x, trend=-1),
        is_on_link=True,
    ),
    QuantityKind(
        "cumulative-hazard",
        {"x": X},
        AMOUNT,
        lambda dist, x: -dist.tails(x)[1],
        "cumulative hazard at {x}",
        lambda x: Traits(trend=-1),
    ),
)
