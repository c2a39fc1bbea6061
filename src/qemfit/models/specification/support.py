"""Refuse a row that a family cannot produce, by its name."""

import numpy as np

from qemfit._types import Flags, Ints
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.data.source import locate
from qemfit.errors import refusal
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.with_cause import NO_CAUSE
from qemfit.problem import Problem


def check_support(data: Intervals | Delays, design: Design, causes: Ints | None = None) -> None:
    """For a constant design. Under competing risks each mode must be able to produce its own failures."""
    if causes is None:
        _check(data, design, True)
        return
    for cause in range(len(design.family.causes)):
        _check(data, design.component(cause)[0], (causes == cause) | ((causes == NO_CAUSE) & design.family.positive))


def _check(data: Intervals | Delays, design: Design, concerned: Flags | bool) -> None:
    family, lower, upper = design.family, data.lower, data.upper
    if family.unshifted is not None and "threshold" in design.fixed:
        floor = design.fixed["threshold"]
        outside, remedy = upper <= floor, "Lower the threshold, or leave it free."
    elif "loc" in design.fixed and family.standard_support[0] == 0:
        floor = design.fixed["loc"]
        outside, remedy = (upper < floor) | ((upper == floor) & (lower < upper)), "Lower loc, or leave it free."
    elif family.positive:
        # On few rows argmin takes a fraction of the time of min.
        if lower.item(lower.argmin()) >= 0 and upper.item(upper.argmin()) > 0:
            return
        floor, outside = 0.0, upper <= 0
        if isinstance(data, Intervals) and lower.min() < 0:
            # (-0.5, 0.5] is what rounding makes of a 0.
            outside |= (lower < 0) & (lower > -np.inf) & (lower != -upper)
        remedy = Problem(
            "If a 0 stands for a value too small to measure, enter it as below that limit; if values were rounded, "
            "give {resolution}, such as 1 for whole days. If values can be 0 or less, choose a family such as normal."
        )
    else:
        return

    def refuse(bad: Flags, problem: str, with_value: bool = True) -> None:
        if bad.any() and (bad := bad & concerned & (data.counts > 0)).any():
            row = int(bad.argmax())
            shown = f"{upper[row]:.15g}" if lower[row] == upper[row] else f"({lower[row]:.15g}, {upper[row]:.15g}]"
            raise refusal("{}: {}{}", locate(data.source, row), f"{shown} " * with_value, problem)

    support = f"the support of {family.name}, whose values are above {floor:.15g}"
    if isinstance(data, Delays):
        refuse(
            upper <= floor,
            f"the windows allow no delay above {floor:g}, and {family.name} has no others. Correct the times. If "
            "they are whole days, end each window at the start of the next day. If delays can be negative, as serial "
            "intervals can, choose a family such as normal.",
            with_value=False,
        )
        return
    refuse(outside, f"is outside {support}. " + remedy)
    if data.truncated_above is not None:
        refuse(
            data.truncated_above <= floor,
            f"is truncated above at or below {floor:.15g}, so it could not have been seen within {support}. "
            "Correct the limit. If values and limits are whole days, give as the limit the end of the last day that "
            "counts.",
        )
