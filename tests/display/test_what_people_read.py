"""Digits, names and marks in the tables, and what a report opens with."""

import re
from pathlib import Path

import numpy as np
import pytest

import qemfit
from qemfit import Bounds

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def accelerated():
    return qemfit.regress(qemfit.read(EXAMPLES / "accelerated.csv"), formula="arrhenius(celsius) + supplier")


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((15.7578, 11.5234, 20.1864), "15.8 (95% bounds: 11.5 to 20.2)"),
        ((32456.7, 19168.2, 56021.9), "32,500 (95% bounds: 19,100 to 56,100)"),
        ((1000000.4321, 1000000.3981, 1000000.4661), "1,000,000.43 (95% bounds: 1,000,000.39 to 1,000,000.47)"),
        ((0.5, 0.25, np.inf), "0.5 (95% bounds: 0.25 to open)"),
    ],
)
def test_bounds_print_short_and_round_outwards(ends, text):
    assert str(Bounds(*ends, False, ends[2] == np.inf, 0.95, "profile", "both")) == text


def test_many_bounds_print_short_too():
    lines = str(qemfit.fit(qemfit.datasets.cracks()).cdf(np.arange(1, 101), method="wald", side="upper")).splitlines()
    assert (len(lines), lines[-1]) == (11, "and 90 more") and "95% upper bound" in lines[0]


def test_a_table_is_rounded_and_its_frame_is_not():
    fit = qemfit.fit(qemfit.datasets.cracks())
    assert re.search(r"shape +1\.49 +0\.15 +1\.21 +1\.80\n", fit.summary(bounds="profile"))
    assert fit.tables(bounds="wald")["Parameter"]["Estimate"][0] == pytest.approx(1.4853673652647696, rel=1e-7)


def test_a_level_is_named_against_its_reference(accelerated):
    text = accelerated.summary(bounds="wald")
    assert "supplier B against A" in text and "[T." not in text
    assert "supplier[T.B]" in accelerated.tables(bounds="wald")["Parameter"]["Parameter"]


@pytest.mark.parametrize("where", [None, {"celsius": 55, "supplier": "A"}])
def test_a_tested_condition_is_never_marked_extrapolated(accelerated, where):
    tables = accelerated.tables(bounds="wald", where=where, ask="mean", quantiles=0.99).values()
    rows = [row for table in tables if "Where" in table for row in table.iter_rows(named=True)]
    marks = {(row["Where"].startswith("celsius = 55"), row["Remark"]) for row in rows}
    assert (False, "extrapolated") not in marks
    assert ((True, "extrapolated") if where else (False, "beyond the data")) in marks


def test_a_prediction_interval_is_never_called_confidence(tmp_path):
    forecast = qemfit.fit(qemfit.read(EXAMPLES / "returns.csv")).forecast(12, cost=85)
    assert "95% prediction interval" in " ".join(forecast.summary().split())
    assert "confidence" not in forecast.summary().lower()


def test_a_report_opens_with_what_was_asked_and_its_picture(tmp_path):
    qemfit.fit(qemfit.datasets.cracks()).report(tmp_path / "a.html", quantiles=0.3, ask="hazard(24)", bounds="wald")
    opening = (tmp_path / "a.html").read_text("utf-8").partition('id="lead"')[2].partition("</figure>")[0]
    assert re.findall(r"<p>(.{20})", opening) == ["The hazard at 24 is "]
    assert 'alt="Hazard"' in opening


def test_families_by_group_have_a_plot_and_each_groups_own_quantile(tmp_path):
    analysis = qemfit.Analysis("compare", dist="weibull,lognormal", by="part", quantiles=0.1, bounds="wald")
    answer = qemfit.run(analysis, EXAMPLES / "fleet.csv")
    seals = qemfit.read(EXAMPLES / "fleet.csv", only="part=seal")
    alone = qemfit.compare(seals, ["weibull", "lognormal"]).quantile(0.1, method="wald")
    (found,) = (each.bounds for each in answer.figures if each.group == "seal")
    assert (found.estimate, found.lower) == pytest.approx((alone.estimate, alone.lower))
    answer.report(tmp_path / "a.html")
    assert re.findall(r'alt="(.*?)"', (tmp_path / "a.html").read_text("utf-8")) == [
        "10% quantile by group",
        "Families by group",
    ]


def test_the_three_kinds_of_groups_are_one():
    data = qemfit.Intervals([1, 2, 4, 3, 5, 9, 7], [1, 2, 4, 3, 5, 9, 7], [1, 1, 1, 1, 1, 1, 0])
    by = {"lot": list("aaabbbc")}
    for groups in (
        qemfit.fit_groups(data, by=by),
        qemfit.compare(data, "weibull", by=by),
        qemfit.turnbull(data, by=by),
    ):
        assert isinstance(groups, qemfit.Grouped)
        assert (groups.by, groups.labels, list(groups), list(groups.failures)) == (("lot",), [*"abc"], [*"ab"], ["c"])
        with pytest.raises(KeyError, match="has no estimate"):
            groups["c"]
