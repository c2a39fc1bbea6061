"""The chance that a unit which has reached an age fails within a period."""

from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    AGE,
    LENGTH,
    SHARE,
    Argument,
    QuantityKind,
)

KINDS = (
    QuantityKind(
        "failure-probability",
        {"age": AGE, "period": Argument("The period", LENGTH)},
        SHARE,
        lambda dist, age, period: dist.log_odds(period, age),
        "chance that a survivor to {age} fails in the next {period}",
        lambda age, period: Traits("share", period, age=age, trend=-1),
        is_on_link=True,
    ),
)
