"""Answers for the quantities' tests, worked out without qemfit."""

import numpy as np
from scipy import optimize, stats

import qemfit
from qemfit.quantities.ask import Ask

LIVES = np.array([212, 340, 415, 488, 560, 633, 701, 790, 905, 1130.0])
SURVIVORS = np.array([600, 950, 950, 1200.0])
BELTS = qemfit.Intervals([*LIVES, *SURVIVORS], [*LIVES, *[None] * len(SURVIVORS)])
TIME_ON_TEST = LIVES.sum() + SURVIVORS.sum()


def value_of(text, dist, **params):
    """The quantity under a family whose parameters are all held."""
    ends = qemfit.Intervals([None], [1e6])
    return qemfit.fit(ends, dist, fixed=params).estimate(text).estimate


def weibull_profile_bounds(function, level=0.95):
    """The extremes of function(shape, scale) on the rim of the belts' likelihood region, walked by angle."""

    def loglik(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return law.logpdf(LIVES).sum() + law.logsf(SURVIVORS).sum()

    best = optimize.minimize(lambda logs: -loglik(logs), [0.7, 6.7], method="Nelder-Mead", tol=1e-11)
    floor = -best.fun - stats.chi2.ppf(level, 1) / 2

    def on_rim(angle):
        way = np.array([np.cos(angle), np.sin(angle)])
        return function(*np.exp(best.x + optimize.brentq(lambda r: loglik(best.x + r * way) - floor, 0, 2) * way))

    angles = np.linspace(0, 2 * np.pi, 17)
    values = np.array([on_rim(angle) for angle in angles])

    def extreme(sign):
        near = angles[np.argmax(sign * values)] + np.array([-0.4, 0.4])
        return -sign * optimize.minimize_scalar(lambda angle: -sign * on_rim(angle), bounds=near).fun

    return extreme(-1), extreme(1)


def sample_ask(kind):
    """An ask of any kind that suits the belts, so that a new kind needs no entry here."""
    ages = iter([400.0, 700.0, 900.0])
    by_unit = {"share": lambda: 0.2, "label": lambda: "wear", "data": lambda: next(ages), "": lambda: 2.0}
    return Ask(kind, tuple(by_unit[each.range.unit]() for each in kind.arguments.values()))
