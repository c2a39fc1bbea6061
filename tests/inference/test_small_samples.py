"""Exact and calibrated bounds and tests. The data are simulated, and the answers come from SciPy or from invariance."""

import numpy as np
import pytest
from scipy import optimize, stats

import qemfit
from qemfit import DataError, Intervals, QemfitWarning, kernel
from qemfit.display.summary import as_text
from qemfit.display.views import describe
from qemfit.inference.calibration.simulation import NumpySimulator
from qemfit.inference.quantity import Population
from qemfit.models.fits.estimate import fitted_model
from qemfit.quantities.ask import Ask
from qemfit.quantities.questions import Questions

INF, RNG = np.inf, np.random.default_rng(1)
SIX = np.array([0.8, 1.5, 2.4, 3.1, 5.2, 9.7])
LIVES, ENDS = np.sort(100 * RNG.weibull(1.5, 20)), 100 * RNG.random(20)


def complete(values):
    return Intervals(values, values)


def censored(ends, lives=LIVES):
    return Intervals.from_failures(np.minimum(lives, ends), lives <= ends)


def inspected(visits):
    before = visits < LIVES[:, None]
    return Intervals(np.where(before, visits, 0).max(axis=1), np.where(before, INF, visits).min(axis=1))


def non_detects(limits):
    return Intervals(np.where(limits > LIVES, -INF, LIVES), np.maximum(LIVES, limits))


def ends(found):
    return [found.lower, found.upper]


def calibrator(fit, plan=None):
    return fitted_model(fit).uncertainty.calibrator(plan)


STUDIES = {
    "every value is measured": complete(LIVES),
    "stopped at failure 4": censored(LIVES[3]),
    "withdrawn at set failures": Intervals.from_failures([3, 3, 5, 8, 9, 9], [1, 0, 1, 1, 1, 0], [1, 4, 1, 1, 1, 6]),
    "stopped at a set time, 50": censored(50),
    "censored at random": censored(ENDS),
    "the detection limit is 50": non_detects(50),
    "detection limits vary": non_detects(np.resize([30, 60], 20)),
    "at the same times": inspected(20.0 * np.arange(1, 6)[None]),
    "at its own times": inspected(RNG.uniform(4, 36, (20, 5)).cumsum(axis=1)),
    "inspected once": inspected(2 * ENDS[:, None]),
}


def test_a_complete_lognormal_sample_has_exact_bounds():
    fit, logs = qemfit.fit(complete(SIX), "lognormal"), np.log(SIX)
    mean, error, tails = logs.mean(), stats.sem(logs), [0.025, 0.975]
    assert fit.confint()["meanlog"] == pytest.approx(mean + error * stats.t.ppf(tails, 5))
    assert fit.confint()["sdlog"] == pytest.approx(np.sqrt(6 * logs.var() / stats.chi2.isf(tails, 5)))
    found = fit.quantile(0.95)
    assert np.log(ends(found)) == pytest.approx(mean + error * stats.nct.ppf(tails, 5, stats.norm.ppf(0.95) * 6**0.5))
    assert [fit.sf(found.upper).upper, fit.cdf(found.lower).upper] == pytest.approx([0.05, 0.95], rel=1e-5)
    assert (found.method, fit.sf(3).method, fit.mean().method) == ("exact", "exact", "calibrated")


def test_a_normal_regression_has_the_bounds_and_tests_of_least_squares():
    x, y = np.arange(8.0), 1000 + np.array([0.3, 0.1, 1.4, 0.2, 1.9, 0.8, 2.6, 1.1])
    fit, line = qemfit.regress(complete(y), "normal", formula="x", covariates={"x": x}), stats.linregress(x, y)
    t = stats.t.ppf([0.025, 0.975], 6)
    assert fit.confint()["x"] == pytest.approx(line.slope + line.stderr * t)
    assert ends(fit.mean({"x": 0})) == pytest.approx(line.intercept + line.intercept_stderr * t, abs=1e-6)
    assert fit.confint(method="calibrated")["x"] == pytest.approx(line.slope + line.stderr * t, abs=0.2 * line.stderr)
    test = fit.term_tests()["x"]
    # Three standard errors of the simulation, which chi-square is well outside.
    assert (test.method, test.p_value) == ("calibrated", pytest.approx(line.pvalue, abs=0.015))
    assert fit.term_tests("chi-square")["x"].p_value < line.pvalue - 0.04
    assert fit.lr_test(qemfit.fit(complete(y), "normal")).p_value == pytest.approx(test.p_value, abs=1e-3)


@pytest.mark.parametrize(("end", "plan", "df"), [(560, None, 6), (600, None, 8), (560, {"stop": "time"}, 8)])
@pytest.mark.parametrize("shape", [1, 2])
def test_a_known_shape_has_chi_square_bounds(end, plan, df, shape):
    times, counts = np.array([410, 520, 560, end]), np.array([1, 1, 1, 17])
    data = Intervals.from_failures(times, [1, 1, 1, 0], counts)
    fit = qemfit.fit(data, "exponential") if shape == 1 else qemfit.fit(data, fixed={"shape": shape})
    scales = (2 * counts @ times**shape / stats.chi2.ppf([0.95, 0.05], [df, 6])) ** (1 / shape)
    assert fit.confint(0.9, plan=plan)["scale"] == pytest.approx(scales)
    assert ends(fit.cdf(100, 0.9, plan=plan)) == pytest.approx(-np.expm1(-((100 / scales[::-1]) ** shape)))


@pytest.mark.parametrize("path", [None, "numpy"])
def test_calibrated_bounds_have_the_exact_tail_probability(path):
    with kernel.using(path):
        found = qemfit.fit(complete(SIX), "normal").quantile(0.95, 0.9, "calibrated")
    tails = stats.nct.cdf((np.array(ends(found)) - SIX.mean()) / stats.sem(SIX), 5, stats.norm.ppf(0.95) * 6**0.5)
    assert tails == pytest.approx([0.05, 0.95], abs=0.01)


def test_a_held_location_leaves_the_bounds_to_the_spread():
    fit = qemfit.fit(complete(SIX), "normal", fixed={"loc": 3})
    sigmas = (np.array(ends(fit.quantile(0.95, 0.9))) - 3) / stats.norm.ppf(0.95)
    assert stats.chi2.sf(np.sum((SIX - 3) ** 2) / sigmas**2, 6) == pytest.approx([0.05, 0.95], abs=0.01)
    profile = 3 + stats.norm.ppf(0.95) * np.array(fit.confint(method="profile")["scale"])
    assert ends(fit.quantile(0.95, method="profile")) == pytest.approx(profile, rel=1e-4)


def test_the_lognormal_mean_has_lands_bound():
    logs = stats.zscore(np.arange(10.0), ddof=1)
    upper = qemfit.fit(complete(np.exp(logs)), "lognormal").mean(side="upper").upper
    # Land's H for ten values whose logs have a standard deviation of 1.
    assert 3 * (np.log(upper) - 0.5) == pytest.approx(3.103, rel=0.05)


def test_a_gamma_of_known_shape_has_chi_square_tails():
    scales = qemfit.fit(complete(SIX[:3]), "gamma", fixed={"shape": 0.5}).confint(0.9)["scale"]
    assert stats.chi2.sf(2 * SIX[:3].sum() / np.array(scales), 3) == pytest.approx([0.05, 0.95], abs=0.015)


def test_a_gamma_shape_is_bounded_where_its_statistic_is_in_the_tail():
    upper = qemfit.fit(complete(SIX), "gamma").confint(side="upper")["shape"][1]
    draws = np.random.default_rng(0).gamma(upper, size=(40_000, 6))
    statistic = stats.gmean(draws, axis=1) / draws.mean(axis=1)
    assert np.mean(statistic < stats.gmean(SIX) / SIX.mean()) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("assumed", STUDIES)
def test_the_plan_is_inferred_and_both_simulators_follow_it(assumed):
    fit = qemfit.fit(STUDIES[assumed])
    own = calibrator(fit)
    assert assumed in own.plan.description
    assert own.plan.units.sum() == fit.data.units
    if not kernel.available():
        return
    compiled = own.simulator
    target = own.form.target(Ask.named("quantile", p=0.1).of_units(Population(own.design, {})), compiled.estimate)
    with np.errstate(all="ignore"):
        both = compiled, NumpySimulator(compiled.rows, own.form, own.plan, compiled.estimate)
        first, second = (each.repeat(compiled.estimate, [target], 200, 5).roots for each in both)
    assert np.mean(np.abs(first - second) < 0.01) > 0.97


def test_visits_that_found_nothing_are_filled_in():
    data = Intervals([100, 400, 800], [200, 500, INF], [2, 3, 10])
    assert calibrator(qemfit.fit(data)).plan.visits.tolist() == [list(range(100, 801, 100))]
    stated = calibrator(qemfit.fit(data), {"visits": [100, 200, 400, 500, 800]}).plan
    assert stated.visits.tolist() == [[100, 200, 400, 500, 800]]


def test_bounds_depend_on_neither_the_order_of_rows_nor_the_unit():
    first = qemfit.fit(censored(ENDS)).quantile(0.1)
    assert ends(qemfit.fit(censored(ENDS)).quantile(0.1)) == ends(first)
    other = qemfit.fit(censored(1e6 * ENDS[::-1], 1e6 * LIVES[::-1])).quantile(0.1)
    assert np.array(ends(other)) / 1e6 == pytest.approx(ends(first), rel=1e-4)


def test_the_correction_fades_out_before_the_profile_takes_over():
    shifts = {}
    for size in (50, 99, 100):
        fit = qemfit.fit(complete(stats.weibull_min.ppf((np.arange(size) + 0.5) / size, 2)))
        found, profile = fit.quantile(0.1), fit.quantile(0.1, method="profile")
        shifts[size] = found.method, (profile.lower - found.lower) / (profile.upper - profile.lower)
    assert shifts[50][1] > 0.02
    assert shifts[99] == ("calibrated", pytest.approx(0, abs=0.002))
    assert shifts[100] == ("profile", 0)


def test_a_million_survivors_cost_nothing_and_hardly_change_the_shape():
    def bounds(survivors):
        return qemfit.fit(Intervals.from_failures([2, 5, 7, 7], [1, 1, 1, 0], [1, 1, 1, survivors])).confint(0.9)

    # Among very many units, twice the shape times the sum of log(last / each) is chi-square on 2 (r - 1).
    pivots = 2 * np.array(bounds(1e6)["shape"]) * np.log(7 / 2 * 7 / 5)
    assert stats.chi2.cdf(pivots, 4) == pytest.approx([0.05, 0.95], abs=0.01)


def test_a_fleet_of_distinct_ages_becomes_a_few_strata():
    rng = np.random.default_rng(4)
    fit = qemfit.fit(censored(0.5 * rng.random(50_000), 100 * rng.weibull(1.5, 50_000)))
    plan = calibrator(fit).plan
    assert (plan.units.sum(), len(plan.units) <= 13) == (50_000, True)
    assert plan.units @ np.minimum(plan.right, 0.5) / 50_000 == pytest.approx(0.25, rel=0.02)


def test_the_bias_of_the_shape():
    data = Intervals.from_failures([2, 3, 5, 6, 7, 7], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 10_000])
    fit = qemfit.fit(data)
    bias = fit.shape_bias()
    assert [bias.median_ratio, bias.mean_ratio] == pytest.approx([10 / stats.chi2.median(8), 5 / 3], rel=0.04)
    assert f"Corrected for the typical bias, it is about {bias.corrected:.1f}" in " ".join(fit.summary().split())
    with pytest.raises(DataError, match="no shape"):
        qemfit.fit(data, "lognormal").shape_bias()


def test_the_summary_says_what_was_assumed_and_takes_another_plan():
    fit = qemfit.fit(censored(LIVES[3]))
    assert "calibrated bounds. The calibration assumes that the test stopped at failure 4" in " ".join(
        fit.summary().split()
    )
    stated = describe(fit, Questions(plan={"stop": "500"}, quantiles=[0.1]))
    assert "stopped at 500" in " ".join(as_text(stated).split())
    assert fit.quantile(0.5, plan={"stop": "time"}).upper != pytest.approx(fit.quantile(0.5).upper, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plan": "time"}, "Give a dict"),
        ({"plan": {"end": 5}}, "no 'end'"),
        ({"plan": {"stop": "soon"}}, "failure, time, random"),
        ({"plan": {"stop": 10}}, "go on to 50"),
        ({"plan": {"visits": []}}, "the times"),
        ({"plan": {"stop": "failure", "limit": 1}}, "as they happen"),
        ({"plan": {"stop": "time"}, "method": "wald"}, "no effect"),
        ({"plan": {"limit": 45}}, "was measured"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_plans(options, message):
    with pytest.raises(DataError, match=message):
        qemfit.fit(censored(50)).quantile(0.1, **options)


def test_a_small_sample_that_cannot_be_calibrated_has_a_caution():
    fit = qemfit.fit(Intervals(SIX, SIX, truncated_below=0.1))
    found = fit.quantile(0.5)
    assert (found.method, "only 6" in found.note, "truncated" in found.note) == ("profile", True, True)
    assert "Note: With only 6" in fit.summary()
    with pytest.raises(DataError, match="truncated"):
        fit.quantile(0.5, method="calibrated")
    with pytest.warns(QemfitWarning, match="bootstrap needs a large sample"):
        qemfit.fit(complete(SIX)).mean(method="bootstrap", resamples=50)


@pytest.mark.parametrize(("dist", "law"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm)])
def test_wald_bounds_on_a_tail_share_are_symmetric_in_z(dist, law):
    fit = qemfit.fit(censored(50), dist)

    def z(params):
        first, second = params
        return first * np.log(400 / second) if dist == "weibull" else (np.log(400) - first) / second

    estimate = np.array(list(fit.params.values()))
    slopes = optimize.approx_fprime(estimate, z, 1e-7 * estimate)
    reach = stats.norm.ppf(0.975) * np.sqrt(slopes @ fit.covariance @ slopes)
    found = fit.sf(400, method="wald")
    assert law.isf(ends(found)) == pytest.approx(z(estimate) + np.array([reach, -reach]), rel=1e-3)


def test_few_groups_get_the_bounds_of_single_fits():
    fits = qemfit.fit_groups(complete(LIVES), "lognormal", by=np.arange(20) % 2)
    row, single = fits.to_frame(quantiles=0.95).row(0, named=True), fits[0].quantile(0.95)
    assert [row["B95_lower"], row["B95_upper"]] == pytest.approx(ends(single))
    assert "exact" in row["bounds"]


def test_many_groups_are_not_calibrated_and_say_so():
    values = np.random.default_rng(2).weibull(2, 60 * 8)
    fits = qemfit.fit_groups(complete(values), by=np.arange(len(values)) // 8)
    row = fits.to_frame().row(7, named=True)
    assert row["bounds"] == ("profile" if kernel.available() else "wald")
    assert [row["B10_lower"], row["B10_upper"]] == pytest.approx(ends(fits[7].quantile(0.1, method=row["bounds"])))
    assert "too many to calibrate" in " ".join(fits.summary().split())
