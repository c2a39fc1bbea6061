"""Every command with covariates, groups and rankings, on simulated rows."""

import io
import json
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import qemfit
from qemfit.cli import main
from qemfit.display.plot_kinds import plot_kinds
from qemfit.models.fits.estimate import fitted_model

ROWS = 120
rng = np.random.default_rng(3)
X, ARM = np.arange(ROWS) % 2, np.repeat(["a", "b"], ROWS // 2)
LIFE = (10 * np.exp(0.5 * X) * rng.weibull(2, ROWS)).round(3)
MODE = rng.choice(["leak", "wear"], ROWS)
CURED = rng.random(ROWS) < 0.5 - 0.3 * X
EXPOSURE = rng.uniform(0, 2, ROWS)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shared, onset = {"x": X, "arm": ARM}, np.floor(LIFE + EXPOSURE)
    pl.DataFrame({"lower": LIFE, "upper": LIFE, "mode": MODE, **shared}).write_csv("lives.csv")
    ends = {"lower": np.where(CURED, 80, LIFE), "upper": np.where(CURED, np.nan, LIFE)}
    pl.DataFrame(ends | shared).fill_nan(None).write_csv("cure.csv")
    windows = {"EL": 0 * X, "ER": 0 * X + 2, "SL": onset, "SR": onset + 1}
    pl.DataFrame(windows | shared).write_csv("delays.csv")

    def command(line, status=0):
        assert main([*shlex.split(line), "--json"]) == status
        printed = capsys.readouterr()
        return " ".join(printed.err.split()) if status else json.loads(printed.out, parse_constant=pytest.fail)

    return command


def log_mean(rows, failed=True):
    """An exponential's estimate: the time on test over the failures."""
    return np.log(LIFE[rows].sum() / (rows & failed).sum())


def test_each_mode_has_its_own_coefficients_in_each_group(run):
    found = run("modes lives.csv --dist exponential --formula x --by arm --where x=1 --row-means rows.csv -o t.csv")
    for row in found["groups"]:
        treated, control = ((row["arm"] == ARM) & (x == X) for x in (1, 0))
        assert row["wear.x"] == pytest.approx(log_mean(treated, MODE == "wear") - log_mean(control, MODE == "wear"))
        assert row["B50"] == pytest.approx(np.log(2) * LIFE[treated].mean())
    rows = pl.read_csv("rows.csv")
    assert rows["conditional_mean"].to_list() == pytest.approx(LIFE)
    assert rows["p_wear"].to_list() == pytest.approx((MODE == "wear") * 1.0)
    assert len(pl.read_csv("t.csv")) == 2


def test_the_odds_ratio_of_a_cure_model_is_that_of_the_counts(run):
    found = run("regress cure.csv --dist cure:weibull --formula-for susceptible=x --where x=1 --bounds wald")
    odds = [(~CURED[x == X]).sum() / CURED[x == X].sum() for x in (0, 1)]
    assert found["odds_ratios"]["logit_susceptible:x"]["estimate"] == pytest.approx(odds[1] / odds[0], rel=1e-4)
    assert found["components"][0]["weight"] == pytest.approx(1 - CURED[X == 1].mean(), rel=1e-4)


def test_delays_by_group_are_the_regression_with_all_parameters_apart(run):
    groups = run("delays delays.csv --by x")["groups"]
    together = run("delays delays.csv --formula x --formula-for sigma=x --bounds wald --row-means rows.csv")
    assert together["loglik"] == pytest.approx(sum(row["loglik"] for row in groups))
    assert together["coef"]["x"] == pytest.approx(groups[1]["meanlog"] - groups[0]["meanlog"])
    assert pl.read_csv("rows.csv").select(pl.col("conditional_mean").is_between("lower", "upper").all()).item()


def test_groups_honour_the_method(run):
    one_step = "--dist exponential --method em --start scale=1 --iterations 1"
    found = run(f"fit cure.csv --by x {one_step}")["groups"][0]
    assert found["scale"] == pytest.approx(np.where(CURED, 81, LIFE)[X == 0].mean())


@pytest.mark.parametrize("line", ["compare lives.csv --mode mode", "modes lives.csv --compare"])
def test_modes_are_ranked(run, line):
    best, worst = run(f"{line} --dist exponential,weibull")["ranking"]
    counts = np.unique(MODE, return_counts=True)[1]
    assert (best["dist"], best["parameters"]) == ("weibull", 4)
    assert worst["loglik"] == pytest.approx(counts @ (np.log(counts / LIFE.sum()) - 1))


def test_regressions_are_ranked_by_group(run):
    found = run("compare lives.csv --dist exponential,weibull --formula x --by arm -o t.parquet")
    logliks = [-30 * sum(log_mean((arm == ARM) & (x == X)) + 1 for x in (0, 1)) for arm in "ab"]
    assert [row["exponential_loglik"] for row in found["groups"]] == pytest.approx(logliks)
    assert [(row["dist"], row["best"]) for row in found["ranking"]] == [("weibull", 2), ("exponential", 0)]
    assert found["ranking"][1]["value"] == pytest.approx(8 - 2 * sum(logliks))
    assert pl.read_parquet("t.parquet").to_dicts() == found["groups"]


def test_a_report_ranks_a_saved_regression_at_new_conditions(run):
    run("regress lives.csv --dist exponential --formula x --bounds wald --save f.json")
    assert main(["report", "f.json", "--where", "x=1", "--bounds", "wald", "-o", "page.html"]) == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Where x = 1" in page and "better (its AIC is lower by" in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("regress lives.csv", "needs covariates"),
        ("delays delays.csv --where x=1", "this model has none"),
        ("delays delays.csv --formula y", "for the formula"),
        ("regress lives.csv --formula-for x", "NAME=TERMS"),
        ("regress lives.csv --formula x --by arm --quantile 0.1", "--where"),
        ("regress lives.csv --formula x --by arm --where x=0 --where x=1", "one condition"),
        ("modes lives.csv --compare --dist wear=gamma", "all the modes"),
        ("compare lives.csv --dist weibull --by arm --plot p.png --plot-kind cdf", "Choose from ranking"),
    ],
)
def test_refusals_say_why(run, line, message):
    assert message in run(line, 2)


@pytest.mark.parametrize("model", ["gamma", "cure", "modes", "delays"])
def test_every_plot_of_a_regression_draws_and_its_points_follow_the_curve(run, model):
    lives, options = qemfit.Intervals(LIFE, LIFE), {"formula": "x", "covariates": {"x": X}}
    fit = {
        "gamma": lambda: qemfit.regress(lives, "gamma", **options),
        "cure": lambda: qemfit.regress(qemfit.read("cure.csv", keep="x"), "cure:weibull", **options),
        "modes": lambda: qemfit.fit_modes(lives, modes=MODE, **options),
        "delays": lambda: qemfit.regress(qemfit.read_delays("delays.csv"), "weibull", **options),
    }[model]()
    for kind in plot_kinds(fitted_model(fit)).keys() - {"contours"}:
        assert fit.plot(kind, Figure().subplots()).has_data()
    values, heights = fit.plot("cdf", Figure().subplots(), where={"x": 1}).lines[0].get_data()
    assert len(values) > 4
    assert heights == pytest.approx(fit.distribution({"x": 1}).cdf(values), abs=0.12)


def test_the_temperature_unit_is_named_and_straightens_the_stress_plot():
    kelvin = np.array([300.0, 400, 600])[np.arange(ROWS) % 3]
    fit = qemfit.regress(qemfit.Intervals(LIFE, LIFE), formula="arrhenius(T, K)", covariates={"T": kelvin})
    assert "temperatures are in kelvin" in " ".join(fit.summary().split())
    ax = fit.plot(ax=Figure().subplots())
    ax.figure.savefig(io.BytesIO())
    x, y = ax.transData.transform(ax.lines[-1].get_xydata()).T
    assert np.polyval(np.polyfit(x, y, 1), x) == pytest.approx(y, abs=1e-6)
