"""Finishing a Laplace fit, whose location has kinks and flat stretches in place of a smooth maximum."""

import numpy as np

from qemfit._types import Floats
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Censored
from qemfit.optimize.newton import Outcome, Result, newton

# Positions in a state.
LOCATION, SIGMA = 0, 1


def holding(likelihood: LogLikelihood, index: int) -> LogLikelihood:
    """A location-scale likelihood in which `LOCATION` or `SIGMA` stays as each state has it."""
    design = likelihood.design
    held = design.standardized_fixed | {design.working.names[index]: np.nan}
    return likelihood.but(design=Design(design.working, held))


def settle_kink(likelihood: LogLikelihood, rows: Censored, result: Result) -> None:
    """From the maximum of the rounded likelihood, in place, to that of the true one."""
    result.outcome[result.outcome == Outcome.FLAT] = Outcome.MAXIMUM
    if LOCATION in likelihood.design.moving:
        _settle_location(likelihood, rows, result)
    if SIGMA in likelihood.design.moving:
        # With the location held, the likelihood is smooth in the scale, and the usual test of a maximum applies.
        finished = newton(holding(likelihood, LOCATION), result.state)
        result.state, result.outcome = finished.state, np.maximum(result.outcome, finished.outcome)
    result.value = likelihood.value(result.state)


def _settle_location(likelihood: LogLikelihood, rows: Censored, result: Result) -> None:
    loc, scale = result.state.T
    ends = np.array([rows.lower, rows.upper, *(rows.window or ())])

    def value_at(locations: Floats) -> Floats:
        return likelihood.value(np.stack([locations, scale], axis=1))

    def neighbours(locations: Floats) -> tuple[Floats, Floats]:
        """Each sample's nearest ends strictly below and strictly above."""
        here = np.repeat(locations, rows.sizes)
        return (
            np.maximum.reduceat(np.where(ends < here, ends, -np.inf).max(axis=0), rows.firsts),
            np.minimum.reduceat(np.where(ends > here, ends, np.inf).min(axis=0), rows.firsts),
        )

    below, above = neighbours(loc)
    nearest = np.where(loc - below < above - loc, below, above)
    slack = 1e-13 * (1 + np.abs(result.value) + np.add.reduceat(rows.weights, rows.firsts))
    on_end = value_at(nearest)
    snaps = on_end >= result.value - slack
    loc[snaps] = nearest[snaps]
    top = np.fmax(on_end, result.value)
    # A flat stretch runs between two neighbouring ends, and its middle is reported, as in the paper.
    for other in neighbours(nearest):
        flat = snaps & (value_at(other) >= top - slack)
        loc[flat] = (other / 2 + nearest / 2)[flat]
    if rows.window is not None:
        # Truncated data that all lie in one tail fit as well however far off the mode is.
        for side, edge in zip((-1, 1), rows.reach, strict=True):
            far = edge + side * (100 * scale + np.ptp(rows.reach, axis=0))
            endless = value_at(far) >= top - 1e-9 - 1e3 * slack
            result.outcome[endless], loc[endless] = Outcome.FLAT, far[endless]
