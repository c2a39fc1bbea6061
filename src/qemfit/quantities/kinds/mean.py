"""The mean."""

from math import inf
from typing import Any

from qemfit.errors import refusal
from qemfit.inference.bounds import Bounds, Request
from qemfit.inference.quantity import Traits
from qemfit.quantities.kind import (
    VALUE,
    QuantityKind,
)


def _of_curve(curve: Any, request: Request) -> Bounds:
    found = curve.mean(request.level, side=request.side)
    if found.up_to < inf:
        raise refusal("Survivors may outlive the data. Give {ask}.", ask=f"restricted-mean(to={found.up_to:.15g})")
    return found


KINDS = (
    QuantityKind(
        "mean", {}, VALUE, lambda dist: dist.mean(), "mean", lambda: Traits("mean", trend=1), of_curve=_of_curve
    ),
)
