"""A user's own function of the fitted distribution, by the same path as the built-in quantities."""

import math

import numpy as np
import pytest
from quantity_support import BELTS, LIVES, TIME_ON_TEST, weibull_profile_bounds
from scipy import stats

import qemfit

pytestmark = pytest.mark.filterwarnings("ignore::qemfit.QemfitWarning")


def ends(found):
    return found.estimate, found.lower, found.upper


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap", "calibrated"])
def test_a_quantile_written_as_a_function_has_the_built_in_bounds(method):
    fit = qemfit.fit(BELTS)
    own = fit.estimate(lambda life: life.ppf(0.1), method=method, within=(0, math.inf), resamples=200)
    assert own.method == method
    # The two calibrations share their random numbers, but not the point at which they simulate.
    close = 0.02 if method == "calibrated" else 1e-4
    assert ends(own) == pytest.approx(ends(fit.quantile(0.1, method=method, resamples=200)), rel=close)


def test_profile_bounds_on_a_quantity_of_no_list():
    found = qemfit.fit(BELTS).estimate(lambda life: life.std(), method="profile")
    expected = weibull_profile_bounds(lambda shape, scale: stats.weibull_min.std(shape, scale=scale))
    assert (found.lower, found.upper) == pytest.approx(expected, rel=1e-4)


def test_an_exponential_gives_a_function_its_exact_bounds():
    found = qemfit.fit(BELTS, "exponential").estimate(lambda life: -life.var(), plan={"stop": "failure"})
    means = 2 * TIME_ON_TEST / stats.chi2.ppf([0.025, 0.975], 2 * len(LIVES))
    assert (found.method, [found.lower, found.upper]) == ("exact", pytest.approx(-(means**2)))


def test_it_is_asked_at_covariates_by_group_and_of_a_comparison():
    def spread(life):
        return life.ppf(0.9) - life.ppf(0.1) if life.mean() > 0 else 0

    both = qemfit.Intervals([*LIVES, *2 * LIVES], [*LIVES, *2 * LIVES])
    lots, alone = np.repeat(["a", "b"], len(LIVES)), qemfit.fit(both[: len(LIVES)])
    expected = pytest.approx(spread(alone.distribution) * np.array([1, 2]), rel=1e-6)
    regression = qemfit.regress(both, formula="lot", covariates={"lot": lots})
    assert regression.estimate(spread, {"lot": ["a", "b"]}, method="wald").estimate == expected
    assert qemfit.fit_groups(both, by=lots).to_frame(ask=spread, method="wald")["spread"].to_numpy() == expected
    table = qemfit.compare(alone.data, ["weibull"]).tables(ask=spread, bounds="wald")["The spread"]
    assert table["Estimate"].to_numpy() * [1, 2] == expected


@pytest.mark.parametrize(
    ("function", "options", "reason"),
    [
        (lambda life: life.ppf([0.1, 0.9]), {}, "one number"),
        (lambda life: None, {}, "one number"),
        (lambda life: math.nan, {}, "gives nan at the estimate"),
        (lambda life: life.mean(), {"within": (0, 1)}, "from 0 to 1"),
        (lambda life: life.mean(), {"within": 5}, "the least and the greatest"),
        (lambda life: life.mean(), {"where": {"x": 1}}, "has none"),
        ("mean", {"within": (0, 1)}, "has its own range"),
    ],
)
def test_a_function_that_cannot_be_bounded_is_refused(function, options, reason):
    with pytest.raises(qemfit.DataError, match=reason):
        qemfit.fit(BELTS).estimate(function, **options)
