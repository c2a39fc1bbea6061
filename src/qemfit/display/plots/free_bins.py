"""The data's own curve for delays, which have no Turnbull estimate."""

from dataclasses import replace

import numpy as np

from qemfit._numeric import expit
from qemfit._types import Floats, Ints
from qemfit.data.delays import Delays
from qemfit.distributions.terms import of_rows
from qemfit.em.e_step import filled
from qemfit.em.rules import TanhSinh
from qemfit.likelihood.observations.doubly_censored import DoublyCensored
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.residuals import residual_family

_MOST_ROWS = 3000
_EM_STEPS, _SETTLED = 3000, 1e-6
_RULE = TanhSinh(301, reach=2.2)


def free_points(fit: FittedModel, chosen: Ints) -> tuple[Floats, Floats, str]:
    """Residuals at the edges of bins, and the CDF there, with each bin's chance estimated freely by EM.

    The bins divide each row's fitted CDF, so that rows with other covariates share them. The fit only shapes each
    bin inside.
    """
    assert isinstance(fit.data, Delays)
    rows = replace(DoublyCensored.of(fit.data), positions=fit.model.observation.positions).take(chosen).merged()
    rows, family, units = rows.subsample(_MOST_ROWS), fit.family, rows.weights.sum()
    own, reach = fit.design.row_parameters(fit.estimate, rows.positions), np.log(np.clip(units / 3, 3, 1000))
    levels = expit(np.linspace(-reach, reach, int(np.clip(2 * units ** (1 / 3), 4, 16))))
    levels *= np.mean(family.ever_fails(*own))
    # Past the last delay that a row could have shown, the data say nothing.
    lasts = rows.limit + rows.width / 2, np.where(rows.late < np.inf, rows.late, rows.early)
    levels = levels[np.log(levels) < min(family.tails(last, *own)[0].max() for last in lasts)]
    if not len(levels):
        return levels, levels, "too few data for points"
    chances, cut = np.diff(levels, prepend=0, append=1), rows.limit < np.inf
    observed, seen = (_in_bins(fit, each, levels) / chances for each in (rows, rows.take(np.flatnonzero(cut)).seen()))
    masses, whole = chances.copy(), rows.weights[~cut].sum()
    for _ in range(_EM_STEPS):
        gained = np.nan_to_num(rows.weights / (observed @ masses), posinf=0) @ observed
        exposed = np.nan_to_num(rows.weights[cut] / (seen @ masses), posinf=0) @ seen + whole
        previous, masses = masses, masses * np.where(exposed > 0, gained / exposed, 1)
        if not whole:
            # Truncation hides how much lies in the last bin, so that comes from the fit.
            masses[:-1] *= levels[-1] / masses[:-1].sum()
        masses /= masses.sum()
        if np.abs(masses - previous).max() < _SETTLED:
            break
    heights = np.cumsum(masses)[:-1] * (1 if whole else levels[-1] / masses[:-1].sum())
    shown = np.minimum(heights, 1 - heights) > 0.1 / max(units, 1)
    edges = residual_family(family).quantile(np.log(levels), np.log1p(-levels), 0.0, 1.0)
    return edges[shown], heights[shown], "data (free bins)" if whole else "data (free bins, rescaled)"


def _in_bins(fit: FittedModel, rows: DoublyCensored, levels: Floats) -> Floats:
    """The fitted chance (rows, bins) of each bin, given what was seen."""
    found = np.zeros((rows.row_count, len(levels) + 1))
    own = fit.design.row_parameters(fit.estimate, rows.positions)
    for nodes in filled(rows, fit.design, fit.estimate, _RULE):
        params, shares = of_rows(own, nodes.rows), np.broadcast_to(nodes.shares, nodes.values.shape)
        if np.isinf(nodes.values).all():
            # Units with no onset ever fill the rest of the CDF evenly.
            ever = np.reshape(fit.family.ever_fails(*params), (-1, 1))
            np.add.at(
                found, nodes.rows, shares * np.diff(np.maximum(levels, ever), prepend=ever, append=1) / (1 - ever)
            )
        else:
            bins = np.searchsorted(np.log(levels), fit.family.tails(nodes.values.T, *params)[0].T)
            np.add.at(found, (nodes.rows[:, None], bins), shares)
    return found
