import csv
import datetime
import json
from statistics import NormalDist

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import qemfit
from qemfit import DataError, Intervals, NoMaximumError, QemfitError
from qemfit.models.fitted.model import FittedModel

FAMILIES = "exponential rayleigh normal laplace logistic gumbel_min gumbel_max weibull loglogistic lognormal gamma"
SLOW_FAMILIES = ("weibull3", "lognormal3", "gengamma", "weibull+weibull")


def simulated(sizes, seed=0, truncated=False):
    """Shuffled rows of every kind, with counts that may be 0, and each group on a scale of its own."""
    rng = np.random.default_rng(seed)
    by = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    life = (0.2 + rng.weibull(1.7, len(by))) * 10.0 ** (by % 4)
    kind = rng.choice(4, len(by), p=[0.4, 0.1, 0.25, 0.25])
    lower = np.select([kind == 0, kind == 1], [life, -np.inf], life * rng.uniform(0.6, 1, len(by)))
    upper = np.select([kind == 0, kind == 2], [life, np.inf], life * rng.uniform(1, 1.5, len(by)))
    columns = {"lower": lower, "upper": upper, "counts": rng.integers(0, 4, len(by))}
    if truncated:
        columns["truncated_below"] = life * rng.uniform(0, 0.5, len(by))
    return columns, by


def assert_as_single_fits(columns, by, dist, fixed=None, method="wald", **options):
    fits = qemfit.fit_groups(Intervals(**columns), dist, by=by, fixed=fixed)
    rows = fits.to_frame(quantiles=0.1, at=2, method=method, **options).to_dicts()
    assert [row["group"] for row in rows] == list(dict.fromkeys(by.tolist()))
    for row in rows:
        data = Intervals(**{name: column[by == row["group"]] for name, column in columns.items()})
        assert row["units"] == data.units
        try:
            single = qemfit.fit(data, dist, fixed=fixed)
        except QemfitError as error:
            assert type(fits.failures[row["group"]]) is type(error)
            assert (row["reason"], row["loglik"], row["B10"]) == (str(error), None, None)
            continue
        assert type(fits[row["group"]]) is type(single)
        assert fits[row["group"]].params == pytest.approx(single.params, rel=1e-5)
        assert row["loglik"] == pytest.approx(single.loglik, rel=1e-8)
        expected = single.params | {f"{name}_se": se for name, se in single.se.items()}
        if method != "wald" or np.isfinite(list(single.se.values())).all():
            for name, ends in single.confint(method=method, **options).items():
                expected[f"{name}_lower"], expected[f"{name}_upper"] = ends
            life, share = single.quantile(0.1, method=method, **options), single.cdf(2, method=method, **options)
            for name, found in (("B10", life), ("cdf_2", share)):
                ends = {f"{name}_{end}": found.to_dict()[end] for end in ("lower", "upper")}
                expected |= {name: found.estimate} | {key: np.nan if end is None else end for key, end in ends.items()}
        found = {name: np.nan if row[name] is None else row[name] for name in expected}
        assert found == pytest.approx(expected, rel=1e-4, nan_ok=True)
    assert len(fits)
    return fits


@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("dist", FAMILIES.split())
def test_groups_equal_single_fits(dist, truncated):
    assert_as_single_fits(*simulated([40, 9, 120, 25, 17], truncated=truncated), dist)


@pytest.mark.parametrize("dist", [*SLOW_FAMILIES, stats.gumbel_r])
def test_families_that_are_searched_singly(dist):
    assert_as_single_fits(*simulated([90, 60]), dist)


def test_cure_models():
    life, by = np.random.default_rng(2).weibull(2, 160), np.arange(160) % 2
    life[::5] = np.inf
    columns = {"lower": np.minimum(life, 5), "upper": life}
    assert len(assert_as_single_fits(columns, by, "cure:weibull")) == 2


@pytest.mark.parametrize(
    ("dist", "fixed"),
    [
        ("weibull", {"shape": 2}),
        ("weibull", {"scale": 30}),
        ("laplace", {"scale": 5}),
        ("gamma", {"shape": 2}),
        ("lognormal", {"meanlog": 1, "sdlog": 2}),
    ],
)
def test_fixed_parameters(dist, fixed):
    assert_as_single_fits(*simulated([30, 12, 50]), dist, fixed)


@pytest.mark.parametrize("dist", ["weibull", "laplace", "gamma"])
def test_a_large_group_among_small_ones(dist):
    assert_as_single_fits(*simulated([20, 12_000, 15, 30]), dist)


@pytest.mark.parametrize("dist", ["weibull", "laplace", "gamma"])
def test_tiny_groups_fail_as_they_do_alone(dist):
    columns, by = simulated([1, 2, 3, 4] * 8, seed=3)
    assert assert_as_single_fits({**columns, "counts": columns["counts"] + 1}, by, dist).failures


@pytest.mark.parametrize("options", [{"method": "profile"}, {"method": "bootstrap", "resamples": 50, "seed": 4}])
def test_other_bounds(options):
    assert_as_single_fits(*simulated([60, 45]), "weibull", **options)


def test_many_chunks_against_the_closed_form_with_no_fit_objects(monkeypatch):
    monkeypatch.setattr(FittedModel, "__init__", pytest.fail)
    life = np.random.default_rng(1).exponential(5, (20_000, 8))
    lower, failures = np.minimum(life, 4), (life < 4).sum(axis=1)
    data = Intervals(lower.ravel(), np.where(life < 4, life, np.inf).ravel())
    frame = qemfit.fit_groups(data, "exponential", by=np.arange(life.size) // 8).to_frame(method="wald")
    assert (frame["reason"].is_null().to_numpy() == (failures > 0)).all()
    seen = failures[failures > 0]
    scale, frame = lower.sum(axis=1)[failures > 0] / seen, frame.drop_nulls("scale")
    np.testing.assert_allclose(frame["scale"], scale, rtol=1e-8)
    np.testing.assert_allclose(frame["scale_se"], scale / np.sqrt(seen), rtol=1e-6)
    upper = -np.log(0.9) * scale * np.exp(stats.norm.ppf(0.975) / np.sqrt(seen))
    np.testing.assert_allclose(frame["B10_upper"], upper, rtol=1e-6)


@pytest.mark.parametrize("dist", ["weibull", "gamma"])
def test_bad_groups_stop_nothing(dist):
    lower, upper = [1, 5, 2, 3, -1, 4, 7, 8], [1, None, 2, 3, -1, 4, 7, 8]
    by = ["good", "running", "negative", "good", "negative", "good", "empty", "empty"]
    fits = qemfit.fit_groups(Intervals(lower, upper, [1, 1, 1, 1, 1, 1, 0, 0]), dist, by=by)
    assert list(fits) == ["good"]
    assert fits["good"].params == pytest.approx(qemfit.fit(Intervals([1, 3, 4], [1, 3, 4]), dist).params)
    kinds = {label: type(error) for label, error in fits.failures.items()}
    assert kinds == {"running": NoMaximumError, "negative": DataError, "empty": NoMaximumError}
    assert str(fits.failures["negative"]).startswith("Row 5: -1 is outside the support")
    assert fits.to_frame()["units"].to_list() == [3, 1, 2, 0]
    with pytest.raises(KeyError, match="no failures"):
        fits["running"]


def test_no_group_fitted():
    fits = qemfit.fit_groups(Intervals([1, 2], [None, None]), by=["a", "b"])
    assert fits.to_frame()["shape"].to_list() == [None, None]
    assert "0 fitted" in fits.summary()


def labelled(labels):
    values = np.tile([1.0, 2.0, 4.0], len(labels))
    return qemfit.fit_groups(Intervals(values, values), by=[label for label in labels for _ in range(3)])


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame])
def test_label_columns(make):
    values = [1, 2, 4, 3, 5, 9]
    fits = qemfit.fit_groups(Intervals(values, values), by=make({"shape": list("aaabbb"), "lot": [7, 7, 7, 8, 8, 8]}))
    assert list(fits) == [("a", 7), ("b", 8)]
    frame = fits.to_frame("pandas", side="lower")
    assert list(frame.columns[:6]) == ["shape_", "lot", "units", "shape", "shape_se", "shape_lower"]
    assert "B10_upper" not in frame
    assert frame["lot"].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("labels", "cells"),
    [
        ([1, "1"], ["1", "'1'"]),
        ([(1, "a"), (2, "b")], ["(1, 'a')", "(2, 'b')"]),
        ([2**200, 1], [str(2**200), "1"]),
        ([datetime.date(2020, 1, 2)], [datetime.date(2020, 1, 2)]),
    ],
)
def test_odd_labels_stay_distinct(labels, cells):
    fits = labelled(labels)
    assert fits.to_frame()["group"].to_list() == cells
    assert len(json.loads(json.dumps(fits.to_dict()))["groups"]) == len(labels)


def test_labels_stay_text_in_a_csv_and_as_they_are_in_parquet(tmp_path):
    marked = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " =1", "007", "1-2", "1E5", "TRUE", "MARCH1", "$5", "'x", "#N/A"]
    safe = ["pump", "A-12", "marine", 'a,"b"\n=1', "Öl"]
    fits = labelled(marked + safe)
    fits.write(tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["group"] for row in rows] == [f"'{label}" for label in marked] + safe
    assert float(rows[0]["loglik"]) == fits["007"].loglik < 0
    fits.write(tmp_path / "t.parquet")
    assert pl.read_parquet(tmp_path / "t.parquet").equals(fits.to_frame())


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def half(_, file, **options):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pl.DataFrame, "write_csv", half)
    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(DataError, match="No space"):
        labelled(["a"]).write(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fits: fits.write("t.xlsx"), "csv or .parquet"),
        (lambda fits: fits.to_frame("arrow"), "polars or pandas"),
        (lambda fits: fits.to_frame(quantiles=10), "fraction"),
        (lambda fits: fits.to_frame(method="bootstrap", resamples=1), "resamples"),
        (lambda fits: qemfit.fit_groups(fits.data, by=["a"]), "one per row"),
        (lambda fits: qemfit.fit_groups(fits.data, by=["a", None, "a"]), "Row 2"),
        (lambda fits: qemfit.fit_groups(fits.data, by=[1, 1, 1], executor=4), "Executor"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(DataError, match=message):
        call(labelled(["a"]))


def test_a_masked_label_is_missing():
    with pytest.raises(qemfit.DataError, match=r"Row 3.*label.*missing"):
        qemfit.fit_groups(qemfit.Intervals([1, 2, 3], [2, 3, 4]), "weibull", by=np.ma.array([1, 1, 1], mask=[0, 0, 1]))


@pytest.mark.parametrize(("level", "side"), [(0.8, "both"), (0.99, "both"), (0.9, "lower"), (0.7, "upper")])
def test_wald_bounds_follow_the_level_and_the_side(level, side):
    # From n exact lives, the log of an exponential's scale is that of their mean, with standard error 1 / √n.
    lives, sizes, means = [1, 2, 3, 6, 5, 10, 15], np.array([4, 3]), np.array([3, 10])
    groups = qemfit.fit_groups(qemfit.Intervals(lives, lives), "exponential", by=list("aaaabbb"))
    table = groups.to_frame(quantiles=[0.1], at=[], level=level, method="wald", side=side)
    factor = np.exp(NormalDist().inv_cdf((1 + level) / 2 if side == "both" else level) / np.sqrt(sizes))
    for name, estimate in (("scale", means), ("B10", -np.log(0.9) * means)):
        for end, expected in (("lower", estimate / factor), ("upper", estimate * factor)):
            if side in ("both", end):
                assert table[f"{name}_{end}"].to_list() == pytest.approx(expected, rel=1e-6)
            else:
                assert f"{name}_{end}" not in table.columns
