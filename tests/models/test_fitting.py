import pickle

import numpy as np
import pytest

import qemfit
from qemfit import Intervals, datasets


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": "wiebull"}, "Did you mean 'weibull'"),
        ({"dist": 3}, "not a family"),
        ({"method": "newton"}, "auto, em, mcem, qem"),
        ({"fixed": {"beta": 2}}, "no parameter 'beta'. Use shape, scale"),
        ({"fixed": {"shape": -1}}, "between 0 and inf"),
        ({"fixed": 2}, "map names to values"),
        ({"start": {"shape": "big"}}, "shape is 'big'"),
        ({"method": "qem", "nodes": 0}, "from 1 to 1,000,000"),
        ({"method": "qem", "nodes": 10**12}, "from 1 to 1,000,000"),
        ({"method": "mcem", "nodes": 2.5}, "whole number"),
        ({"method": "qem", "rule": "simpson"}, "midpoint or tanh-sinh"),
        ({"method": "qem", "tol": 0}, "between 0 and 1"),
        ({"method": "qem", "iterations": -1}, "iterations"),
        ({"method": "mcem", "seed": -1}, "seed"),
        ({"nodes": 100}, "no effect on method 'auto'"),
    ],
)
def test_a_bad_option_names_the_remedy(options, message):
    with pytest.raises(qemfit.DataError, match=message):
        qemfit.fit(datasets.cracks(), **options)


@pytest.mark.parametrize(("lower", "upper"), [(0, 0), (-1, -1), (-1, 3), (None, 0), (-2, None)])
def test_a_value_outside_the_support_names_its_row(lower, upper):
    with pytest.raises(qemfit.DataError, match=r"Row 3: .* outside the support of weibull.*normal"):
        qemfit.fit(Intervals([1, 2, lower], [1, 4, upper]))


def test_bare_arrays_are_refused():
    with pytest.raises(qemfit.DataError, match=r"qemfit\.Intervals\(lower, upper\)"):
        qemfit.fit([1, 2, 3])


def test_zero_is_an_open_end_only_for_a_positive_family():
    zero, opened = (Intervals([end, 1, 2], [1, 2, 4]) for end in (0, None))
    assert qemfit.fit(zero).params == qemfit.fit(opened).params
    assert qemfit.fit(zero, "normal").loglik < qemfit.fit(opened, "normal").loglik


def test_with_every_parameter_fixed_the_fit_is_the_likelihood():
    fit = qemfit.fit(datasets.leukemia(), "exponential", fixed={"scale": 30})
    assert fit.loglik == pytest.approx(-9 * np.log(30) - 359 / 30)
    assert fit.aic == -2 * fit.loglik


def test_information_criteria_count_units_and_free_parameters():
    fit = qemfit.fit(datasets.cracks())
    assert (fit.aic, fit.bic) == pytest.approx((4 + 2 * 309.6684089279, 2 * np.log(167) + 2 * 309.6684089279))


def test_fits_and_errors_cross_between_processes():
    fit = qemfit.fit(datasets.cracks(), "gamma")
    error = pickle.loads(pickle.dumps(qemfit.ConvergenceError("short", fit)))
    assert (str(error), error.fit.se) == ("short", fit.se)


def test_a_rounded_zero_is_within_a_positive_support():
    rounded, opened = (Intervals([end, 0.5, 1.5], [0.5, 1.5, 2.5]) for end in (-0.5, None))
    assert qemfit.fit(rounded).params == qemfit.fit(opened).params
