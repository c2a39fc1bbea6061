import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import qemfit
from qemfit import DataError, Intervals, datasets
from qemfit.inference.goodness import chi_square_tail

INF = np.inf


def check(data, dist="weibull", **options):
    return qemfit.fit(data, dist, **options).goodness_of_fit()


def deviance(observed, expected):
    return 2 * stats.entropy(observed, expected) * np.sum(observed)


def binomial_deviance(failed, at_risk, chances):
    return sum(deviance([d, n - d], [p, 1 - p]) for d, n, p in zip(failed, at_risk, chances, strict=True))


def survivors(n, seed=0, lives=None):
    rng = np.random.default_rng(seed)
    lives, ends = rng.weibull(1.5, n) if lives is None else lives, 1.5 * rng.weibull(1.5, n)
    return Intervals.from_failures(np.minimum(lives, ends), lives <= ends)


def test_the_cracked_parts_fit_poorly():
    found = check(datasets.cracks())
    assert (found.test, round(found.statistic, 2), found.df) == ("likelihood ratio", 29.50, 6)
    assert found.to_dict()["p_value"] == pytest.approx(stats.chi2.sf(found.statistic, 6))


def test_a_row_per_unit_is_the_same_as_counts():
    data = datasets.cracks()
    units = data[np.repeat(np.arange(len(data)), data.counts.astype(int))]
    assert check(Intervals(units.lower, units.upper)).statistic == pytest.approx(29.4987, abs=1e-4)


def test_empty_bins_count_though_they_have_no_row():
    fit = qemfit.fit(Intervals([1, 2, 4, 5], [2, 3, 5, 6], [90, 30, 30, 90]), "normal")
    expected = np.diff(fit.distribution.cdf([-INF, 1, 2, 3, 4, 5, 6, INF]))
    found = fit.goodness_of_fit()
    assert (found.statistic, found.df) == (pytest.approx(deviance([0, 90, 30, 0, 30, 90, 0], expected)), 4)


def test_an_end_bin_where_nothing_is_expected_adds_no_freedom():
    assert check(Intervals([-9, -1, 0, 1], [-1, 0, 1, 9], [16, 34, 30, 20]), "normal").df == 1


def test_a_life_table_with_withdrawals_and_late_entry():
    data = Intervals(
        [0, 1, 1, 2, 2, 3, 4, 2, 4],
        [1, INF, 2, INF, 3, 4, INF, 3, INF],
        [20, 15, 30, 10, 25, 12, 28, 9, 11],
        truncated_below=[0] * 7 + [2, 2],
    )
    fit = qemfit.fit(data)
    chances = -np.expm1(np.diff(fit.distribution.logsf([0, 1, 2, 3, 4])))
    found = fit.goodness_of_fit()
    assert found.df == 2
    assert found.statistic == pytest.approx(binomial_deviance([20, 30, 34, 12], [140, 105, 85, 51], chances))


def test_bins_truncated_above():
    fit = qemfit.fit(Intervals([0, 1, 2, 3], [1, 2, 3, 4], [50, 25, 22, 9], truncated_above=4), "exponential")
    found, expected = fit.goodness_of_fit(), np.diff(fit.distribution.cdf(range(5)))
    assert (found.statistic, found.df) == (pytest.approx(deviance([50, 25, 22, 9], expected)), 2)


def test_one_inspection_at_shared_ages():
    ages, failed = [1, 2, 3, 4], np.array([8, 25, 27, 41])
    fit = qemfit.fit(Intervals([0] * 4 + ages, ages + [INF] * 4, [*failed, *(50 - failed)]))
    found, chances = fit.goodness_of_fit(), fit.distribution.cdf(ages)
    assert (found.statistic, found.df) == (pytest.approx(binomial_deviance(failed, [50] * 4, chances)), 2)


def test_with_one_freedom_the_score_test_of_sparse_bins_is_pearsons_on_the_life_table():
    counts = np.array([3, 2, 6, 3])
    fit = qemfit.fit(Intervals([0, 1, 2, 3], [1, 2, 3, INF], counts))
    expected = np.array([14, 11, 9]) * (chances := -np.expm1(np.diff(fit.distribution.logsf(range(4)))))
    pearson = ((counts[:3] - expected) ** 2 / (expected * (1 - chances))).sum()
    found = fit.goodness_of_fit()
    assert (found.test, found.df, found.statistic) == ("smooth score", 1, pytest.approx(pearson, rel=1e-5))


@pytest.mark.parametrize(
    ("data", "dist", "reason"),
    [
        (Intervals([0, 1, 2], [1, 2, INF], [30, 40, 30]), "weibull", "no degrees of freedom"),
        (Intervals([0, 1, 2], [1, 2, INF], [4, 4, 3]), "weibull", "no degrees of freedom"),
        (Intervals.from_failures([1, 2, 3, 4], [1, 1, 1, 0], [1, 1, 1, 99]), "weibull", "too few failures"),
        (Intervals(range(1, 30), range(1, 30)), stats.uniform, "edge"),
    ],
)
def test_no_test_is_made_up(data, dist, reason):
    with pytest.raises(DataError, match=reason):
        check(data, dist)


def test_the_smooth_test_ignores_units_direction_and_notation():
    data = survivors(80)
    expected = pytest.approx(check(data).statistic, rel=1e-4)
    assert check(Intervals(data.lower * 1e80, data.upper * 1e80)).statistic == expected
    assert check(Intervals(-np.log(data.upper), -np.log(data.lower)), "gumbel_max").statistic == expected
    assert check(data, stats.weibull_min, fixed={"loc": 0}).statistic == expected
    doubled = check(Intervals(data.lower, data.upper, 2)).statistic
    assert doubled / 2 == expected


def test_true_models_give_uniform_p_values():
    assert stats.kstest([check(survivors(60, seed)).p_value for seed in range(200)], "uniform").pvalue > 0.01


def test_many_rows_tell_the_right_family_from_the_wrong():
    data = survivors(40_000)
    assert check(data).p_value > 0.01
    assert check(data, "gamma").p_value < 1e-6
    assert check(data, fixed={"shape": 1.4, "scale": 1}).p_value < 1e-6


@pytest.mark.parametrize("df", [1, 2, 3, 6, 41, 3000])
def test_the_chi_square_tail(df):
    for statistic in (0, 1e-3, df, 2 * df + 50):
        assert chi_square_tail(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-9, abs=0)


def test_the_weibull_path_needs_no_scipy():
    code = (
        "import sys, qemfit; qemfit.fit(qemfit.datasets.cracks()).goodness_of_fit(); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
