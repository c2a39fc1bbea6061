"""Numbers at the edge of what a float holds end in an answer, or in one of our errors."""

import numpy as np
import pytest

import qemfit

VALUES = qemfit.Intervals([1, 2, 3, 5, 8, 9], [1, 2, 3, 5, 8, 9])
X = np.array([1, 0.2, 0.3, 0.4, 0.5, 0.1])


@pytest.mark.parametrize("dist", ["weibull", "gamma"])
@pytest.mark.parametrize("unit", [1e299, 1e-299])
def test_a_covariates_unit_only_scales_its_coefficient_and_bounds(dist, unit):
    plain, scaled = (qemfit.regress(VALUES, dist, formula="x", covariates={"x": X * each}) for each in (1, unit))
    expected, found = (fit.confint(method="profile")["x"] for fit in (plain, scaled))
    assert scaled.coef["x"] * unit == pytest.approx(plain.coef["x"])
    assert np.array(found) * unit == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("unit", "message"), [(1e308, "Row 1: x is beyond the limit"), (1e-310, "varies by less")])
def test_a_covariate_beyond_that_is_refused(unit, message):
    with pytest.raises(qemfit.DataError, match=message):
        qemfit.regress(VALUES, formula="x", covariates={"x": X * unit})


@pytest.mark.parametrize("survivors", [1e18, 1e19])
def test_too_many_units_to_simulate(survivors):
    fit = qemfit.fit(qemfit.Intervals([1, 2, 3, 10], [1, 2, 3, None], [1, 1, 1, survivors]))
    found, profile = fit.quantile(0.1), fit.quantile(0.1, method="profile")
    assert (found.method, found.lower) == ("profile", profile.lower)
    for method in ("calibrated", "bootstrap"):
        with pytest.raises(qemfit.DataError, match="exactly"):
            fit.quantile(0.1, method=method)


def test_too_many_failures_to_count():
    with pytest.raises(qemfit.DataError, match="exactly"):
        qemfit.fit(qemfit.Intervals([1, 2, 3, 10], [1, 2, 3, None], [1e18] * 4)).forecast([5])
