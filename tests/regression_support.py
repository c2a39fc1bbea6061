"""Simulated regressions, and their log-likelihood by SciPy's distributions alone."""

from pathlib import Path

import numpy as np
from scipy import stats

import qemfit

ACCELERATED = Path(__file__).parents[1] / "examples" / "accelerated.csv"
LAWS = {
    "weibull": stats.gumbel_l,
    "exponential": stats.gumbel_l,
    "rayleigh": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
    "normal": stats.norm,
    "logistic": stats.logistic,
    "laplace": stats.laplace,
    "gumbel_min": stats.gumbel_l,
    "gumbel_max": stats.gumbel_r,
}
POSITIVE = tuple(LAWS)[:5]


def simulated(dist="weibull", rows=60, *, truncated=False, seed=0):
    """Every kind of row, with counts; and the covariates x and g."""
    generator = np.random.default_rng(seed)
    x, g = generator.normal(size=rows), np.array(["A", "B"])[np.arange(rows) % 2]
    y = 2 + 0.5 * x + 0.4 * (g == "B") + 0.6 * LAWS[dist].rvs(size=rows, random_state=generator)
    kind, visit = generator.integers(3, size=rows), generator.normal(2, 1, rows)
    lower = np.select([kind == 0, kind == 1, visit < y], [y, np.floor(y), visit], -np.inf)
    upper = np.select([kind == 0, kind == 1, visit < y], [y, np.floor(y) + 1, np.inf], visit)
    back, window = np.exp if dist in POSITIVE else np.asarray, {}
    if truncated:
        window = {
            "truncated_below": back(np.where(lower > 1, 0.9, -np.inf)),
            "truncated_above": back(np.where(upper < 3.5, 4.5, np.inf)),
        }
    return qemfit.Intervals(back(lower), back(upper), generator.integers(1, 4, rows), **window), {"x": x, "g": g}


def matrix(table):
    return np.column_stack([np.ones(len(table["x"])), table["g"] == "B", table["x"]])


def loglik(data, dist, loc, sigma):
    law, log = LAWS[dist], dist in POSITIVE
    with np.errstate(all="ignore"):

        def z(values):
            return ((np.log(np.maximum(values, 0)) if log else values) - loc) / sigma

        density = law.logpdf(z(data.lower)) - np.log(sigma) - (np.log(data.lower) if log else 0)
        each = np.where(data.lower == data.upper, density, np.log(law.sf(z(data.lower)) - law.sf(z(data.upper))))
        if data.truncated:
            each -= np.log(law.sf(z(data.truncated_below)) - law.sf(z(data.truncated_above)))
    return data.counts @ each
