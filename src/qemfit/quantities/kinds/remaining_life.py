"""The life that is left to a unit which has reached an age: its mean, or a quantile of it."""

from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    AGE,
    LENGTH,
    P,
    QuantityKind,
    has_no_survivors,
)

KINDS = (
    QuantityKind(
        "remaining-life",
        {"age": AGE},
        LENGTH,
        lambda dist, age: dist.mean(age),
        "mean remaining life at {age}",
        lambda age: Traits("mean", age=age, trend=1),
        fault=has_no_survivors,
    ),
    QuantityKind(
        "remaining-life",
        {"age": AGE, "p": P},
        LENGTH,
        lambda dist, age, p: dist.quantile(p, age),
        "{p} quantile of remaining life at {age}",
        lambda age, p: Traits("quantile", p, age=age, trend=1),
        fault=has_no_survivors,
    ),
)
