"""The chance of a value above one limit and at most another."""

import numpy as np

from qemfit.quantities.kind import (
    SHARE,
    Argument,
    QuantityKind,
)

KINDS = (
    QuantityKind(
        "within",
        {"low": Argument("The lower limit"), "high": Argument("The upper limit")},
        SHARE,
        lambda dist, low, high: dist.log_between(low, high) - np.logaddexp(dist.tails(low)[0], dist.tails(high)[1]),
        "share between {low} and {high}",
        is_on_link=True,
        fault=lambda dist, low, high: "The limits are in the wrong order. Give a low below the high." * (low >= high),
    ),
)
