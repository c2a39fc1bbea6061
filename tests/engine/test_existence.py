import numpy as np
import pytest
from scipy import optimize, stats

import qemfit
from qemfit import Intervals, NoMaximumError
from qemfit.distributions import NAMES, resolve

SPREAD_FAMILIES = [name for name in NAMES if len(resolve(name).names) > 1]
FLAWED = {
    "no failures": Intervals([3, 8, 9, 20], [None] * 4),
    "nothing was detected": Intervals([None] * 4, [3, 8, 9, 20]),
    "share a point": Intervals([1, 2, 3, 4], [5, 6, 7, 8]),
    "single age": Intervals([None, 5], [5, None], [3, 4]),
}


@pytest.mark.parametrize("dist", [*SPREAD_FAMILIES, stats.t, stats.gengamma])
@pytest.mark.parametrize("reason", FLAWED)
def test_every_family_gives_the_reason(dist, reason):
    with pytest.raises(NoMaximumError, match=reason):
        qemfit.fit(FLAWED[reason], dist)


@pytest.mark.parametrize("reason", FLAWED)
def test_the_reason_survives_a_fixed_location_in_scipy(reason):
    with pytest.raises(NoMaximumError, match=reason):
        qemfit.fit(FLAWED[reason], stats.weibull_min, fixed={"loc": 0})


@pytest.mark.parametrize("dist", ["weibull", "normal", "laplace", "gamma", "gengamma", "weibull3"])
def test_an_unchanging_failed_fraction_has_no_maximum(dist):
    ages = [0.1, 0.3, 0.7, 0.9]
    data = Intervals([None] * 4 + ages, ages + [None] * 4, [3, 6, 9, 3, 7, 14, 21, 7])
    with pytest.raises(NoMaximumError, match="does not rise"):
        qemfit.fit(data, dist)


def test_a_fraction_that_barely_rises_is_fitted_through_both_points():
    data = Intervals([None, 10, None, 30], [10, None, 30, None], [300, 700, 310, 690])
    for dist in ("weibull", "lognormal", "normal", "laplace", "gamma"):
        assert qemfit.fit(data, dist).distribution.cdf([10, 30]) == pytest.approx([0.3, 0.31], abs=1e-7)


def test_the_way_forward_works():
    with pytest.raises(NoMaximumError, match=r"fixed=\{'shape': \.\.\.\}.*exponential"):
        qemfit.fit(FLAWED["single age"])
    assert qemfit.fit(FLAWED["single age"], fixed={"shape": 2}).params["scale"] == pytest.approx(
        5 / np.log(7 / 4) ** 0.5
    )


def test_a_row_with_no_units_decides_nothing():
    with pytest.raises(NoMaximumError, match="no failures"):
        qemfit.fit(Intervals([1, 5], [2, None], [0, 9]))


def test_a_fixed_location_can_leave_the_scale_without_a_maximum():
    with pytest.raises(NoMaximumError):
        qemfit.fit(Intervals([1, 2], [5, 6]), "normal", fixed={"loc": 3})
    both_sides = Intervals([-1, -1, 1], [None] * 3)
    expected = 1 / stats.norm.ppf(2 / 3)
    assert qemfit.fit(both_sides, "normal", fixed={"loc": 0}).params["scale"] == pytest.approx(expected)


@pytest.mark.parametrize("dist", ["normal", "logistic", "laplace", "gumbel_max"])
def test_late_entry_more_spread_than_an_exponential_runs_off(dist):
    values = np.array([0, 0, 0, 0.2, 0.3, 1, 9])
    with pytest.raises(NoMaximumError, match="truncation"):
        qemfit.fit(Intervals(values, values, truncated_below=0), dist)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "gamma", "exponential"])
def test_values_that_crowd_the_top_of_their_window_run_off(dist):
    values = np.array([0.5, 6, 8, 9, 9.5, 9.9])
    with pytest.raises(NoMaximumError, match="grows"):
        qemfit.fit(Intervals(values, values, truncated_above=10), dist)


def test_a_truncated_normal_just_short_of_an_exponential_is_fitted():
    values = stats.expon.ppf((np.arange(200) + 0.5) / 200)
    fit = qemfit.fit(Intervals(values, values, truncated_below=0), "normal")
    loc, scale = fit.params.values()
    # In an exponential family, the maximum matches the first two moments.
    fitted = stats.truncnorm(-loc / scale, np.inf, loc, scale)
    assert loc / scale < -5
    assert (fitted.mean(), fitted.std()) == pytest.approx((values.mean(), values.std()), rel=1e-6)


def test_intervals_that_only_touch_can_have_a_maximum_under_truncation():
    entries = np.array([1.0, 1, 4, 4])
    data = Intervals([None, 5, None, 5], [5, None, 5, None], [6, 4, 3, 7], truncated_below=entries)
    survival = qemfit.fit(data).distribution.sf
    assert survival(5) / survival([1, 4]) == pytest.approx([0.4, 0.7])


def test_a_flat_laplace_stretch_gives_its_middle():
    assert qemfit.fit(Intervals([1, 5], [2, 9]), "laplace").params["loc"] == 3.5
    values = np.array([1.0, 2, 7, 20, 21])
    assert qemfit.fit(Intervals(values, values), "laplace").params == pytest.approx({"loc": 7, "scale": 7.6}, rel=1e-12)


def test_a_small_laplace_peak_beside_an_endless_plateau_is_found():
    rng = np.random.default_rng(8)
    entries = rng.uniform(-4, 0, 25)
    values = np.append(rng.uniform(0.5, 2, 24), 90)
    data = Intervals(values, values, truncated_below=entries)

    def best_at(loc):
        def loss(log_scale):
            frozen = stats.laplace(loc, np.exp(log_scale))
            return np.sum(frozen.logsf(entries) - frozen.logpdf(values))

        return -optimize.minimize_scalar(loss, bounds=(-1, 4), method="bounded").fun

    assert qemfit.fit(data, "laplace").loglik >= max(map(best_at, [-9, *np.sort(values)[:4]])) - 1e-9


@pytest.mark.parametrize("outlier", [300, 1110, 30_000])
def test_a_laplace_peak_far_narrower_than_the_scale_is_found(outlier):
    entries, first = np.array([0.09, -1.44, -0.3, -0.03]), 0.0
    data = Intervals([outlier, 0.26, 0.32, first], [outlier, None, 1.48, first], truncated_below=entries)

    def best_at(loc):
        def loss(log_scale):
            frozen = stats.laplace(loc, np.exp(log_scale))
            censored = np.log(frozen.sf([0.26, 0.32]) - frozen.sf([np.inf, 1.48]))
            return frozen.logsf(entries).sum() - frozen.logpdf([outlier, first]).sum() - censored.sum()

        return -optimize.minimize_scalar(loss, bounds=(2, 12), method="bounded", options={"xatol": 1e-8}).fun

    assert best_at(first) > best_at(-9) + 1e-8
    fit = qemfit.fit(data, "laplace")
    assert fit.params["loc"] == pytest.approx(first, abs=1e-9)
    assert fit.loglik == pytest.approx(best_at(first), abs=1e-9)


def windowed_gamma_loglik(data, shape, scale):
    cdf = stats.gamma(shape, scale=scale).cdf
    low, high = np.maximum(data.lower, data.truncated_below), np.minimum(data.upper, data.truncated_above)
    return np.log((cdf(high) - cdf(low)) / (cdf(data.truncated_above) - cdf(data.truncated_below))).sum()


def test_a_truncated_gamma_that_rises_past_its_first_peak_has_no_maximum():
    data = Intervals(
        [60, 446, 272, None, None, None, 156, None, None],
        [None, None, None, 455, 357, 362, None, 1070, 217],
        truncated_below=[15.2, 0.96, 6.6, 0.03, 1.8, 0.15, 10.7, 19, 23.6],
        truncated_above=[1645, 4271, 1653, 1728, 1672, 1480, 2107, 1730, 1594],
    )
    peak, valley, beyond = (windowed_gamma_loglik(data, *at) for at in [(2.2, 148), (0.52, 1000), (0.215, 1e9)])
    assert valley < peak < beyond
    with pytest.raises(NoMaximumError, match="scale grows without limit"):
        qemfit.fit(data, "gamma")
    groups = qemfit.fit_groups(data[[*range(9)] * 2], "gamma", by=["a"] * 9 + ["b"] * 9)
    assert list(groups.failures) == ["a", "b"]


def test_the_higher_of_a_truncated_gammas_two_peaks_is_found():
    data = Intervals(
        [None, None, 3.642, None, 3.491, 3.491, None],
        [3.491, 3.642, None, 3.642, None, None, 3.642],
        truncated_below=[1.339, 1.123, 1.424, 1.05, 0.849, 1.203, 1.193],
        truncated_above=[4.975, 4.831, 6.97, 4.216, 4.823, 4.439, 5.486],
    )
    # The bounded search holds the mean near the inspections, where the narrow peak is.
    narrow = optimize.minimize(
        lambda at: -windowed_gamma_loglik(data, np.exp(at[0]), at[1] / np.exp(at[0])),
        [6, 3.55],
        bounds=[(4, 8), (3.4, 3.7)],
        tol=1e-13,
    )
    assert qemfit.fit(data, "gamma").loglik == pytest.approx(-narrow.fun, abs=1e-7)


@pytest.mark.parametrize("q", [-30, -8, 8, 30])
def test_sigma_reaches_the_data_when_mu_and_q_are_fixed(q):
    # q(log x - mu)/sigma = u is the log of a gamma variable, whose likelihood equation is u(exp(u) - 1) = q².
    values = np.full(3, np.exp(np.sign(q)))
    u = optimize.brentq(lambda u: u * np.expm1(u) - q**2, 0, 20)
    fit = qemfit.fit(qemfit.Intervals(values, values), "gengamma", fixed={"mu": 0, "q": q})
    assert fit.params["sigma"] == pytest.approx(abs(q) / u, rel=1e-6)


def test_q_sets_the_level_of_a_flat_curve_when_mu_is_fixed():
    data = qemfit.Intervals([0.71, 0, 0], [None, 0.68, 0.67], [31, 1, 1])
    with pytest.raises(qemfit.NoMaximumError, match="does not rise with age"):
        qemfit.fit(data, "gengamma", fixed={"mu": 0})
