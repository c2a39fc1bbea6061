"""Rounding, better models, impossible fits, averaged quantiles, ratios and laboratory limits. Data are simulated."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import qemfit
from qemfit import DataError, Intervals, datasets
from qemfit.cli.app import run

INF = np.inf
DETECTS = [1.9, 2.4, 2.6, 3.8, 4.4, 5.2, 6.9, 7.3, 9.5]
MOSTLY_BELOW = Intervals([*DETECTS, -INF], [*DETECTS, 1.7], [1] * 9 + [27])
VALUES = np.array([1.2, 3.1, 4.0, 7.5, 9.1, 14, 22, 41, 66])
EXACT = Intervals(VALUES, VALUES)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def with_file(text, line):
        (tmp_path / "t.csv").write_text(text)
        assert run([line.split()[0], "t.csv", *line.split()[1:]]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in line else " ".join((printed.out + printed.err).split())

    return with_file


@pytest.mark.parametrize("step", [0.1, 1, 250])
def test_rounded_values_are_tested_as_intervals(step):
    steps = np.rint(np.random.default_rng(0).lognormal(1.0, 0.35, 3000))
    values = np.round(steps * step, 6)
    found = qemfit.fit(Intervals(values, values), "lognormal").goodness_of_fit()
    intervals = qemfit.fit(Intervals(steps - 0.5, steps + 0.5), "lognormal").goodness_of_fit()
    assert (found.resolution, found.statistic) == (step, pytest.approx(intervals.statistic, rel=1e-4))
    assert found.p_value > 0.01
    assert f"resolution={step}" in found.notes[-1]


@pytest.mark.parametrize("cut", [1.5, 2])
@pytest.mark.parametrize("half", [0, 0.5])
def test_it_does_not_matter_whether_rounding_came_before_the_limit(cut, half):
    steps = np.arange(2.0, 60)
    counts = np.rint(5000 * np.diff(stats.lognorm.cdf([0, cut, *steps + 0.5], 0.7, scale=3)))
    data = Intervals([-INF, *steps - half], [2, *steps + half], counts)
    assert qemfit.fit(data, "lognormal").goodness_of_fit().p_value > 0.05


def test_rounding_does_not_excuse_the_wrong_family_and_a_better_one_is_named():
    values = np.rint(np.random.default_rng(0).lognormal(2.5, 0.5, 400))
    fit, right = (qemfit.fit(Intervals(values, values), dist) for dist in ("weibull", "lognormal"))
    text = " ".join(fit.summary(bounds="wald").split())
    assert "POOR FIT" in text
    assert f"lognormal distribution does better (its AIC is lower by {fit.aic - right.aic:.1f}) and passes" in text


def test_a_family_that_puts_positive_data_below_zero_is_not_recommended():
    ranking = qemfit.compare(MOSTLY_BELOW, ["normal", "lognormal"])
    lognormal, normal = ranking
    assert normal.aic < lognormal.aic and normal.params["loc"] < 0
    assert (ranking.best.dist, [row["weight"] for row in ranking.rows()]) == ("lognormal", [1, 0])
    assert f"{normal.distribution.cdf(0):.0%} of values below 0 and a negative mean" in ranking.notes[-1]
    assert "positive families" in qemfit.compare(MOSTLY_BELOW, ["normal", "logistic"]).notes[-1]
    assert not qemfit.compare(Intervals(VALUES - 2, VALUES - 2), ["normal", "logistic"]).notes


def test_negative_row_means_are_remarked(command):
    text = "\n".join(["result", *map(str, DETECTS), *["<1.7"] * 27])
    assert "gives 27 rows a negative value" in command(text, "fit --dist normal --bounds wald --row-means m.csv")
    assert "negative" not in command(text, "fit --dist lognormal --bounds wald --row-means m.csv")


def test_a_caution_where_survivors_decide_the_bic():
    ages = 10 * ((np.arange(12) + 0.5) / 12) ** (1 / 2)
    data = Intervals([*ages, 10], [*ages, INF], [1] * 12 + [5000])
    ranking = qemfit.compare(data, ["weibull", "exponential"], criterion="bic")
    assert np.log(12) < 2 * (ranking[1].loglik - ranking[0].loglik) < np.log(5012)
    assert "12 failures, weibull would come first instead of exponential" in ranking.notes[0]


def test_the_averaged_quantile_is_that_of_the_weighted_cdf():
    ranking = qemfit.compare(EXACT, ["lognormal", "weibull", "loglogistic"])
    weights, laws = [row["weight"] for row in ranking.rows()], [fit.distribution for fit in ranking]
    found, each = ranking.quantile(0.05, method="wald"), ranking.quantiles(0.05, method="wald").values()
    assert np.dot(weights, [law.cdf(found.estimate) for law in laws]) == pytest.approx(0.05)
    errors = [np.log(one.upper / one.estimate) / stats.norm.ppf(0.975) for one in each]
    for bound, area in ((found.lower, 0.025), (found.upper, 0.975)):
        areas = stats.norm.cdf(np.log(bound), np.log([one.estimate for one in each]), errors)
        assert np.dot(weights, areas) == pytest.approx(area)


def test_the_average_of_one_family_is_its_own_quantile():
    ranking = qemfit.compare(EXACT, ["lognormal"])
    found, own = ranking.quantile(0.95, side="upper"), ranking.best.quantile(0.95, side="upper")
    assert (found.estimate, found.upper) == pytest.approx((own.estimate, own.upper))
    assert (found.lower, found.lower_open) == (0, True)


@pytest.mark.parametrize("dist", ["weibull", "exponential", "loglogistic"])
def test_ratios_are_those_of_the_hazards_or_the_odds(dist):
    fit = qemfit.regress(datasets.leukemia(), dist, formula="x", covariates={"x": [0, 1, 1] * 7})
    laws, has_odds = [fit.distribution({"x": x}) for x in (1, 0)], dist == "loglogistic"
    rates = [(law.cdf if has_odds else law.pdf)([3, 30]) / law.sf([3, 30]) for law in laws]
    found = (fit.odds_ratios if has_odds else fit.hazard_ratios)(method="wald")["x"]
    assert np.divide(*rates) == pytest.approx(found.estimate)
    with pytest.raises(DataError, match="no constant"):
        (fit.hazard_ratios if has_odds else fit.odds_ratios)()


def test_a_hazard_ratios_bounds_lie_on_the_profile_in_the_hazards_own_terms():
    x = np.array([0, 1, 0, 0, 1, 0, 1, 1, 1])
    fit = qemfit.regress(EXACT, formula="x", covariates={"x": x})
    found = fit.hazard_ratios(method="profile")["x"]
    for ratio in (found.lower, found.upper):

        def deviance(shape, ratio=ratio):
            rates = ratio**x * len(x) / (ratio**x @ VALUES**shape)
            return 2 * (fit.loglik - np.log(rates * shape * VALUES ** (shape - 1)).sum() + len(x))

        least = optimize.minimize_scalar(deviance, bounds=(0.1, 5)).fun
        assert least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_every_figure_beyond_the_data_is_marked(command):
    text = "lower,upper,count\n10,20,4\n20,30,6\n30,40,7\n40,,30\n"
    record = command(text, "fit --at 25 --at 90 --period 20 --quantile 0.2 --quantile 0.9 --bounds wald --json")
    inside, outside = record["at"]
    assert [each["extrapolated"] for each in (*record["quantiles"], record["mean"])] == [False, True, True]
    assert [inside[key]["extrapolated"] for key in ("sf", "failure_probability")] == [False, True]
    assert outside["extrapolated"] and outside["hazard"]["extrapolated"]
    assert not command("\n".join(["hours", *map(str, VALUES)]), "fit --bounds wald --json")["mean"]["extrapolated"]


def test_the_bound_where_nothing_was_detected(command):
    bound = qemfit.non_detect_bound(Intervals([-INF] * 2, [1, 2], [4, 8]), level=0.9)
    assert bound.sf([0.5, 1, 5]) == pytest.approx([1, *stats.beta.ppf(0.9, 1, [4, 12])])
    with pytest.raises(DataError, match="every result"):
        qemfit.non_detect_bound(MOSTLY_BELOW)
    record = command("Lead (ug/L)\n" + "<1\n" * 10, "fit --at 5 --json --plot p.svg")
    assert record["at"][0]["sf"]["upper"] == pytest.approx(stats.beta.ppf(0.95, 1, 10))


def test_each_well_has_its_ucl_tolerance_limit_and_exceedance(command):
    text = "\n".join(["Well,Lead (ug/L)", *(f"A,{value}" for value in VALUES), *["B,<1"] * 6])
    line = "fit --by Well --dist lognormal --side upper --at 100"
    first, second = command(text, f"{line} --json")["groups"]
    logs, alone = np.log(VALUES), qemfit.fit(EXACT, "lognormal")
    factor = stats.nct.ppf(0.95, 8, 3 * stats.norm.ppf(0.95)) / 3
    assert first["mean"] == pytest.approx(np.exp(logs.mean() + logs.var() / 2))
    assert first["B95_upper"] == pytest.approx(np.exp(logs.mean() + factor * logs.std(ddof=1)))
    assert first["sf_100_upper"] == pytest.approx(alone.sf(100, side="upper").upper)
    assert first["extrapolated"].split()[-2:] == ["cdf_100", "sf_100"]
    assert (second["mean"], second["sf_100_upper"]) == (None, pytest.approx(stats.beta.ppf(0.95, 1, 6)))
    assert "Mean UCL 95% quantile UTL Exceedance of 100 Upper" in command(text, line)
    # A two-sided table still comes with the one-sided limits.
    limits = command(text, "fit --only Well=A --dist lognormal --json")["upper_limits"][0]
    assert (limits["ucl"]["upper"], limits["utl"][0]["upper"]) == pytest.approx(
        (first["mean_upper"], first["B95_upper"])
    )
