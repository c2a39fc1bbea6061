import mpmath
import numpy as np
import pytest
from scipy import stats

import qemfit
from qemfit import Intervals

INF = np.inf
DATA = Intervals([0, 1, 2, 3, 30, 0], [0.5, 2.5, 2, INF, INF, 4], truncated_below=[0, 0, 0, 0, 0, 1])
ENDS = [(0, 0.5), (1, 2.5), (2, 2), (3, INF), (30, INF), (1, 4)]
DENSITIES = [
    ("weibull", {"shape": 0.6, "scale": 2}, lambda x: x**-0.4 * mpmath.exp(-((x / 2) ** 0.6))),
    ("gamma", {"shape": 3, "scale": 2}, lambda x: x**2 * mpmath.exp(-x / 2)),
    ("lognormal", {"meanlog": 0, "sdlog": 1}, lambda x: mpmath.exp(-(mpmath.log(x) ** 2) / 2) / x),
    ("loglogistic", {"shape": 2, "scale": 1}, lambda x: x / (1 + x**2) ** 2),
    ("laplace", {"loc": 2, "scale": 1}, lambda x: mpmath.exp(-abs(x - 2))),
    ("normal", {"loc": 1, "scale": 3}, lambda x: mpmath.exp(-((x - 1) ** 2) / 18)),
]


def integral(function, low, high):
    with mpmath.workdps(30):
        return mpmath.quad(function, [low, *(cut for cut in (2, 35) if low < cut < high), high])


@pytest.mark.parametrize(("dist", "params", "density"), DENSITIES)
def test_means_and_quantiles_against_quadrature(dist, params, density):
    fit = qemfit.fit(DATA, dist, fixed=params)
    for (low, high), mean, quartile in zip(ENDS, fit.conditional_mean(), fit.conditional_quantile(0.25), strict=True):
        if low == high:
            assert mean == quartile == low
            continue
        mass = integral(density, low, high)
        assert mean == pytest.approx(float(integral(lambda x: x * density(x), low, high) / mass), rel=1e-7)
        assert float(integral(density, low, quartile) / mass) == pytest.approx(0.25, rel=1e-7)


def test_a_tail_with_no_mean():
    heavy = qemfit.fit(DATA, "loglogistic", fixed={"shape": 0.8, "scale": 1}).conditional_mean()
    assert (heavy == INF).tolist() == [False, False, False, True, True, False]
    cauchy = qemfit.fit(Intervals([None, 0, 1], [0, 1, None]), stats.cauchy, fixed={"loc": 0, "scale": 1})
    assert cauchy.conditional_mean() == pytest.approx([-INF, np.log(4) / np.pi, INF])


def test_a_tail_that_barely_has_a_mean():
    fit = qemfit.fit(Intervals([3], [INF]), stats.pareto, fixed={"b": 1.01, "loc": 0, "scale": 1})
    assert fit.conditional_mean() == pytest.approx([303], rel=1e-6)


def test_hazard_and_next_period_far_in_the_tail():
    fit = qemfit.fit(DATA, fixed={"shape": 2, "scale": 1})
    assert fit.hazard([0.5, 100]).estimate == pytest.approx([1, 200])
    assert fit.failure_probability(100, 1e-3).estimate == pytest.approx(-np.expm1(-0.200001))
