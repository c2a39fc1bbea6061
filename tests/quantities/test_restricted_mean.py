"""The mean of life capped at a time."""

import math

import numpy as np
import pytest
from quantity_support import BELTS, LIVES, value_of, weibull_profile_bounds
from scipy import special, stats

import qemfit


def weibull_area(shape, scale, to):
    return scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, (to / scale) ** shape)


@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 40])
@pytest.mark.parametrize("to", [1e-3, 50, 101, 1e6])
def test_the_weibull_at_any_cap(shape, to):
    found = value_of(f"restricted-mean(to={to})", "weibull", shape=shape, scale=100)
    assert found == pytest.approx(weibull_area(shape, 100, to), rel=1e-8)


def test_it_is_finite_where_the_mean_is_not_and_may_be_negative():
    assert value_of("restricted-mean(50)", "loglogistic", shape=1, scale=2) == pytest.approx(2 * math.log(26), rel=1e-8)
    cured = value_of("restricted-mean(500)", "cure:exponential", susceptible=0.3, scale=2)
    assert cured == pytest.approx(0.3 * 2 + 0.7 * 500, rel=1e-8)
    normal = -1 - 2 * (stats.norm.pdf(-0.5) - 0.5 * stats.norm.cdf(-0.5))
    assert value_of("restricted-mean(-1)", "normal", loc=0, scale=2) == pytest.approx(normal, rel=1e-8)


def test_profile_bounds():
    found = qemfit.fit(BELTS).estimate("restricted-mean(to=800)", method="profile")
    assert (found.lower, found.upper) == pytest.approx(weibull_profile_bounds(lambda *at: weibull_area(*at, 800)), 1e-4)


@pytest.mark.parametrize("method", ["wald", "auto"])
def test_no_bound_passes_the_cap(method):
    found = qemfit.fit(BELTS).estimate("restricted-mean(to=100)", method=method)
    assert 90 < found.lower < found.estimate < found.upper <= 100


def test_with_no_family_it_is_the_mean_of_the_capped_values():
    (figure,) = qemfit.run(
        qemfit.Analysis("turnbull", ask="restricted-mean(600)"), qemfit.Intervals(LIVES, LIVES)
    ).figures
    assert figure.bounds.estimate == pytest.approx(np.minimum(LIVES, 600).mean())


def test_a_cap_below_every_value_is_refused():
    with pytest.raises(qemfit.DataError, match="cap above 0"):
        qemfit.fit(BELTS).estimate("restricted-mean(to=0)")
