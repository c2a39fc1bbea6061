"""The fraction that can ever fail, which is below 1 in a cure model."""

from qemfit.quantities.kind import (
    SHARE,
    QuantityKind,
)

_ASSUMED = "This family assumes that every unit fails. Fit a cure model, such as cure:weibull."

KINDS = (
    QuantityKind(
        "ever-fails",
        {},
        SHARE,
        lambda dist: dist.ever_fails(),
        "share that can ever fail",
        fault=lambda dist: None if dist.family.cure_fractions else _ASSUMED,
        is_of_the_end=True,
    ),
)
