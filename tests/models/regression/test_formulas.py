import json
import pickle
import re
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from regression_support import ACCELERATED, simulated
from scipy import constants

import qemfit

DATA, TABLE = simulated(rows=90)
TABLE |= {"v": np.linspace(1, 9, 90), "h": np.array(["u", "v", "w"])[np.arange(90) % 3]}
FRAME = pd.DataFrame(TABLE)


def fitted(formula, covariates=TABLE, **options):
    return qemfit.regress(DATA, formula=formula, covariates=covariates, **options)


@pytest.mark.parametrize(
    "formula",
    [
        "g * h",
        "g:h",
        "0 + g + x:h",
        "h / x + np.log(v)",
        "(x + v + g) ** 2",
        "I(x ** 2 - v / 2) + {x * v}",
        "bs(v, df=4) + g",
        "bs(v, df=5, include_intercept=True)",
        "cr(v, df=3, constraints='center')",
        "cc(v, df=3, constraints='center')",
        "poly(v, 2) + center(x)",
        "scale(x):g",
        "C(h, contr.treatment('v'))",
        "C(h, levels=['w', 'u', 'v'])",
    ],
)
def test_columns_are_formulaics_and_survive_saving(formula, tmp_path):
    y = np.random.default_rng(1).normal(size=90)
    expected = formulaic.model_matrix(formula, FRAME)
    coef = np.linalg.lstsq(expected.to_numpy(dtype=float), y)[0]
    fit = qemfit.regress(qemfit.Intervals(y, y), "normal", formula=formula, covariates=TABLE)
    assert sorted(fit.coef.values()) == pytest.approx(sorted(coef), abs=1e-7)
    assert formula.startswith("poly") or set(fit.coef) == set(expected.columns)
    fit.save(tmp_path / "fit.json")
    for each in (fit, qemfit.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        found = each.quantile(0.5, FRAME[4:6], method="wald").estimate
        assert found == pytest.approx(expected.to_numpy(dtype=float)[4:6] @ coef, abs=1e-7)


def test_a_spline_that_spans_the_intercept_loses_a_column():
    assert fitted("cr(v, df=4)").loglik == pytest.approx(fitted("0 + cr(v, df=4)").loglik)


def test_arrhenius_gives_electronvolts():
    kelvin = TABLE["v"] * 20 + 273.15
    by_hand = fitted("u", {"u": constants.eV / (constants.k * kelvin)})
    assert fitted("arrhenius(c)", {"c": TABLE["v"] * 20}).coef["arrhenius(c)"] == pytest.approx(by_hand.coef["u"])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, lambda t: FRAME.to_records()])
def test_any_frame(make):
    assert fitted("x + h", make(TABLE)).params == pytest.approx(fitted("x + h").params)


def test_declared_categories_keep_their_order():
    order = ["w", "unused", "u", "v"]
    for column in (pd.Categorical(TABLE["h"], order), pl.Series(TABLE["h"]).cast(pl.Enum(order))):
        assert list(fitted("h", {"h": column}).coef) == ["Intercept", "h[T.u]", "h[T.v]"]
    assert list(fitted("n", {"n": pd.Categorical(np.arange(90) % 2 + 1)}).coef) == ["Intercept", "n[T.2]"]


@pytest.mark.parametrize("name", ["Temp (°C)", "a b", "lambda", "it's", 'x"y', "2nd", "a~b|c", "log", "C", "a.b"])
def test_odd_column_names(name):
    table = {name: TABLE["v"], f"{name} 2": TABLE["x"]}
    fit = fitted(f"`{name}` + I(log(`{name}`) * `{name} 2`)", table)
    assert fit.coef[name] == pytest.approx(fitted("v + I(log(v) * x)").coef["v"])


def test_the_callers_arrays_are_copied():
    x = TABLE["x"].copy()
    fit, expected = fitted("x", {"x": x}), fitted("x").residuals().upper
    x[:] = 0
    assert fit.residuals().upper == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("x + v + w", {"w": 2 * TABLE["x"] - TABLE["v"]}, "w is collinear with x, v"),
        ("g + w", {"w": TABLE["g"] == "A"}, "w is collinear with g[T.B]"),
        ("x + w", {"w": np.full(90, 0.1)}, "w is the same in every row"),
        ("w", {"w": ["a"] * 90}, "single level 'a'"),
        ("w", {"w": [1, 2]}, "2 values for 90 rows"),
        ("w", {"w": [*TABLE["x"][:-1], None]}, "'w' is missing in 1 row (row 90)"),
        ("w", {"w": [np.nan, *TABLE["g"][1:]]}, "'w' is missing in 1 row (row 1)"),
        ("w", {"w": ["15O", *map(str, range(89))]}, "Row 1: 'w' is '15O'"),
        ("w", {"w": [np.inf, *range(89)]}, "Row 1: w is not a finite number"),
        ("log(x)", {}, "log(x) is not a finite number where x = -"),
        ("I(log(x) > 0)", {}, "not a finite number"),
        ("log(g)", {}, "needs a column of numbers"),
        ("volts", {"volt": TABLE["x"]}, "Did you mean 'volt'"),
        ("sigma", {"sigma": TABLE["x"]}, "called 'sigma'"),
        ("time ~ x", {}, "The response is the data"),
        (".", {}, "lone dot"),
        ("x +", {}, "cannot be read"),
        ("Temp C", {}, "backticks"),
        ("0", {}, "no terms"),
        ("x + x^2", {}, "For a power write I(x ** 2)"),
        ("I(x ^ 2)", {}, "write **"),
        ("C(h, base='z')", {}, "No row has the level 'z'"),
        ("C(x):C(v)", {}, "the limit is 500"),
        ("(a + b + c + d + e + f) ** 30", {}, "too many terms"),
        ("bs(v, df=100000)", {}, "limit of 100"),
    ],
)
def test_refusals(formula, more, message):
    with pytest.raises(qemfit.DataError, match=re.escape(message)):
        fitted(formula, TABLE | more)


def test_rows_are_dropped_only_on_request():
    fit = fitted("x", {"x": [None, *TABLE["x"][1:]]}, drop_missing=True)
    assert fit.params == pytest.approx(qemfit.regress(DATA[1:], formula="x", covariates={"x": TABLE["x"][1:]}).params)
    assert fit.notes == ("Left out 1 row in which 'x' is missing (row 1).",)


@pytest.mark.parametrize(
    ("formula", "where", "message"),
    [
        ("g", {"g": "C"}, "g is 'C', a level that the fit never saw"),
        ("I(g == 'A')", {"g": "a"}, "never saw"),
        ("C(n)", {"n": 5}, "C(n) is '5', a level that the fit never saw"),
        ("g + x", {"g": "A"}, "needs a column 'x'"),
        ("x", {"x": "hot"}, "must be a number"),
        ("x", {"x": None}, "missing"),
        ("bs(v, df=4)", {"v": 20}, "bs(v, df=4) cannot be worked out"),
    ],
)
def test_refusals_at_new_values(formula, where, message):
    with pytest.raises(qemfit.DataError, match=re.escape(message)):
        fitted(formula, TABLE | {"n": np.arange(90) % 3}).quantile(0.1, where)


def test_labels_that_are_one_number_stay_apart(tmp_path):
    (tmp_path / "lots.csv").write_text("value,lot\n1,1.1\n2,1.1\n4,1.10\n7,1.10\n3,2\n")
    fit = qemfit.regress(qemfit.read(tmp_path / "lots.csv", keep=["lot"]), formula="C(lot)")
    assert list(fit.coef) == ["Intercept", "C(lot)[T.1.10]", "C(lot)[T.2]"]


@pytest.mark.parametrize("term", ["open({!r}, 'w')", "I(x + x.tofile({!r}))", "bs(x, df=open({!r}, 'w'))"])
def test_only_known_terms_are_ever_evaluated(term, tmp_path):
    path, formula = tmp_path / "fit.json", term.format(str(tmp_path / "made"))
    fitted("x").save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"formula": formula}))
    for attempt in (lambda: qemfit.load(path), lambda: fitted(formula)):
        with pytest.raises(qemfit.DataError, match=r"not a known term|must be plain"):
            attempt()
    assert not (tmp_path / "made").exists()


def test_a_saved_fit_is_checked_and_holds_only_the_columns_used(tmp_path):
    path, fit = tmp_path / "fit.json", fitted("x", scale_formula="g", fixed={"x": 0.5})
    fit.save(path)
    record = json.loads(path.read_text())
    assert set(record["covariates"]) == {"x", "g"}
    assert qemfit.load(path).to_dict() == fit.to_dict()
    record["covariates"]["x"].reverse()
    path.write_text(json.dumps(record))
    with pytest.raises(qemfit.DataError, match="damaged"):
        qemfit.load(path)


def test_a_fit_saved_in_the_first_format_loads():
    saved = qemfit.load(Path(__file__).parents[2] / "fixtures" / "accelerated-regression-v1.json")
    fresh = qemfit.regress(qemfit.read(ACCELERATED), formula="arrhenius(celsius) + supplier")
    assert saved.se == pytest.approx(fresh.se, rel=1e-6)
