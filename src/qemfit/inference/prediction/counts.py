"""Limits for a future count, from its mean and variance under each draw of the coefficients.

Given the coefficients the count is a sum of unequal Bernoulli trials. The binomial with the same mean and variance
stands for it, which is exact when all the units have one age and tends to the same Poisson law when failures are rare.
"""

import numpy as np

from qemfit._numeric import MOST_UNITS
from qemfit._types import Floats
from qemfit.errors import DataError

# Draws are gathered into slices of equal width in normal scores, so that the tails stay finely drawn.
_EDGES = np.linspace(-3.6, 3.6, 145)
# Below this chance a binomial is its Poisson limit, to more digits than a count can show.
_RAREST = 1e-9


def count_limits(means: Floats, squares: Floats, weights: Floats, tail: float) -> tuple[Floats, Floats]:
    """Whole numbers, for each column of (draws, counts), with at most `tail` of the chance beyond each.

    `means` holds the sums of the units' chances, and `squares` the sums of their squares.
    """
    means, squares, weights = _in_slices(means, squares, weights)
    chance = np.clip(np.nan_to_num(squares / means), _RAREST, 1 - _RAREST)
    trials = means / chance
    # Rounding error must not add a trial.
    trials = np.where(np.abs(trials - trials.round()) < 1e-6, trials.round(), trials)
    reach = 10 * np.sqrt(means) + 20
    least, greatest = np.floor(np.maximum(means - reach, 0).min(axis=0)), np.ceil((means + reach).max(axis=0))
    if (greatest >= MOST_UNITS / 2).any():
        raise DataError(f"About {greatest.max():.3g} failures cannot be counted exactly. Check the counts.")

    def first_reaching(level: float) -> Floats:
        below, above = least - 1, greatest.copy()
        while len(open_ := np.flatnonzero(above - below > 1)):
            middle = (below[open_] + above[open_]) // 2
            shares = _at_most(middle, trials[:, open_], chance[:, open_])
            is_past = (weights[:, open_] * shares).sum(axis=0) >= level
            above[open_[is_past]], below[open_[~is_past]] = middle[is_past], middle[~is_past]
        return above

    return first_reaching(tail), first_reaching(1 - tail)


def _at_most(count: Floats, trials: Floats, chance: Floats) -> Floats:
    """The binomial CDF, for any real number of trials."""
    from scipy.special import betainc

    return np.where(count < trials, 1 - betainc(count + 1, np.maximum(trials - count, 1e-300), chance), 1.0)


def _in_slices(means: Floats, squares: Floats, weights: Floats) -> Floats:
    """For each count, the averages and the weight of each slice of the draws, as (3, slices, counts)."""
    from scipy.special import ndtr

    found, edges = np.zeros((3, len(_EDGES) + 1, means.shape[1])), ndtr(_EDGES)
    for column in range(means.shape[1]):
        order = np.argsort(means[:, column])
        ordered = weights[order]
        slices = np.searchsorted(edges, ordered.cumsum() - ordered / 2)
        for sums, values in zip(found, (means[order, column], squares[order, column], 1.0), strict=True):
            sums[:, column] = np.bincount(slices, ordered * values, len(edges) + 1)
    found[:2] /= np.maximum(found[2], 1e-300)
    return found[:, found[2].any(axis=1)]
