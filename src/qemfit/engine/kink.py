"""Finishing a Laplace fit, whose location has kinks and flat stretches in place of a smooth peak."""

from dataclasses import replace

import numpy as np

from qemfit._types import Floats
from qemfit.engine.analytic import AnalyticObjective
from qemfit.engine.batch import Batch
from qemfit.engine.newton import Ascent, Outcome, climb


def settle_kink(objective: AnalyticObjective, batch: Batch, ascent: Ascent) -> None:
    """From the maximum of the rounded likelihood, in place, to that of the true one."""
    ascent.outcome[ascent.outcome == Outcome.FLAT] = Outcome.MAXIMUM
    if objective.free[0]:
        _settle_location(objective, batch, ascent)
    if objective.free[1]:
        # With the location held, the likelihood is smooth in the scale, and the usual test of a peak applies.
        finished = climb(replace(objective, free=(False, True)), ascent.state)
        ascent.state, ascent.outcome = finished.state, np.maximum(ascent.outcome, finished.outcome)
    ascent.value = objective.value(ascent.state)


def _settle_location(objective: AnalyticObjective, batch: Batch, ascent: Ascent) -> None:
    loc, scale = ascent.state.T
    ends = np.array([batch.lower, batch.upper, *(batch.window or ())])

    def value_at(locations: Floats) -> Floats:
        return objective.value(np.stack([locations, scale], axis=1))

    def neighbours(locations: Floats) -> tuple[Floats, Floats]:
        """Each sample's nearest ends strictly below and strictly above."""
        here = np.repeat(locations, batch.sizes)
        return (
            np.maximum.reduceat(np.where(ends < here, ends, -np.inf).max(axis=0), batch.firsts),
            np.minimum.reduceat(np.where(ends > here, ends, np.inf).min(axis=0), batch.firsts),
        )

    below, above = neighbours(loc)
    nearest = np.where(loc - below < above - loc, below, above)
    slack = 1e-13 * (1 + np.abs(ascent.value) + objective.rows.units)
    on_end = value_at(nearest)
    snaps = on_end >= ascent.value - slack
    loc[snaps] = nearest[snaps]
    top = np.fmax(on_end, ascent.value)
    # A flat stretch runs between two neighbouring ends, and its middle is reported, as in the paper.
    for other in neighbours(nearest):
        flat = snaps & (value_at(other) >= top - slack)
        loc[flat] = (other / 2 + nearest / 2)[flat]
    if batch.window is not None:
        # Truncated data that all lie in one tail fit as well however far off the peak is.
        for side, edge in zip((-1, 1), batch.reach, strict=True):
            far = edge + side * (100 * scale + np.ptp(batch.reach, axis=0))
            endless = value_at(far) >= top - 1e-9 - 1e3 * slack
            ascent.outcome[endless], loc[endless] = Outcome.FLAT, far[endless]
