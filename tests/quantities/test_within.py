"""The chance of a value between two limits."""

import math

import numpy as np
import pytest
from quantity_support import BELTS, LIVES, SURVIVORS, TIME_ON_TEST, value_of, weibull_profile_bounds
from scipy import stats

import qemfit


def test_it_keeps_its_digits_far_in_a_tail():
    assert value_of("within(300, 301)", "exponential", scale=1) == pytest.approx(math.exp(-300) * -math.expm1(-1), 1e-9)
    assert value_of("within(-1, 1)", "normal", loc=0, scale=1) == pytest.approx(math.erf(0.5**0.5), rel=1e-12)


def test_profile_bounds():
    found = qemfit.fit(BELTS).estimate("within(low=500, high=1100)", method="profile")
    expected = weibull_profile_bounds(lambda shape, scale: np.ptp(stats.weibull_min.cdf([500, 1100], shape, 0, scale)))
    assert (found.lower, found.upper) == pytest.approx(expected, rel=1e-4)


def test_its_peak_is_the_upper_bound_when_that_lies_between_the_bounds_on_life():
    found = qemfit.fit(BELTS, "exponential").estimate("within(700, 1400)", plan={"stop": "failure"})
    means = 2 * TIME_ON_TEST / stats.chi2.ppf([0.025, 0.975], 2 * len(LIVES))
    # u - u² is greatest at u = 1/2.
    assert (found.lower, found.upper) == pytest.approx((min(np.exp(-700 / means) - np.exp(-1400 / means)), 0.25))


def test_limits_in_the_wrong_order_are_refused_for_groups_too():
    for by in (None, ["a", "b"] * 7):
        result = qemfit.fit_groups(BELTS, by=by) if by else qemfit.fit(BELTS)
        with pytest.raises(qemfit.DataError, match="wrong order"):
            result.summary(ask="within(9, 5)")


def test_a_bound_on_life_sets_none_on_it():
    data = qemfit.Intervals(SURVIVORS, [None] * len(SURVIVORS))
    with pytest.raises(qemfit.DataError, match="sets none on the share between"):
        qemfit.zero_failure_bound(data, "exponential").summary(ask="within(5, 9)")
