"""The life left to a survivor."""

import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from quantity_support import BELTS, LIVES, SURVIVORS, value_of, weibull_profile_bounds
from scipy import stats

import qemfit


def weibull_mean_left(shape, scale, age):
    hazard = mp.mpf(age / scale) ** shape
    return float(scale / shape * mp.exp(hazard) * mp.gammainc(1 / mp.mpf(shape), hazard))


@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 40])
@pytest.mark.parametrize("hazard", [0, 1e-9, 0.5, 30, 2000])
def test_the_weibull_mean_at_any_age(shape, hazard):
    age = 100 * hazard ** (1 / shape)
    found = value_of(f"remaining-life(age={age!r})", "weibull", shape=shape, scale=100)
    assert found == pytest.approx(weibull_mean_left(shape, 100, age), rel=1e-8)


def test_means_in_closed_form():
    z, sigma = 1.5, 3
    lognormal = math.exp(sigma**2 / 2) * stats.norm.sf(z - sigma) / stats.norm.sf(z) - math.exp(z * sigma)
    found = value_of(f"remaining-life({math.exp(z * sigma)})", "lognormal", meanlog=0, sdlog=sigma)
    assert found == pytest.approx(lognormal, rel=1e-7)
    normal = 2 * (stats.norm.pdf(-z) / stats.norm.sf(-z) + z)
    assert value_of("remaining-life(-3)", "normal", loc=0, scale=2) == pytest.approx(normal, rel=1e-8)
    assert value_of("remaining-life(3)", "weibull3", shape=1, scale=2, threshold=10) == pytest.approx(9, rel=1e-8)


def test_a_power_law_tail_that_barely_has_a_mean():
    area = mp.betainc(1 - 1 / mp.mpf("1.05"), 1 / mp.mpf("1.05"), 0, 0.5) / 1.05
    assert value_of("remaining-life(1)", "loglogistic", shape=1.05, scale=1) == pytest.approx(2 * area, rel=1e-7)
    assert value_of("remaining-life(1)", "loglogistic", shape=0.95, scale=1) == math.inf


def test_a_mixture_with_a_wide_gap():
    fit = qemfit.fit(qemfit.Intervals(*[[*LIVES / 100, *LIVES + 1e4]] * 2), "weibull+weibull")
    left = [
        (weight * part.sf(5), weibull_mean_left(*part.args, part.kwds["scale"], 5))
        for weight, part in zip(fit.weights, fit.components, strict=True)
    ]
    expected = np.average([mean for _, mean in left], weights=[share for share, _ in left])
    assert fit.estimate("remaining-life(5)", method="wald").estimate == pytest.approx(expected, rel=1e-8)


def test_profile_bounds_on_the_mean_and_on_a_quantile():
    def tenth(shape, scale):
        return scale * ((500 / scale) ** shape - math.log(0.9)) ** (1 / shape) - 500

    for ask, function in {"age=500": lambda *at: weibull_mean_left(*at, 500), "age=500, p=0.1": tenth}.items():
        found = (fit := qemfit.fit(BELTS)).estimate(f"remaining-life({ask})", method="profile")
        assert found.estimate == pytest.approx(function(*fit.params.values()), rel=1e-8)
        assert (found.lower, found.upper) == pytest.approx(weibull_profile_bounds(function), rel=1e-4)


def test_an_exponential_forgets_its_age():
    fit = qemfit.fit(BELTS, "exponential")
    for left, whole in (
        (fit.estimate("remaining-life(700)"), fit.mean()),
        (fit.estimate("remaining-life(700, 0.1)"), fit.quantile(0.1)),
    ):
        assert (left.method, left.lower, left.upper) == (
            "exact",
            pytest.approx(whole.lower),
            pytest.approx(whole.upper),
        )


def test_in_a_cure_model_a_quantile_is_bounded_where_its_chance_is():
    fit = qemfit.fit(qemfit.read(Path(__file__).parents[2] / "examples" / "cure.csv"), "cure:weibull")
    assert fit.estimate("remaining-life(5)").estimate == fit.estimate("remaining-life(5, 0.5)").lower == math.inf
    found = fit.estimate("remaining-life(5, 0.19)")
    assert found.upper_open
    assert fit.failure_probability(5, found.lower).upper == pytest.approx(0.19, abs=1e-4)


def test_with_no_failures_it_is_that_of_the_shortest_life():
    data = qemfit.Intervals(SURVIVORS, [None] * len(SURVIVORS))
    (figure,) = qemfit.run(qemfit.Analysis(fixed={"shape": 2}, ask="remaining-life(500)"), data).figures
    scale = math.sqrt((SURVIVORS**2).sum() / -math.log(0.05))
    assert (figure.bounds.side, figure.bounds.lower) == ("lower", pytest.approx(weibull_mean_left(2, scale, 500)))


def test_an_age_that_no_unit_reaches_is_refused():
    with pytest.raises(qemfit.DataError, match="no unit lasts so long"):
        value_of("remaining-life(3)", "scipy.uniform", loc=0, scale=2)
