"""Values that were entered as exact, but look rounded."""

from dataclasses import replace

import numpy as np

from qemfit.likelihood.observations.base import Censored, Observation

_MOST_DECIMALS = 9
# Beyond this a whole number of steps cannot be told from rounding error.
_MOST_STEPS = 1e9
# Rounding that ties fewer values than this share is too fine to matter.
_LEAST_TIED = 0.1
_LEAST_DISTINCT = 3


def rounding_step(rows: Observation) -> float | None:
    """The greatest decimal step of which every exact value is a multiple, if the values are often tied."""
    if not isinstance(rows, Censored):
        return None
    exact = (rows.lower == rows.upper) & (rows.weights > 0)
    values = np.unique(rows.lower[exact])
    if not _LEAST_DISTINCT <= len(values) <= (1 - _LEAST_TIED) * rows.weights[exact].sum():
        return None
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        if np.abs(scaled).max() > _MOST_STEPS:
            break
        if np.allclose(scaled, np.rint(scaled), rtol=1e-12, atol=0):
            return int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / 10**decimals
    return None


def as_rounded(rows: Observation, step: float) -> Observation:
    """With half a step on each side of every exact value, as the reader's `resolution` gives."""
    assert isinstance(rows, Censored)
    exact, steps = rows.lower == rows.upper, np.rint(rows.lower / step)
    lower, upper = np.where(exact, (steps - 0.5) * step, rows.lower), np.where(exact, (steps + 0.5) * step, rows.upper)
    return replace(rows, lower=lower, upper=upper).tidied()


def pooled_at_limit(rows: Observation) -> Observation:
    """With the values that were rounded to the lowest detection limit taken together with those below it.

    Under a limit of 2, a result of 1.7 may have been written "<2" or "2". Pooled, the two are right either way.
    The same rows come back if there are no such values.
    """
    if not isinstance(rows, Censored) or not (is_below := rows.lower == -np.inf).any():
        return rows
    limit = rows.upper.min()
    pooled, across = is_below & (rows.upper == limit), ~is_below & (rows.lower < limit)
    middles = rows.lower[across] / 2 + rows.upper[across] / 2
    if not (pooled.any() and across.any() and np.allclose(middles, limit, atol=0) and not np.ptp(rows.upper[across])):
        return rows
    pooled |= across
    lower, upper = np.where(pooled, -np.inf, rows.lower), np.where(pooled, rows.upper[across][0], rows.upper)
    return replace(rows, lower=lower, upper=upper).tidied()
